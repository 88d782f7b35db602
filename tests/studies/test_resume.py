import subprocess
import sys
import time
from dataclasses import replace

import pandas as pd
import pytest

import telsim
from telsim.network.study_settings import StudySettings
from telsim.studies.execution import keys
from telsim.studies.execution.scheduler import Scheduler
from telsim.studies.execution.store import Store
from telsim.studies.execution.workers import Workers
from telsim.studies.request import Request
from telsim.studies.run import run_study
from tests.support import mesh, scenario

BASE = mesh(3, 8, 6.0, run={"hours": 2, "replications": 2})
POLICY = """
import telsim
KEEP = {keep}
def careful(call):
    return call.routes[0] if call.room(call.routes[0]) > KEEP else telsim.BLOCK
"""


def stored(folder, source=BASE, routes=None, policy=None, engine=None, **axes):
    """A grid's results, through the store in `folder`, without the cost of drawing them."""
    request = Request.of(source, StudySettings(kind="grid", **axes), routes, policy)
    return run_study(request, Scheduler(Store(folder), Workers(1), engine), [])["results"]


def test_a_wider_grid_simulates_only_what_is_new(tmp_path, simulated):
    first = stored(tmp_path, reserve=[0, 1])
    pd.testing.assert_frame_equal(
        stored(tmp_path, BASE.replace(title="new"), reserve=[0, 1]), first
    )
    stored(tmp_path, reserve=[0, 1, 2])
    assert simulated == [2, 1]


def _first_group(**change):
    groups = (replace(BASE.network.groups[0], **change), *BASE.network.groups[1:])
    return {"network": replace(BASE.network, groups=groups)}


@pytest.mark.parametrize(
    "change",
    [
        _first_group(trunks=9),
        _first_group(reserved=1),
        {"demand": [replace(BASE.demand[0], erlangs=6.000001), *BASE.demand[1:]]},
        {"demand": [replace(BASE.demand[0], holding=100), *BASE.demand[1:]]},
        {
            "routes": telsim.RoutingTable(
                {pair: routes[::-1] for pair, routes in BASE.routes.items()}
            )
        },
        {"routes": telsim.RoutingTable(BASE.routes, {("A", "B"): 1.0})},
        {"protect": "first"},
        {"traffic": [{"holding": {"kind": "fixed"}}]},
        {"events": [{"kind": "fail", "switch": "A", "at": 600}]},
        *(
            {"run": BASE.settings.run.replace(**{k: 3})}
            for k in ("seed", "hours", "warmup", "scale", "reserve")
        ),
    ],
)
def test_a_changed_input_is_simulated_again(tmp_path, simulated, change):
    stored(tmp_path)
    stored(tmp_path, BASE.replace(**change))
    assert simulated == [1, 1]


def test_changed_code_is_simulated_again(tmp_path, simulated, monkeypatch):
    stored(tmp_path)
    monkeypatch.setattr(keys, "code_key", lambda: "a later release")
    stored(tmp_path)
    assert simulated == [1, 1]


def test_an_edited_routes_file_is_never_served_stale(tmp_path):
    network, blocked = scenario({"AB": 2, "AC": 9, "CB": 9}, {"AB": 4}), []
    for route in ("A>B", "A>C>B"):
        (tmp_path / "t.csv").write_text(f"origin,destination,rank,route\nA,B,1,{route}\n")
        blocked.append(stored(tmp_path, network, tmp_path / "t.csv")["blocked"].iloc[-1])
    assert blocked[0] > 10 * blocked[1]


def test_an_edited_policy_is_never_served_stale(tmp_path, simulated):
    blocked = []
    for keep in (0, 4, 0):
        (tmp_path / "mine.py").write_text(POLICY.format(keep=keep))
        results = stored(tmp_path, policy=f"{tmp_path / 'mine.py'}:careful", engine="simpy")
        blocked.append(results["blocked"].iloc[-1])
    assert blocked[0] == blocked[2] < blocked[1]
    assert simulated == [2, 1]


def test_a_file_that_a_policy_prepares_from_is_never_served_stale(tmp_path):
    def careful(call, keep):
        return call.routes[0] if call.room(call.routes[0]) > keep else telsim.BLOCK

    def prepare(layout):
        return {"keep": int((tmp_path / "keep.txt").read_text())}

    blocked = []
    for keep in "04":
        (tmp_path / "keep.txt").write_text(keep)
        policy = telsim.Policy(careful, prepare=prepare)
        blocked.append(stored(tmp_path, policy=policy, engine="simpy")["blocked"].iloc[-1])
    assert blocked[0] < blocked[1]


@pytest.mark.slow
def test_a_killed_study_resumes(tmp_path, simulated):
    options = {"kind": "grid", "scale": [1 + n / 20 for n in range(12)], "hours": 150, "workers": 1}
    script = f"import telsim; telsim.study('village', {str(tmp_path)!r}, **{options})"
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        while process.poll() is None and not _runs(tmp_path):
            time.sleep(0.01)
        process.kill()
    survivors = _runs(tmp_path)
    assert 0 < survivors < 12

    resumed = telsim.study("village", tmp_path, **options)
    assert sum(simulated) == 12 - survivors
    pd.testing.assert_frame_equal(resumed.results, telsim.study("village", **options).results)


def _runs(folder):
    store, names = Store(folder / "runs"), (p.name for p in folder.glob("runs/*.json.gz"))
    return sum("offered" in store.get(name.split(".")[0])["value"] for name in names)


def test_a_policy_that_reads_a_file_is_run_again_with_a_notice(tmp_path, caplog):
    def careful(call):
        keep = int((tmp_path / "keep.txt").read_text())
        return call.routes[0] if call.room(call.routes[0]) > keep else telsim.BLOCK

    blocked = []
    for keep in "04":
        (tmp_path / "keep.txt").write_text(keep)
        blocked.append(stored(tmp_path, policy=careful, engine="simpy")["blocked"].iloc[-1])
    assert blocked[0] < blocked[1]
    assert "stored runs are never reused" in caplog.text


def test_each_run_has_its_own_copy_of_what_a_policy_changes():
    seen = []

    def tiring(call):
        seen.append(call.now)
        return call.routes[0] if call.room(call.routes[0]) and len(seen) < 900 else telsim.BLOCK

    results = stored(None, policy=tiring, engine="simpy", reserve=[0, 1])
    alone = telsim.simulate(BASE, policy=tiring, engine="simpy")
    assert results["blocked"].tolist()[-2:] == [alone.blocked] * 2
