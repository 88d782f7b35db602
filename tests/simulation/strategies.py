"""Random small networks, crowded enough that every rule comes into play."""

from itertools import combinations, permutations

import pandas as pd
from hypothesis import strategies as st

from telsim.network.scenario import Scenario
from telsim.network.table import RoutingTable, route_fault
from telsim.network.topology import GroupSpec, Network, SwitchSpec
from telsim.network.traffic import Demand

SECONDS = 30


@st.composite
def scenarios(draw):
    """Times are whole seconds up to `SECONDS`, so that calls and events often coincide."""
    # Hypothesis favours empty and extreme values; a seeded generator keeps the networks busy.
    random = draw(st.randoms(use_true_random=True))
    names = "ABCDE"[: draw(st.sampled_from([4, 5, 5, 3, 2]))]
    switches = [
        SwitchSpec(
            n,
            transit=random.random() < 0.8,
            capacity=random.choice([None] * 6 + [0, 3, 5, 8, 12, 20]),
        )
        for n in names
    ]
    links = [link for link in combinations(names, 2) if random.random() < 0.8] or [("A", "B")]
    sizes = random.choices([0, 1, 2, 3, 3, 4, 5, 8], k=len(links))
    groups = [
        GroupSpec(*link, size, min(size, random.choice([0, 0, 1, 2])))
        for link, size in zip(links, sizes, strict=True)
    ]
    network = Network(switches, groups)
    pairs = [pair for pair in permutations(names, 2) if random.random() < 0.6] or [("A", "B")]
    return Scenario(
        network,
        [Demand(*pair, random.uniform(0.2, 2), random.choice([1, 4])) for pair in pairs],
        RoutingTable({pair: _some_routes(network, pair, random) for pair in pairs}),
    ).replace(
        protect=draw(st.sampled_from(["direct", "first"])),
        events=[_event(names, links, random) for _ in range(draw(st.integers(0, 5)))],
    )


@st.composite
def replays(draw):
    """A scenario and call records: unsorted, with ties, calls of no length and very long ones."""
    scenario, random = draw(scenarios()), draw(st.randoms(use_true_random=True))
    last, lengths = (
        random.choice([0, 3, SECONDS, SECONDS]),
        [0, 0, 0.5, 0.5, 1, 1, 1, 2, 2, 3, 3, 8, 10**6],
    )
    calls = [
        (random.randint(0, last), *random.choice(scenario.pairs), random.choice(lengths))
        for _ in range(random.choice([1, 2, 5, 60, 120, 120]))
    ]
    return scenario, calls


def frame(calls):
    return pd.DataFrame(calls, columns=["start", "origin", "destination", "duration"])


def _some_routes(network, pair, random):
    others = [name for name in network.names if name not in pair]
    paths = [(pair[0], *via, pair[1]) for n in range(4) for via in permutations(others, n)]
    usable = [path for path in paths if route_fault(network, pair, path) is None]
    return random.sample(usable, min(len(usable), random.choice([0, 1, 2, 2, 3, 3, 4, 4])))


def _event(names, links, random):
    at = random.randint(0, SECONDS)
    keys = random.choice(
        [
            {"kind": "fail", "group": random.choice(links)},
            {"kind": "fail", "switch": random.choice(names)},
            {"kind": "capacity", "group": random.choice(links), "trunks": random.randint(0, 6)},
            {"kind": "overload", "origin": random.choice(names), "factor": random.choice([0, 4])},
            {"kind": "gap", "destination": random.choice(names), "interval": random.randint(1, 4)},
        ]
    )
    return keys | {"at": at, "until": random.choice([None, at + 1, at + 7])}
