import logging
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import telsim
from telsim.routing.policies import BUILT_IN, first_fit
from telsim.studies.execution.cells import StreamSpec
from telsim_models.teletraffic.erlang import erlang_b
from tests.support import mesh, scenario

QUICK = {"hours": 10, "replications": 4}


def test_every_cell_is_the_run_that_simulate_makes():
    axes = {"routes": ["own", "direct+2mlm"], "period": ["day", "evening"], "scale": [1, 1.4]}
    study = telsim.study("village", reserve=[0, "5%"], seed=3, **axes, **QUICK)
    assert len(study.results) == 16
    for row in study.results.itertuples():
        cell = {"routes": row.table, "period": row.period, "scale": row.scale}
        alone = telsim.simulate("village", reserve=row.reserve, seed=3, **cell, **QUICK)
        assert (row.offered, row.blocked, row.low) == (alone.offered, alone.blocked, alone.low)


def test_runs_that_share_demand_share_one_stream(simulated):
    study = telsim.study("village", reserve=[0, 1, 2], scale=[1, 1.4], workers=1, **QUICK)
    assert simulated == [3, 3]
    assert list(study.results.groupby("scale")["offered"].nunique()) == [1, 1]


def test_a_grid_in_toml_is_the_same_grid_in_python(tmp_path):
    (tmp_path / "grid.toml").write_text(
        """
        base = "village"
        [study]
        routes = ["own", {routes = "two-link", name = "wide"}]
        policy = ["first-fit", {policy = "random-alternate", params = {tries = 2}, name = "two"}]
        scale = 1.3
        failure = ["Mill", {group = ["Mill", "Harbour"]}]
        """
    )
    twice = BUILT_IN["random-alternate"].using(tries=2)
    in_python = telsim.study(
        "village",
        routes={"own": "own", "wide": telsim.table("village", "two-link")},
        policy={"first-fit": "first-fit", "two": twice},
        scale=1.3,
        failure=["Mill", {"group": ["Mill", "Harbour"]}],
        **QUICK,
    )
    assert len(in_python.results) == 12
    pd.testing.assert_frame_equal(
        telsim.study(tmp_path / "grid.toml", **QUICK).results, in_python.results
    )


def test_a_value_spelt_twice_is_run_once():
    twice = {"reserve": [1, "1", 0, "0%", "5%", "5.0 %"], "scale": [2, 2.0]}
    failures = [{"group": ["A", "B"]}, {"group": ["B", "A"]}]
    results = telsim.study(mesh(3, 5, 2.0), failure=failures, hours=1, **twice).results
    assert list(results["reserve"]) == ["1", "0", "5%"] * 2


def test_a_failure_is_a_steady_state_with_a_bound_to_match():
    # With its own group gone, the pair has two groups in series: Erlang B on the smaller.
    triangle = scenario({"AB": 20, "AC": 8, "CB": 12}, {"AB": 7}, ["AB", "ACB"])
    study = telsim.study(triangle, failure={"group": ["A", "B"]})
    failed = study.results.iloc[1]
    assert failed["failure"] == "group A-B"
    assert failed["low"] < erlang_b(7, 8) < failed["high"]
    assert failed["bound"] == pytest.approx(erlang_b(7, 8))
    assert failed["dropped"] == 0


def test_forecast_error_spreads_the_demand_and_keeps_its_total():
    planned = mesh(14, 10, 5.0)
    true = StreamSpec(planned, planned.settings.run, 0.3).true_scenario()
    logs = np.log([row.erlangs for row in true.demand])
    assert true.erlangs().sum() == pytest.approx(planned.erlangs().sum())
    assert logs.std(ddof=1) == pytest.approx(0.3, abs=3 * 0.3 / np.sqrt(2 * len(logs)))


def test_a_policy_is_told_the_forecast_and_not_the_truth():
    def prepare(layout):
        logging.getLogger("telsim").warning(f"told {layout.erlangs.tolist()}")
        return {}

    spy = telsim.Policy(first_fit, "spy", prepare=prepare)
    study = telsim.study(mesh(3, 10, 5.0), policy=spy, forecast_error=0.5, workers=1, **QUICK)
    assert [note for note in study.about["notes"] if "told" in note] == ["told [5.0, 5.0, 5.0]"]
    offered = study.result(policy="spy").pairs["offered"]
    assert offered.max() > 1.2 * offered.min()


