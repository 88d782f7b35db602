from dataclasses import replace
from itertools import combinations

import pytest

import telsim
from telsim.errors import InputError
from telsim.network.topology import Network
from telsim.network.traffic import Demand
from telsim.planning.routes import initial_table, quick
from telsim.planning.routes import optimizer as optimizing
from telsim.planning.routes.optimize import optimize
from telsim.planning.routes.quick import quick_plan
from telsim.planning.simulate_plans import Trial
from telsim_models.teletraffic.erlang import erlang_b
from tests.support import mesh, scenario

TRIANGLE = {"AB": 10, "AC": 10, "BC": 10}


def with_switch(made, name, **changes):
    switches = [replace(s, **changes) if s.name == name else s for s in made.network.switches]
    return made.replace(network=Network(tuple(switches), made.network.groups))


def test_an_idle_detour_is_found_and_both_figures_match_erlang_b():
    found = optimize(scenario(TRIANGLE, {"AB": 16}))
    assert found.scenario.routes["A", "B"] == (("A", "B"), ("A", "C", "B"))
    assert found.before == pytest.approx(erlang_b(16, 10), rel=0.02)
    assert found.after == pytest.approx(erlang_b(16, 20), rel=0.05)
    assert found.bound == pytest.approx(erlang_b(16, 20))
    change = ["routes", "A", "B", "", "A>B", "A>B | A>C>B"]
    assert found.changes.to_numpy().tolist() == [change]


def test_an_unstable_mesh_ends_up_better_than_direct_or_uniform_reservation():
    given = mesh(6, 50, 45)
    found = optimize(given)
    uniform = min(telsim.simulate(given, reserve=r, hours=10).blocking for r in (2, 4, 6, 9))
    assert found.after < min(erlang_b(45, 50), 1.05 * uniform) < found.before
    assert found.scenario.network.reserved.min() >= 1


def test_a_plan_that_cannot_be_bettered_comes_back_unchanged():
    given = scenario({"AB": 10}, {"AB": 8})
    found = optimize(given)
    assert not found.improved
    assert found.scenario == given
    assert found.after == found.before
    assert found.changes.empty


def test_a_search_that_goes_wrong_is_not_returned(monkeypatch):
    given = scenario(TRIANGLE, {"AB": 16}, ["AB", "ACB"])
    monkeypatch.setattr(
        optimizing.Optimizer, "_searched", lambda *_: [scenario(TRIANGLE, {"AB": 16})]
    )
    assert optimize(given).scenario == given


def test_the_report_uses_other_calls_than_the_choice(monkeypatch):
    seeds, real = [], Trial.run
    monkeypatch.setattr(Trial, "run", lambda *a: seeds.append(a[2]) or real(*a))
    optimize(scenario(TRIANGLE, {"AB": 16}), seed=7)
    before, choice, after = seeds[-3:]
    assert before == after
    assert len({7, choice, after}) == 3


@pytest.mark.parametrize("protect", ["direct", "first"])
def test_routes_keep_to_every_limit(protect):
    groups = {"".join(ends): 10 for ends in combinations("ABCDEF", 2)}
    given = with_switch(scenario(groups, {"AB": 45, "DE": 9}, protect=protect), "C", transit=False)
    table = optimize(given, max_routes=3, max_links=2).scenario.routes
    assert len(table["A", "B"]) == 3
    for routes in table.values():
        assert len(routes) <= 3
        assert all(len(route) <= 3 and "C" not in route for route in routes)


def test_a_given_table_with_too_many_routes_is_cut_even_if_that_is_worse(caplog):
    found = optimize(scenario(TRIANGLE, {"AB": 16}, ["AB", "ACB"]), max_routes=1)
    assert found.scenario.routes["A", "B"] == (("A", "B"),)
    assert "more routes or links than the limits allow" in caplog.text


def test_reservation_that_shuts_a_pair_out_is_lifted():
    found = optimize(scenario({"AC": (5, 5), "CB": (5, 5)}, {"AB": 3}))
    assert (found.before, found.scenario.network.reserved.tolist()) == (1, [0, 0])


def test_a_ring_is_used_the_long_way_round():
    ring = dict.fromkeys(["AB", "BC", "CD", "DE", "EF", "FA"], 10)
    assert optimize(scenario(ring, {"AB": 16})).scenario.routes["A", "B"][1] == tuple("AFEDCB")


def test_calls_are_led_round_a_full_switch():
    square = dict.fromkeys(["AC", "CB", "AD", "DB"], 30)
    given = with_switch(scenario(square, {"AB": 25}, ["ACB"]), "C", capacity=5)
    found = optimize(given)
    assert found.after == pytest.approx(erlang_b(25, 35), rel=0.15)


def test_a_cap_saves_the_pair_that_the_average_would_starve(caplog):
    line = scenario({"AB": 30, "BC": 30}, {"AB": 33, "BC": 33, "AC": 6})
    free, capped = optimize(line), optimize(line, max_pair_blocking=0.6)
    assert free.worst_after["blocking"] > 0.7
    assert capped.worst_after["blocking"] <= 0.6
    assert free.after < capped.after <= capped.before
    assert not caplog.text
    optimize(line, max_pair_blocking=0.05)
    assert "no plan found holds every pair to 0.05" in caplog.text


