"""The built-in policies against exact answers, and on both engines."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import telsim
from telsim.network.table import RoutingTable
from telsim.routing.policies import BUILT_IN
from tests.models.markov import stationary
from tests.simulation.strategies import SECONDS, scenarios
from tests.simulation.test_engines import on_both
from tests.support import mesh, scenario

# A to B has two alternates, and each competes with another pair's direct calls.
TRUNKS = {"AB": 1, "AC": 2, "BC": 3, "AD": 3, "BD": (3, 1)}
ERLANGS = {"AB": 2.5, "AC": 1.5, "BD": 0.4}
ROUTES = ["AB", "ACB", "ADB", "AC", "BD"]
DIAMOND = scenario(TRUNKS, ERLANGS, ROUTES)


def rooms(calls):
    direct, by_c, by_d, a_to_c, b_to_d = calls
    return [1 - direct, 2 - by_c - a_to_c, 2 - by_d - b_to_d, 2 - by_c - a_to_c, 3 - by_d - b_to_d]


def overflow(policy, room, kept):
    """(chance, alternate tried, alternate kept afterwards) when the direct group is full."""
    if policy == "least-loaded":
        return [(1, 1 if room[1] >= room[2] else 2, kept)]
    if policy == "random-alternate":
        return [(0.5, 1, kept), (0.5, 2, kept)]
    return [(1, kept, kept)] if room[kept] > 0 else [(0.5, kept, 1), (0.5, kept, 2)]


def exact_blocking(policy):
    """Each pair's blocking from the Markov chain on (calls on each route, alternate kept)."""

    def arrivals(state):
        room, kept = rooms(state[0]), state[1]
        tries = [(1, 0, kept)] if room[0] else overflow(policy, room, kept)
        for pair, options in enumerate([tries, [(1, 3, kept)], [(1, 4, kept)]]):
            for chance, route, after in options:
                yield pair, chance, route if room[route] > 0 else None, after

    def moves(state):
        def changed(route, by):
            return tuple(count + by * (at == route) for at, count in enumerate(state[0]))

        for pair, chance, route, kept in arrivals(state):
            yield (changed(route, 1), kept), chance * list(ERLANGS.values())[pair]
        for route in np.flatnonzero(state[0]):
            yield (changed(route, -1), state[1]), state[0][route]

    lost = np.zeros(3)
    for state, probability in zip(*stationary(((0,) * 5, 1), moves), strict=True):
        for pair, chance, route, _ in arrivals(state):
            lost[pair] += probability * chance * (route is None)
    return lost


CHAINS = ["random-alternate", "sticky-random", "least-loaded"]


@pytest.mark.parametrize("policy", CHAINS)
def test_blocking_matches_the_markov_chain_of_this_policy_and_no_other(policy):
    pairs = telsim.simulate(DIAMOND, policy=policy, hours=1500, replications=20).pairs
    # Half as wide again as the 99% interval, since nine figures are checked.
    margin = 1.5 * (pairs["high"] - pairs["low"]) / 2
    fits = [name for name in CHAINS if all(abs(pairs["blocking"] - exact_blocking(name)) < margin)]
    assert fits == [policy]


@pytest.mark.slow
@pytest.mark.parametrize("policy", BUILT_IN)
@settings(max_examples=6)
@given(scenarios(), st.integers(0, 9))
def test_engines_agree_with_events(policy, case, seed):
    listed = [route for routes in case.routes.values() for route in routes]
    if listed:
        table = RoutingTable(case.routes, {route: len(route) for route in listed})
        on_both(
            case,
            routes=table,
            policy=policy,
            seed=seed,
            hours=SECONDS / 3600,
            warmup=5,
            replications=2,
        )


@pytest.mark.parametrize("policy", BUILT_IN)
def test_engines_agree_as_tables_change_and_a_switch_fails(policy):
    steps = [{"at": 0, "period": "day"}, {"at": 400, "period": "evening"}]
    village = telsim.load("village").replace(
        profile={"steps": steps, "cycle": 800},
        events=[{"kind": "fail", "switch": "Market", "at": 300, "until": 600}],
    )
    options = {"period": "profile", "scale": 1.3, "warmup": 300, "replications": 2, "reserve": 1}
    result = on_both(village, policy=policy, routes="direct+2mlm+two-link", **options)
    assert result.dropped > 0
    assert 0 < result.blocked < result.offered / 2


def test_load_sharing_follows_the_models_flows():
    # Equal utilisation needs a quarter of the calls direct and three quarters through C.
    roomy = scenario({"AB": 50, "AC": 150, "BC": 150}, {"AB": 20})
    result = telsim.simulate(roomy, routes="2mlm", policy="load-sharing", hours=20)
    share = result.routes.set_index("route")["completed"]["A>B"] / result.completed
    assert share == pytest.approx(0.25, abs=4 * (0.25 * 0.75 / result.completed) ** 0.5)


def test_load_sharing_overflows_to_the_other_routes():
    table = RoutingTable(DIAMOND.routes, {("A", "B"): 1})
    shared, plain = (
        telsim.simulate(DIAMOND, routes=table, policy=p) for p in ("load-sharing", "first-fit")
    )
    assert shared.routes["completed"].tolist() == plain.routes["completed"].tolist()


def test_load_sharing_says_where_flows_come_from():
    with pytest.raises(telsim.InputError, match=r"^policy load-sharing: .* --routes 2mlm"):
        telsim.simulate(DIAMOND, policy="load-sharing")


def test_a_snapshot_is_least_loaded_when_fresh_and_worse_when_stale():
    case = mesh(5, 20, 15)
    live = telsim.simulate(case, policy="least-loaded", reserve=1)
    runs = [
        telsim.simulate(case, policy="least-loaded-periodic", reserve=1, params={"refresh": age})
        for age in (0.0, 60.0)
    ]
    assert runs[0].pairs["blocked"].tolist() == live.pairs["blocked"].tolist()
    assert runs[1].low > live.high


def test_a_fresh_snapshot_counts_calls_of_the_class_as_least_loaded_does():
    case = mesh(5, 20, {"voice": 7, "video": 2}, classes={"voice": (1, 1, 2), "video": 4})
    options = {"reserve": 1, "replications": 2}
    live = telsim.simulate(case, policy="least-loaded", **options)
    fresh = telsim.simulate(
        case, policy="least-loaded-periodic", params={"refresh": 0.0}, **options
    )
    assert fresh.routes["completed"].tolist() == live.routes["completed"].tolist()


def test_more_random_tries_block_less():
    runs = [
        telsim.simulate(mesh(5, 20, 13), policy="random-alternate", params={"tries": tries})
        for tries in (0, 1, 4)
    ]
    assert runs[0].low < telsim.erlang(erlangs=13, trunks=20).blocking < runs[0].high
    assert all(more.high < fewer.low for fewer, more in pairwise(runs))
