"""Recordings as the plain data that the page's scripts read.

Times are whole milliseconds from the start of the sample. Switches, groups and routes go by number.
"""

from collections.abc import Sequence
from itertools import islice, takewhile
from typing import Any

import numpy as np

from telsim.network.arrays import Floats, Ints
from telsim.network.events import Event
from telsim.network.topology import GroupSpec, Network
from telsim.report.watch.places import places
from telsim.routing.layout import Layout
from telsim.routing.policy import BLOCK
from telsim.simulation.measurement.attempts import GAPPED, TracedCall, Try
from telsim.simulation.replay.recording import Recording

MAX_GROUPS = 500
# More groups than this cannot be named one by one, and read better from busiest to idlest.
_NAMED_GROUPS = 48
_MOST_STEPS = 24
# A clock that starts later than this holds a date, and the page counts from zero instead.
_LATEST_CLOCK = 1e6

Data = dict[str, Any]


def page_data(runs: Sequence[tuple[str, Recording]]) -> tuple[Data, list[str]]:
    """The data, and a sentence for each thing that was left out of it."""
    recordings = [recording for _, recording in runs]
    sampling, scenario = recordings[0].sampling, recordings[0].run.scenario
    network, origin = scenario.network, sampling.origin
    rows, until = _rows(recordings), min(each.calls.until for each in recordings)
    whole = until == origin + sampling.length
    length = max(_ms(sampling.length), 1)
    data = {
        "clock": _ms(origin) if 0 <= origin < _LATEST_CLOCK else 0,
        "length": length,
        "edges": [0, *(_ms(edge) for edge in sampling.bin_edges()[:-1]), length],
        "callsUntil": length + 1 if whole else _ms(until - origin),
        "switches": network.names,
        "places": places(network).tolist(),
        "tandems": [switch.tandem for switch in network.switches],
        "groups": network.ends.tolist(),
        "oneWay": network.one_way.tolist(),
        "trunks": network.trunks.tolist(),
        "rows": rows.tolist(),
        "named": len(rows) <= _NAMED_GROUPS,
        "classes": [
            {"name": each.name, "width": int(each.width), "reserved": int(each.reserved)}
            for each in recordings[0].run.layout.classes
        ],
        "protect": scenario.settings.protect,
        "changes": _changes(recordings[0], until),
        "events": [_event(event, network, origin) for event in scenario.settings.events],
        "steps": _steps(recordings[0]),
        "runs": [_run(heading, recording, rows, until) for heading, recording in runs],
    }
    cuts = [] if whole else [_calls_cut(until - origin, sampling.interval or 0)]
    if len(rows) < len(network.groups):
        cuts.append(
            f"Only the {len(rows)} busiest of the {len(network.groups):,} groups are drawn. "
            "The counts of calls cover them all."
        )
    return data, cuts


def _calls_cut(seconds: float, width: float) -> str:
    averages = f"the page shows averages over {_span(width)}"
    if seconds > 0:
        return f"Single calls are kept for the first {_span(seconds)}. After that {averages}."
    return f"Too many calls are in progress to follow them singly, so {averages}."


def _span(seconds: float) -> str:
    size, unit = (3600, "h") if seconds >= 7200 else (60, "min") if seconds >= 120 else (1, "s")
    return f"{round(seconds / size, 1):g} {unit}"


def _ms(seconds: float) -> int:
    return int(_all_ms(np.array(seconds)))


def _all_ms(seconds: Floats) -> Ints:
    # Up, so that nothing shows before it has happened; but not for a tick's worth of rounding.
    return np.ceil(1000 * seconds - 0.002).astype(np.int64)


def _rows(recordings: Sequence[Recording]) -> Ints:
    """The groups to draw, in order."""
    trunks = recordings[0].run.layout.trunks
    if len(trunks) <= _NAMED_GROUPS:
        return np.arange(len(trunks))
    busy = np.sum([each.busy for recording in recordings for each in recording.bins], axis=0)
    return np.argsort(-busy / np.maximum(trunks, 1), kind="stable")[:MAX_GROUPS]


def _changes(recording: Recording, until: float) -> list[tuple[int, int, int]]:
    """(time, group, trunks in service), while calls are shown singly."""
    sampling = recording.sampling
    changes = takewhile(lambda change: change.time < until, recording.run.changes(sampling.start))
    return [
        (_ms(change.time - sampling.origin), group, trunks)
        for change in changes
        for group, trunks in change.trunks.items()
    ]


def _steps(recording: Recording) -> list[Data]:
    """The profile's steps, unless there are too many to label."""
    load, sampling = recording.run.load, recording.sampling
    end = sampling.origin + sampling.length
    within = takewhile(lambda step: step[0] < end, load.steps(sampling.origin))
    steps = list(islice(within, _MOST_STEPS + 1))
    if sampling.recorded or not 1 < len(steps) <= _MOST_STEPS:
        return []
    return [
        {"at": _ms(at - sampling.origin), "text": f"{step.period or 'load'} ×{step.scale:g}"}
        for at, _, step in steps
    ]