def shifting_load():
    """With one route for A to B, it must pass C by day and D by night."""
    rows = [("AB", "day"), ("AD", "day"), ("AB", "night"), ("AC", "night")]
    square = scenario(dict.fromkeys(["AC", "CB", "AD", "DB"], 20), {"AB": 1})
    return square.replace(demand=[Demand(*pair, 15, period=period) for pair, period in rows])


def test_time_of_day_tables_are_set_beside_the_best_single_one():
    found = optimize(shifting_load(), max_routes=1, time_of_day=True)
    assert found.scenario.given_routes("day")["A", "B"] == (tuple("ACB"),)
    assert found.scenario.given_routes("night")["A", "B"] == (tuple("ADB"),)
    assert found.after == pytest.approx(erlang_b(15, 20), rel=0.05)
    assert found.one_table == pytest.approx((erlang_b(15, 20) + erlang_b(30, 20)) / 2, rel=0.05)


def test_planning_one_period_leaves_the_table_of_another_alone():
    found = optimize(shifting_load(), period="night", max_routes=1)
    assert list(found.scenario.period_routes) == ["night"]
    assert set(found.changes["period"]) == {"night"}


def test_run_settings_do_not_override_the_new_plan():
    given = scenario(TRIANGLE, {"AB": 16}, run={"routes": "direct", "reserve": 4, "seed": 3})
    found = optimize(given)
    assert found.scenario.settings.run.seed == 3
    assert telsim.simulate(found.scenario).blocking == pytest.approx(erlang_b(16, 20), rel=0.1)


def test_an_initial_table_takes_the_detour_with_most_room_and_keeps_the_given_ones(monkeypatch):
    monkeypatch.setattr(initial_table, "MANY_PAIRS", 0)
    monkeypatch.setattr(quick, "ROUNDS", 0)
    groups = {"".join(ends): 10 for ends in combinations("ABCDEF", 2)}
    routes = ["AB", "ACB", "AD", "FB"]
    given = scenario(groups, {"AB": 16, "AD": 9, "FB": 5}, routes)
    assert quick_plan(given, None, [1], max_routes=3).routes["A", "B"] == tuple(
        map(tuple, ["AB", "AEB", "ACB"])
    )


def test_the_plan_does_not_depend_on_the_number_of_cores():
    one, two = (optimize(shifting_load(), workers=n, time_of_day=True) for n in (1, 2))
    assert one.improved
    assert (one.scenario, one.after) == (two.scenario, two.after)


def test_a_plan_for_a_range_gains_at_the_top_and_gives_up_little_below():
    given = mesh(5, 30, 20)
    found = optimize(given, scale_range=(1, 1.4))
    assert found.scale == 1.4
    assert found.scales["scale"].tolist() == [1, 1.09, 1.18, 1.29, 1.4]
    gain = found.scales["before"] - found.scales["after"]
    assert gain.max() > 0.1
    assert gain.min() > -0.001


def test_a_plan_that_gains_at_the_top_of_a_range_and_loses_below_is_not_taken(monkeypatch, caplog):
    given = mesh(5, 30, 20)
    direct = given.replace(routes=telsim.table(given, "direct"))
    monkeypatch.setattr(optimizing.Optimizer, "_searched", lambda *_: [direct])
    monkeypatch.setattr(optimizing, "MOST_REPAIRS", 0)
    assert optimize(given, scale=1.5).scenario == direct
    assert optimize(given, scale_range=(1, 1.5)).scenario == given
    assert "better at scale 1.5 (" in caplog.text
    assert "so the given one is kept" in caplog.text


def test_a_quick_plan_that_stays_behind_a_rival_gives_way_to_it(monkeypatch):
    monkeypatch.setattr(quick, "ROUNDS", 0)
    given = scenario(TRIANGLE, {"AB": 16})
    rivals = [telsim.table(given, recipe) for recipe in ("direct", "two-link")]
    assert quick_plan(given, None, [1], rivals).routes == rivals[1]


def test_a_quick_plan_serves_light_and_heavy_loads_that_pull_it_apart():
    """Reservation pays at the heavy loads and costs calls at the light ones."""
    village, scales = telsim.load("village"), [0.85, 1.5]
    rival = telsim.table(village, "direct+2mlm+hierarchical")
    plan = quick_plan(village, None, scales, [rival])
    light, heavy = (
        telsim.simulate(plan, scale=scale).minus(
            telsim.simulate(village, routes=rival, scale=scale)
        )
        for scale in scales
    )
    assert light.low <= 0
    assert heavy.high < 0


def test_quick_plan_is_repeatable_and_helps():
    village = telsim.load("village")
    plan = quick_plan(village, None, [1.4])
    assert plan == quick_plan(village, None, [1.4])
    assert telsim.simulate(plan, scale=1.4).minus(telsim.simulate(village, scale=1.4)).high < 0


@pytest.mark.parametrize(
    "option",
    [
        {"max_routes": 0},
        {"max_routes": 2.5},
        {"max_links": 0},
        {"max_pair_blocking": 5},
        {"time_limit": 0},
        {"time_limit": float("nan")},
        {"period": "noon"},
        {"seed": -1},
        {"scale": 0},
        {"scale_range": 1.5},
        {"scale_range": (0, 1)},
        {"scale_range": (1, 1.5), "scale": 2},
        {"workers": 0},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        optimize(scenario(TRIANGLE, {"AB": 16}), **option)
