"""Both engines against known answers, against the plain rules, and against each other."""

import json
from collections import Counter
from itertools import pairwise

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import telsim
from telsim.network.topology import Network, SwitchSpec
from telsim.simulation.traffic import stream
from tests.simulation import reference
from tests.simulation.strategies import SECONDS, frame, replays, scenarios
from tests.support import BENCHMARK, CASES, mesh, scenario

both_engines = pytest.mark.parametrize("engine", ["compiled", "simpy"])


def assert_equal(one, other):
    for (key, mine), theirs in zip(one.to_dict().items(), other.to_dict().values(), strict=True):
        if isinstance(mine, pd.DataFrame):
            pd.testing.assert_frame_equal(mine, theirs, check_exact=True, obj=key)
        elif key != "engine":
            assert mine == theirs, key


def on_both(case, **options):
    compiled, plain = (telsim.simulate(case, engine=e, **options) for e in ("compiled", "simpy"))
    assert_equal(compiled, plain)
    return compiled


def by_pair(result, column):
    return Counter(result.pairs.set_index(["origin", "destination"])[column].to_dict())


@pytest.mark.parametrize(("engine", "calls"), [("compiled", 3e6), ("simpy", 5e4)])
@pytest.mark.parametrize(
    "name", ["one-group", "two-links", "triangle", "triangle-reserved", "two-sectors"]
)
def test_cases_with_exact_answers(name, engine, calls):
    case, expected = telsim.load(CASES / name), read_expected(name)
    per_hour = sum(3600 * row.erlangs / (row.holding or 180) for row in case.demand)
    result = telsim.simulate(case, engine=engine, hours=calls / per_hour / 20, replications=20)
    assert result.engine == engine
    assert result.low < expected["blocking"] < result.high
    assert result.high - result.low < 5 / calls**0.5
    for pair in result.pairs.itertuples():
        # Half as wide again as the 99% interval, since some thirty pairs are checked.
        error = pair.blocking - expected["pairs"][f"{pair.origin}>{pair.destination}"]
        assert abs(error) < 1.5 * (pair.high - pair.low) / 2


def read_expected(name):
    return json.loads((CASES / name / "expected.json").read_text())


@both_engines
def test_replay_case_exactly(engine):
    expected = read_expected("replay")
    result = telsim.simulate(CASES / "replay", calls=CASES / "replay" / "calls.csv", engine=engine)
    assert (result.offered, result.blocked) == (expected["offered"], expected["blocked"])
    assert {">".join(p): n for p, n in by_pair(result, "blocked").items()} == expected["pairs"]


@settings(max_examples=80)
@given(replays(), st.sampled_from([1, 3, stream.BLOCK_CALLS]))
def test_replays_follow_the_rules_on_both_engines(replay, block_calls):
    case, calls = replay
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stream, "BLOCK_CALLS", block_calls)
        result = on_both(case, routes=case.routes, calls=frame(calls))
    expected, routes = reference.replay(case, calls), result.routes.set_index("route")
    assert by_pair(result, "offered") == Counter(call[1:3] for call in calls)
    assert by_pair(result, "blocked") == expected["blocked"]
    assert by_pair(result, "dropped") == expected["dropped"]
    assert result.gapped == expected["gapped"].total()
    assert routes["completed"].to_dict() == expected["calls"]
    seconds = routes["carried_erlangs"] * result.hours * 3600
    assert seconds.to_dict() == pytest.approx(dict(expected["seconds"]))
    seconds = result.groups["carried_erlangs"] * result.hours * 3600
    assert list(seconds) == pytest.approx(
        [expected["trunk seconds"][g] for g in case.network.groups]
    )
    if case.classes:
        blocked = [expected["by class"][each.name] for each in case.classes]
        assert result.classes["blocked"].tolist() == blocked


