import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import telsim
from telsim.network.study_settings import StudySettings
from telsim.network.table import spell
from telsim.network.traffic import Measurement
from telsim.studies.comparisons import Comparisons
from telsim.studies.execution.scheduler import Scheduler
from telsim.studies.execution.store import Store
from telsim.studies.execution.workers import Workers
from telsim.studies.request import Request
from telsim.studies.thesis import design as thesis_design
from telsim.studies.thesis import diagnostics, findings, replication
from telsim.studies.thesis.design import Design
from telsim.studies.thesis.findings import FAILS, HOLDS, UNTESTED
from telsim.text import percent
from telsim_models.teletraffic.erlang import erlang_b
from tests.models.networks import real_scenario
from tests.support import mesh, scenario

ERLANGS, TRUNKS = 30.0, 48


@pytest.fixture(scope="module")
def one_group():
    """On one group every table is the same table, and theory has every answer."""
    carried = 36 * ERLANGS * (1 - erlang_b(ERLANGS, TRUNKS))
    alone = scenario({"AB": TRUNKS}, {"AB": ERLANGS}, measured=[Measurement("A", "B", carried)])
    return telsim.study(alone, workers=1)


def test_growth_carried_is_the_inverse_of_erlang_b(one_group):
    exact = brentq(lambda scale: erlang_b(scale * ERLANGS, TRUNKS) - 0.001, 0.5, 2)
    growth = one_group.tables["growth"]
    assert len(growth) == 7
    assert (growth["low"] < exact).all()
    assert (exact < growth["high"]).all()


def test_trunks_needed_are_the_fewest_modules_that_erlang_b_allows(one_group):
    fewest = next(n for n in range(0, 240, 24) if erlang_b(1.5 * ERLANGS, TRUNKS + n) <= 0.001)
    trunks = one_group.tables["trunks"]
    assert list(trunks["added"]) == [fewest] * 7
    assert (trunks["low"] <= 0.001).all()


def test_identical_tables_test_no_finding(one_group):
    found = one_group.tables["findings"].set_index("figure")
    for column in ("verdict", "two_stage_verdict"):
        assert found.loc["13", column] == HOLDS
        assert set(found[column].drop("13")) == {UNTESTED}
    assert found.loc["15", "ours"] == "the tables compared are identical"
    assert "no clear winner" in one_group.answer[0]


def test_welchs_series_fills_as_theory_says(one_group):
    # Until calls are blocked, the mean number in progress is a(1 − exp(−t/h)), and Poisson.
    early = one_group.tables["warm-up"].query("minutes < 3")
    exact = 1.5 * ERLANGS * (1 - np.exp(-early["minutes"] / 3))
    assert len(early) > 5
    assert (abs(early["calls_in_progress"] - exact) < 3.3 * np.sqrt(exact / 6)).all()


def test_autocorrelation_of_a_known_series():
    noise, series = np.random.default_rng(1).normal(size=20_000), [0.0]
    for shock in noise:
        series.append(0.6 * series[-1] + shock)
    error = np.sqrt((1 + 0.6**2) / (1 - 0.6**2) / len(noise))
    found = diagnostics.autocorrelation(np.array(series))[:6]
    assert found == pytest.approx(0.6 ** np.arange(6), abs=3.3 * error)
    assert not diagnostics.autocorrelation(np.full(10, 0.1)).any()


@pytest.mark.parametrize(("simulated", "verdict"), [(102, HOLDS), (96, FAILS), (104, FAILS)])
def test_validation_allows_three_percent(simulated, verdict):
    table = pd.DataFrame({"measured_ccs": [100.0], "simulated_ccs": [simulated]})
    assert findings._validation(table)[1] == verdict


def test_each_generated_network_gets_its_own_verdicts(monkeypatch):
    small = replication.metro
    monkeypatch.setattr(replication, "metro", lambda seed: small(switches=6, seed=seed))
    study = telsim.study(scenario({"AB": 5}, {"AB": 2}), networks=2, hours=20, workers=1)
    networks = study.tables["networks"]
    first, second = (rows for _, rows in networks.groupby("network_seed"))
    assert list(first["claim"]) == list(second["claim"]) == list(study.tables["findings"]["claim"])
    assert list(first["ours"]) != list(second["ours"])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "sparse"), [("dfn-bwin", False), ("nobel-us", True)])
def test_the_study_runs_on_real_networks(name, sparse):
    network = real_scenario(f"sndlib/{name}")
    study = telsim.study(network, workers=1, replications=4)
    loads = study.results.query("experiment == 'load'")
    assert len(loads) == 5 * 7 + 10
    assert (loads["high"] >= loads["bound"]).all()
    top = loads[loads["scale"] == 1.5].set_index("table")
    assert (loads.query("table == 'optimised'")["vs_best_low"] <= 0).all()
    found = study.tables["findings"].set_index("figure").loc["15"]
    for column, method, table in (("ours", "scip", "2mlm-scip"), ("two_stage", "auto", "2mlm")):
        assert found[column].startswith(percent(top.loc[table, "blocking"]))
        solved = telsim.solve(network, "2mlm", method=method).table
        used = set(study.result(experiment="load", table=table, scale=1.5).routes["route"])
        assert used <= {spell(route) for routes in solved.values() for route in routes}
    assert any("the model takes their shortest" in note for note in study.about["notes"]) == sparse


def test_routes_are_counted_only_for_pairs_with_demand():
    demand = [("A", "B", 4, None, "day"), ("A", "C", 4, None, "day"), ("A", "B", 4, None, "night")]
    quiet = telsim.from_pandas(trunks=[("A", "B", 9), ("A", "C", 9)], demand=demand)
    design = designed(quiet)
    for table in design.recipes:
        assert [design.route_counts(table, p)["one_link"] for p in design.periods] == [2, 1]


def test_a_network_too_large_for_the_written_model_is_told_so(monkeypatch):
    monkeypatch.setattr(thesis_design, "MOST_WRITTEN_ROUTES", 2)
    assert "2mlm-scip" in designed(mesh(3, 5, 4.0), "2mlm-scip").recipes
    study = telsim.study(mesh(3, 5, 4.0), hours=5, workers=1)
    assert "2mlm-scip" not in set(study.results["table"])
    assert any("add the routes 2mlm-scip" in note for note in study.about["notes"])
    found = study.tables["findings"].set_index("figure").loc["15"]
    assert found["verdict"] == UNTESTED != found["two_stage_verdict"]


def designed(network, routes=None):
    request = Request.of(network, StudySettings(), routes)
    return Design(request, Comparisons(Scheduler(Store(), Workers(1))))