def group_label(group: GroupSpec) -> str:
    return f"{group.a}{'→' if group.one_way else '–'}{group.b}"


def _event(event: Event, network: Network, origin: float) -> Data:
    group = event.group and network.groups[network.group_index[event.group]]
    place = group_label(group) if group else event.switch
    subject = f"{event.call_class} calls" if event.call_class else "Calls"
    ends = (("from", event.origin), ("to", event.destination))
    calls = " ".join([subject, *(f"{word} {name}" for word, name in ends if name)])
    text = {
        "fail": f"{place} fails",
        "capacity": f"{place} has {event.trunks} trunks",
        "overload": f"{calls} ×{event.factor or 0:g}",
        "gap": f"{calls} gapped",
    }[event.kind]
    until = _ms(event.until - origin) if event.until else None
    return {"at": _ms(event.at - origin), "until": until, "text": text}


def _run(heading: str, recording: Recording, rows: Ints, until: float) -> Data:
    return {
        "heading": heading,
        "reserved": recording.run.layout.reserved.tolist(),
        "counts": [each.counts.tolist() for each in recording.bins],
        "means": _means(recording, rows),
        "calls": _calls(recording, until),
    }


def _means(recording: Recording, rows: Ints) -> Data:
    """Each drawn group's trunks in each bin, as whole percentages of `size`, its most trunks."""
    names = ("busy", "overflow", "trunks")
    means = {n: np.array([getattr(each, n)[rows] for each in recording.bins]).T for n in names}
    most = np.maximum(means["trunks"].max(axis=1), recording.run.layout.trunks[rows])
    size = np.maximum(np.rint(most), 1)
    shares = {n: np.rint(100 * m / size[:, None]).astype(int).tolist() for n, m in means.items()}
    return {"size": size.astype(int).tolist(), **shares}


def _calls(recording: Recording, until: float) -> Data:
    """Columns with an entry for each call, and the tables that they point into."""
    layout, origin, kept = recording.run.layout, recording.sampling.origin, recording.calls
    calls = [call for call in kept.calls if call.start < until]
    times = np.array([(call.start, call.start + call.duration) for call in calls]).reshape(-1, 2)
    starts, ends = _all_ms(times - origin).T
    # Calls fare in far fewer ways than there are calls.
    ways: dict[tuple[int, int, tuple[Try, ...]], int] = {}
    way = [ways.setdefault((c.stream, c.route, c.tries), len(ways)) for c in calls]
    used = {route for _, route, _ in ways} | {each[0] for *_, tries in ways for each in tries}
    return {
        "earlier": min(kept.earlier, len(calls)),
        "gap": np.diff(starts, prepend=0).tolist(),
        "duration": (ends - starts).tolist(),
        "way": way,
        "dropped": _dropped(recording, calls, times, until),
        "ways": [_way(layout, *each) for each in ways],
        "routes": {route: _route(layout, route) for route in sorted(used - {BLOCK, GAPPED})},
    }


def _route(layout: Layout, route: int) -> list[int]:
    """Its rank, whether it must leave a group's reserved trunks alone, and its switches."""
    switches = (layout.network.switch_index[name] for name in layout.routes[route])
    return [int(layout.rank[route]), int(layout.overflow[route]), *switches]


def _way(layout: Layout, stream: int, route: int, tries: tuple[Try, ...]) -> tuple[Any, ...]:
    """Origin, destination, class, route, whether gapped, and tries. Switches follow the groups."""
    network, groups = layout.network, len(layout.trunks)
    limited = {n: groups + network.switch_index[name] for name, n in network.limited.items()}
    shown = [(t[0], limited[t[1]], *t[2:]) if len(t) > 1 and t[1] >= groups else t for t in tries]
    ends = layout.ends[layout.stream_pair.item(stream)].tolist()
    return *ends, layout.stream_class.item(stream), max(route, BLOCK), int(route == GAPPED), *shown


def _dropped(
    recording: Recording, calls: list[TracedCall], times: Floats, until: float
) -> list[tuple[int, int]]:
    """Each call that a failure cut off, by number, and when."""
    run, origin, dropped = recording.run, recording.sampling.origin, dict[int, int]()
    routes = np.array([call.route for call in calls], np.int64)
    earlier = np.arange(len(calls)) < recording.calls.earlier
    for change in takewhile(lambda change: change.time < until, run.changes(origin)):
        cut = np.flatnonzero(run.layout.incidence[:, change.failing].sum(axis=1))
        holding = (earlier | (times[:, 0] < change.time)) & (change.time < times[:, 1])
        for number in np.flatnonzero(holding & np.isin(routes, cut)).tolist():
            dropped.setdefault(number, _ms(change.time - origin))
    return sorted(dropped.items())
