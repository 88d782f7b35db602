import pytest

import telsim
from telsim.routing.policies import BUILT_IN


def direct_only(call):
    route = call.routes[0]
    return route if call.hops(route) == 1 and call.room(route) > 0 else telsim.BLOCK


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


def test_the_ranking_is_in_order_and_opens_the_report(study, folder):
    ranking = study.tables["ranking"]
    assert ranking["blocking"].is_monotonic_increasing
    mine = ranking.set_index("name").loc["direct_only"]
    assert mine["links_per_call"] == 1
    assert mine["vs_best_low"] > 0
    assert ranking["name"][0] in study.answer[0].split(":")[0]
    assert {"ranking", "failures", "forecast-error"} <= {p.stem for p in folder.glob("figures/*")}
