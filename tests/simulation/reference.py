"""The rules of the network, followed as plainly as possible and sharing no code with an engine."""

import math
from collections import Counter
from itertools import pairwise


def in_force(scenario, kind, time):
    events = sorted(scenario.settings.events, key=lambda event: event.at)
    return [e for e in events if e.kind == kind and e.at <= time < (e.until or math.inf)]


def links(route):
    return [frozenset(link) for link in pairwise(route)]


def cuts(event, link):
    return event.switch in link or link == frozenset(event.group or ())


def trunks_at(scenario, group, time):
    link = frozenset((group.a, group.b))
    if any(cuts(event, link) for event in in_force(scenario, "fail", time)):
        return 0
    sizes = [e.trunks for e in in_force(scenario, "capacity", time) if cuts(e, link)]
    return sizes[-1] if sizes else group.trunks


def admits(scenario, route, rank, held, time):
    overflow = rank > 0 if scenario.settings.protect == "first" else len(route) > 2
    for group in scenario.network.groups:
        if (link := frozenset((group.a, group.b))) in links(route):
            free = trunks_at(scenario, group, time) - sum(link in links(other) for other in held)
            if free <= (group.reserved if overflow else 0):
                return False
    limited = [s for s in scenario.network.switches if s.name in route and s.capacity is not None]
    return all(sum(s.name in other for other in held) < s.capacity for s in limited)


def replay(scenario, calls):
    """First-fit on (start, origin, destination, duration) rows; counts by pair and by route."""
    counts = {name: Counter() for name in ("blocked", "gapped", "dropped", "calls", "seconds")}
    failures = [event for event in scenario.settings.events if event.kind == "fail"]
    carried, opens = [], {}
    for start, origin, destination, duration in sorted(calls, key=lambda call: call[0]):
        pair = origin, destination
        if gaps := [e.interval for e in in_force(scenario, "gap", start) if e.covers(*pair)]:
            if start < opens.get(pair, -math.inf):
                counts["gapped"][pair] += 1
                counts["blocked"][pair] += 1
                continue
            opens[pair] = start + gaps[-1]
        held = [route for end, route in carried if end > start]
        routes = enumerate(scenario.routes.get(pair, ()))
        route = next((r for rank, r in routes if admits(scenario, r, rank, held, start)), None)
        if route is None:
            counts["blocked"][pair] += 1
            continue
        hits = [e.at for e in failures if e.at > start and any(cuts(e, x) for x in links(route))]
        end = min([start + duration, *hits])
        carried.append((end, route))
        counts["dropped"][pair] += end < start + duration
        counts["calls"][">".join(route)] += 1
        counts["seconds"][">".join(route)] += end - start
    return counts