@given(scenarios(), st.sampled_from(["first-fit", "sticky-random"]), st.integers(0, 9))
def test_engines_agree_on_drawn_calls(case, policy, seed):
    timing = {"hours": SECONDS / 3600, "warmup": 5, "replications": 2, "interval": 7}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stream, "BLOCK_CALLS", 1 + 10 * seed)
        result = on_both(case, routes=case.routes, policy=policy, seed=seed, **timing)
    assert result.offered == result.blocked + result.completed == result.series["offered"].sum()
    assert result.completed == result.routes["completed"].sum()
    assert result.groups["completed"].sum() == round(result.links_per_call * result.completed)


@given(scenarios())
def test_no_call_breaks_a_limit_and_every_trunk_comes_back(case):
    simulation = telsim.Simulation(case, routes=case.routes, record=True)

    def check(call):
        if call.outcome != "connected":
            return
        first = call.route == case.routes[call.origin, call.destination][0]
        protected = first if case.settings.protect == "first" else len(call.route) == 2
        _, own = reference.width_and_reservation(case, call.call_class)
        for hop in pairwise(call.route):
            group = simulation.groups[hop]
            assert group.count <= group.capacity - max(own, 0 if protected else group.reserved)
        switches = [simulation.switches[name] for name in call.route]
        assert all(switch.count <= switch.capacity for switch in switches)
        assert all(switch.transit for switch in switches[1:-1])

    simulation.watch(check)
    simulation.run(2 * SECONDS)
    result, outcomes = simulation.result(), Counter(call.outcome for call in simulation.calls)
    assert outcomes["blocked"] + outcomes["gapped"] == result.blocked
    assert outcomes["dropped"] == result.dropped
    assert outcomes["connected"] == len(simulation.in_progress)
    assert outcomes.total() == result.offered
    for spec in case.network.groups:
        users = [c for c in simulation.in_progress if spec in reference.groups_on(case, c.route)]
        assert simulation.groups[spec.a, spec.b].count == sum(call.width for call in users)


@pytest.mark.slow
def test_engines_agree_at_full_size():
    assert on_both(BENCHMARK, scale=1.8, hours=0.02, warmup=200, replications=1).blocked > 500


def test_every_leg_of_a_long_route_can_refuse_a_call():
    links = ["".join(link) for link in pairwise("ABCDEFGHI")]
    case = scenario(dict.fromkeys(links, (6, 1)), dict.fromkeys(links, 2) | {"AI": 3})
    switches = [SwitchSpec(name, capacity=9) for name in case.network.names]
    result = on_both(case.replace(network=Network(switches, case.network.groups)), hours=2)
    assert result.groups["blocked"].min() > 0
    assert result.groups["blocked"].sum() < result.blocked, "the switches refuse the rest"
    assert result.routes.set_index("route")["completed"]["A>B>C>D>E>F>G>H>I"] > 0


@both_engines
def test_a_call_ends_before_another_starts_at_times_that_floats_cannot_hold(engine):
    calls = frame([(round(0.1 * n, 1), "A", "B", 0.1) for n in range(1, 200)])
    assert telsim.simulate(scenario({"AB": 1}, {"AB": 1}), calls=calls, engine=engine).blocked == 0


def test_a_table_without_routes_blocks_every_call(caplog):
    result = on_both(scenario({"AB": 5, "BC": 5}, {"AC": 2}), routes="direct", hours=1)
    assert result.blocked == result.offered > 0
    assert "no route for pair A to C" in caplog.text


def test_the_calls_depend_on_demand_and_seed_alone():
    case = mesh(4, 5, 4)
    base = telsim.simulate(case, hours=5)
    for other in ({"routes": "direct"}, {"reserve": 2}, {"policy": "sticky-random"}):
        result = telsim.simulate(case, hours=5, **other)
        assert result.blocked != base.blocked
        assert by_pair(result, "offered") == by_pair(base, "offered")
    assert_equal(telsim.simulate(case, hours=5), base)
    assert telsim.simulate(case, hours=5, seed=2).offered != base.offered
