"""Small scenarios that many tests share."""

from itertools import combinations, permutations
from pathlib import Path

from telsim.network.scenario import Scenario
from telsim.network.table import RoutingTable
from telsim.network.topology import GroupSpec, Network
from telsim.network.traffic import Demand

CASES = Path(__file__).parent / "cases"
BENCHMARK = Path(__file__).parent / "benchmarks" / "network"


def scenario(trunks, demand, routes=None, **changes):
    """From {"AB": 10 or (10, reserved)}, {"AB": erlangs} and ["AB", "ACB"]: a letter a switch."""
    groups = [
        GroupSpec(*ends, *(size if isinstance(size, tuple) else (size,)))
        for ends, size in trunks.items()
    ]
    table = {}
    for route in routes or ():
        table.setdefault((route[0], route[-1]), []).append(tuple(route))
    rows = [Demand(*pair, erlangs) for pair, erlangs in demand.items()]
    made = Scenario(Network.of(groups), rows, RoutingTable(table) if routes else None)
    return made.replace(**changes)


def mesh(switches, trunks, erlangs, **changes):
    """A symmetric full mesh with `erlangs` on each group, direct then every two-link route."""
    names = "ABCDEFGHIJKLMNOP"[:switches]
    pairs = ["".join(pair) for pair in combinations(names, 2)]
    routes = pairs + [a + via + b for a, via, b in permutations(names, 3) if a < b]
    return scenario(dict.fromkeys(pairs, trunks), dict.fromkeys(pairs, erlangs), routes, **changes)
