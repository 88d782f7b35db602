"""A quick, good start for the route programs: fill direct groups, and spill over two links.

From shortest routes alone, column generation relieves one full group a round. From this start
it needs a handful of rounds in all.
"""

import math

import numpy as np

from telsim_models.pairs import Pairs
from telsim_models.problem import Deadline, Flows

# The search for the lowest level that fits ends within this factor of it.
CLOSE = 1.004


def spill(pairs: Pairs, lowest: float, deadline: Deadline) -> list[Flows]:
    """Routings for λ near `lowest`, a lower bound: the best first, then some that overfill."""
    shortest = pairs.shortest()
    tight, fits = fill(pairs, shortest, lowest)
    if fits:
        return [tight]
    best, nearly, low, high = shortest, tight, lowest, pairs.problem.utilisation(shortest)
    while high > CLOSE * low and deadline.left:
        level = math.sqrt(low) * math.sqrt(high)
        flows, fits = fill(pairs, shortest, level)
        if fits:
            best, high = flows, level
        else:
            nearly, low = flows, level
    return [best, nearly, tight]


def fill(pairs: Pairs, shortest: Flows, level: float) -> tuple[Flows, bool]:
    """Route all demand, largest excess first, and say whether every group is within `level`."""
    problem, flows, excess = pairs.problem, {}, []
    limits = dict(zip(shortest, pairs.limits.tolist(), strict=True))
    fixed = {r: erlangs for r, erlangs in shortest.items() if len(r) > 3 or limits[r] == 1}
    spare = level * problem.trunks - problem.loads(fixed)
    room = np.where(problem.group_between >= 0, spare[problem.group_between], 0.0)
    for route, erlangs in shortest.items():
        if route in fixed:
            continue
        i, k = route[0], route[-1]
        if (direct := min(erlangs, room.item(i, k))) > 0:
            flows[route] = direct
            room[i, k] = room[k, i] = room[i, k] - direct
            erlangs -= direct
        if erlangs:
            excess.append((erlangs, route))

    fits = bool(spare.min() >= 0)
    for erlangs, route in sorted(excess, reverse=True):
        i, k = route[0], route[-1]
        while erlangs:
            widths = np.minimum(room[i], room[k]) * problem.transit
            via = int(widths.argmax())
            if (moved := min(erlangs, widths.item(via))) <= 0:
                flows[route], fits = flows.get(route, 0.0) + erlangs, False
                break
            flows[i, via, k] = moved
            room[i, via] = room[via, i] = room[i, via] - moved
            room[k, via] = room[via, k] = room[k, via] - moved
            erlangs -= moved
    return fixed | flows, fits
