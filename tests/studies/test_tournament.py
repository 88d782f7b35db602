import json

import pytest

import telsim
from telsim.routing.policies import BUILT_IN
from tests.support import CASES, scenario


def direct_only(call):
    route = call.routes[0]
    return route if call.hops(route) == 1 and call.room(route) > 0 else telsim.BLOCK


def dear_first(call):
    route = call.routes[0]
    return route if call.room(route) > (2 if call.reward == 1 else 0) else telsim.BLOCK


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tournament")


@pytest.fixture(scope="module")
def study(folder):
    options = {"reserve": [0, 2], "forecast_error": 0.2, "hours": 10, "replications": 6}
    return telsim.study(
        "village", folder, kind="tournament", policy=direct_only, workers=1, **options
    )


def test_every_policy_plays_every_condition_on_the_same_calls(study):
    played = study.results[study.results["experiment"].isin(["load", "forecast error", "failure"])]
    assert played["experiment"].nunique() == 3
    for _, heat in played.groupby("heat"):
        assert list(heat["policy"][1:]) == [*BUILT_IN, "direct_only"]
        assert heat["offered"].nunique() == 1
        assert (heat["high"] >= heat["bound"]).all()


def test_reservation_is_chosen_on_other_calls_than_those_that_rank(study):
    tuning = study.results[study.results["experiment"] == "reservation"]
    assert set(tuning["seed"]).isdisjoint(study.results.query("experiment == 'load'")["seed"])
    best = tuning.loc[tuning.groupby("policy")["blocking"].idxmin()].set_index("policy")["reserve"]
    ranking = study.tables["ranking"].query("table != 'hierarchical'").set_index("policy")
    assert ranking["reserve"].to_dict() == best.to_dict()


def test_a_small_network_is_ranked_against_its_exact_optimum():
    case = CASES / "triangle-optimum"
    options = {"scale": [1, 1.1], "reserve": 0, "forecast_error": 0, "hours": 100}
    study = telsim.study(case, kind="tournament", routes="own", workers=1, **options)
    known = json.loads((case / "expected.json").read_text())
    ranking = study.tables["ranking"].set_index("name")
    assert ranking["optimum"].to_numpy() == pytest.approx(known["optimum"], abs=1e-6)
    first_fit = ranking.loc["first-fit"]
    gap, reach = known["blocking"] - known["optimum"], first_fit["high"] - first_fit["blocking"]
    assert first_fit["above_optimum"] == pytest.approx(gap, abs=reach)
    assert (ranking["high"] > ranking["optimum"]).all()
    assert "best possible policy" in study.answer[0]


@pytest.mark.slow
def test_where_rewards_differ_the_ranking_goes_by_lost_reward():
    classes = {"cheap": 1, "dear": (1, 20.0, 0)}
    link = scenario({"AB": 4}, {"AB": {"cheap": 3, "dear": 1}}, classes=classes)
    options = {"reserve": 0, "forecast_error": 0, "hours": 30, "workers": 1}
    study = telsim.study(link, kind="tournament", policy=dear_first, **options)
    ranking = study.tables["ranking"]
    assert ranking["lost_reward"].is_monotonic_increasing
    # The winner turns cheap calls away to keep room for dear ones.
    assert ranking["blocking"].iloc[0] > ranking["blocking"].iloc[-1]
    assert (ranking["above_optimum"] == ranking["lost_reward"] - ranking["optimum"]).all()


def test_the_ranking_is_in_order_and_opens_the_report(study, folder):
    ranking = study.tables["ranking"]
    assert ranking["blocking"].is_monotonic_increasing
    mine = ranking.set_index("name").loc["direct_only"]
    assert mine["links_per_call"] == 1
    assert mine["vs_best_low"] > 0
    assert ranking["name"][0] in study.answer[0].split(":")[0]
    assert {"ranking", "failures", "forecast-error"} <= {p.stem for p in folder.glob("figures/*")}