def test_a_lone_table_or_policy_is_compared_with_the_scenario_as_it_is():
    assert list(telsim.study("village", routes="2mlm", **QUICK).results["table"]) == [
        "hierarchical",
        "2mlm",
    ]
    policies = telsim.study("village", policy="least-loaded", **QUICK).results["policy"]
    assert list(policies) == ["first-fit", "least-loaded"]


def test_a_lone_combination_is_compared_with_the_scenario_as_it_is():
    study = telsim.study("village", routes="2mlm", policy="least-loaded", reserve=2, **QUICK)
    assert study.results[["table", "policy", "reserve"]].to_numpy().tolist() == [
        ["hierarchical", "first-fit", ""],
        ["2mlm", "least-loaded", "2"],
    ]
    answer = telsim.study("village", reserve=2, scale=1.5, **QUICK).answer[0]
    assert "the scenario's own reservation" in answer
    assert "routing with 2 reserved" in answer


def test_part_of_a_profile_is_not_passed_off_as_the_day():
    day = mesh(3, 5, 1.0).replace(profile={"steps": [{"at": 0}, {"at": "8:00", "scale": 5}]})
    notes = telsim.study(day, kind="grid", hours=1).about["notes"]
    assert any("first 1 h of the 24 h profile" in note for note in notes)


def test_one_result_is_found_by_its_labels():
    study = telsim.study("village", reserve=[0, 2], scale=[1, 1.4], **QUICK)
    assert study.result(reserve=2, scale=1.4).groups["reserved"].eq(2).all()
    with pytest.raises(telsim.InputError, match="2 runs match; also give scale"):
        study.result(reserve=2)
    with pytest.raises(telsim.InputError, match=r"no column 'scal'. Did you mean 'scale'"):
        study.result(scal=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"routes": ["own", "2mlm", "own"]}, "lists 'own' twice"),
        ({"routes": "hierachical"}, "Did you mean 'hierarchical'"),
        ({"policy": "least-laoded"}, "Did you mean 'least-loaded'"),
        ({"policy": "random-alternate", "params": {"trys": [1]}}, "Did you mean 'tries'"),
        ({"policy": "random-alternate", "params": {"tries": []}}, "no value for 'tries'"),
        ({"policy": [{"policy": "first-fit", "parms": {}}]}, "Did you mean 'params'"),
        ({"kind": "thesis", "params": {"tries": 1}}, "does not take params"),
        ({"period": "evning"}, "Did you mean 'evening'"),
        ({"scale": [1, -2]}, r"scale\[2\] must be greater than 0"),
        ({"reserve": "lots"}, "whole number of trunks"),
        ({"failure": "Mil"}, "Did you mean 'Mill'"),
        ({"kind": "race"}, "kind must be"),
        ({"kind": "thesis", "policy": "least-loaded"}, "does not take policy"),
        ({"period": "profile"}, "needs steady traffic"),
        ({"kind": "instability", "scale": [1, 2]}, "at least three scales"),
        ({"kind": "tournament", "period": ["day", "evening"]}, "takes one period"),
        ({"routes": "2mlm", "gos": 0.01}, "grid study does not take gos"),
        ({"kind": "thesis", "routes": {"2mlm": "direct"}}, "table '2mlm' of its own"),
        ({"workers": "2"}, "not '2'"),
        ({"kind": "instability", "replications": 1}, "2 or more replications"),
        ({"engine": "simpi"}, "Did you mean 'simpy'"),
        ({"workers": 0}, "workers must be 1 or more"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, options, message):
    with pytest.raises(telsim.InputError, match=message):
        telsim.study("village", tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_the_optimised_table_can_be_compared_with_one_that_leaves_pairs_out():
    line = scenario({"AB": 10, "BC": 10}, {"AB": 2, "AC": 2})
    study = telsim.study(line, routes=["direct", "optimised"], hours=5)
    assert study.result(table="direct").blocking > 0.4
    assert study.result(table="optimised").blocking < 0.02


def test_idle_pairs_do_not_starve_the_optimised_table():
    pairs = list(permutations("ABCD", 2))
    demand = [(a, b, 3, None, "am") for a, b in pairs] + [("A", "B", 18, None, "pm")]
    trunks = [(a, b, 10) for a, b in pairs if a < b]
    surge = telsim.from_pandas(trunks=trunks, demand=demand)
    run = telsim.study(surge, routes="optimised", period="pm", hours=1).result(table="optimised")
    assert {"A>B", "A>C>B", "A>D>B"} <= set(run.routes["route"])
