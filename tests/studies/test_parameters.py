import pandas as pd
import pytest

import telsim
from tests.support import mesh

NETWORK, QUICK = mesh(4, 5, 4.0), {"hours": 2, "replications": 3}


def picky(call, spare=0, scale="any"):
    for route in call.routes:
        if call.room(route) > (spare if call.hops(route) > 1 or scale == "all" else 0):
            return route
    return telsim.BLOCK


def test_each_value_is_the_run_that_simulate_makes(tmp_path):
    params = {"spare": range(2), "scale": ["any", "all"]}
    options = {"engine": "simpy", **QUICK}
    telsim.study(NETWORK, tmp_path, policy=["first-fit", picky], params=params, **options)
    study = telsim.study(tmp_path)
    assert list(study.results["param_scale"]) == ["", "any", "all", "any", "all"]
    assert study.results["spare"].isna().tolist() == [True, *[False] * 4]
    alone = telsim.simulate(NETWORK, policy=picky, params={"spare": 1, "scale": "all"}, **options)
    assert study.result(spare=1, param_scale="all").blocked == alone.blocked
    assert study.results["blocked"].nunique() == 3
    assert len(list(tmp_path.glob("figures/param-*.png"))) == 2


def test_a_run_is_picked_by_a_value_that_is_a_list_or_none():
    def ranked(call, ranks=None):
        allowed = [call.routes[rank] for rank in ranks or range(3)]
        return next((route for route in allowed if call.room(route)), telsim.BLOCK)

    values, options = [None, (0,), [0, 1]], {"policy": ranked, "engine": "simpy", **QUICK}
    study = telsim.study(NETWORK, params={"ranks": values}, workers=1, **options)
    assert study.results["blocked"].nunique() == 3
    assert [study.result(ranks=v).blocked for v in values] == list(study.results["blocked"])


@pytest.mark.parametrize("flags", [["tries=1,2"], ["tries=[1, 2]"], ["tries=1", "tries=2"]])
def test_toml_python_and_the_command_line_agree(tmp_path, cli, flags, monkeypatch):
    monkeypatch.setattr("telsim.api.study.write_report", lambda *_: None)
    telsim.save(NETWORK.replace(run=QUICK), tmp_path / "in")
    text = 'base = "in"\n[study]\npolicy = "random-alternate"\nparams = {tries = [1, 2]}'
    (tmp_path / "grid.toml").write_text(text)
    in_toml = telsim.study(tmp_path / "grid.toml").results
    in_python = telsim.study(tmp_path / "in", policy="random-alternate", params={"tries": [1, 2]})
    pd.testing.assert_frame_equal(in_toml, in_python.results)
    given = [word for flag in flags for word in ("--param", flag)]
    given += ["--policy", "random-alternate", "-o", tmp_path / "out", "--json"]
    rows = cli("study", tmp_path / "in", *given).json["results"]
    assert [[r["tries"], r["blocked"]] for r in rows] == in_toml[
        ["tries", "blocked"]
    ].values.tolist()


def test_a_policy_may_be_spelt_out_as_in_toml():
    two = {"policy": "random-alternate", "params": {"tries": 2}}
    blocked = telsim.simulate(NETWORK, **two, **QUICK).blocked
    for given, name in (
        (two, "random-alternate(tries=2)"),
        (["first-fit", two | {"name": "twice"}], "twice"),
        ({"again": two}, "again"),
    ):
        assert telsim.study(NETWORK, policy=given, **QUICK).result(policy=name).blocked == blocked
