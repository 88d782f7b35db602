import json
import signal
import subprocess
import sys
import time

import pytest

import telsim
from tests.models.networks import real_scenario
from tests.support import BENCHMARK, CASES, scenario


def test_json_has_the_optimum_and_the_routes_are_saved(cli, tmp_path):
    answer = cli("solve", BENCHMARK, "-o", tmp_path / "routes.csv", "--json").json
    assert answer["status"] == "optimal"
    assert (answer["objective"], answer["bound"]) == pytest.approx((0.771439169,) * 2)
    assert answer["seconds"] > 0
    assert len((tmp_path / "routes.csv").read_text().splitlines()) == len(answer["routes"]) + 1


@pytest.mark.parametrize("model", ["2mlm", "mcfm", "mip", "nonlinear"])
def test_the_solver_prints_nothing_of_its_own(cli, model):
    outcome = cli("solve", CASES / "two-sectors", "--model", model, "--scale", 0.8, "--json")
    assert outcome.json["status"] == "optimal"
    assert all(line.startswith("note: ") for line in outcome.err.splitlines())


def test_text_names_the_bottleneck(cli):
    assert "at utilisation 0.85: S01-S02, S01-S03" in cli("solve", CASES / "triangle").out


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (("--scale", 2), "infeasible", "Add trunks there"),
        (("--time-limit", 1e-9), "time-limit", "raise the time limit"),
    ],
)
def test_no_solution_exits_2_and_writes_no_table(cli, tmp_path, options, status, message):
    ring = scenario({"AB": 9, "BC": 9, "CD": 9, "DA": 9}, {"AB": 12})
    telsim.save(ring, tmp_path / "ring")
    routes = tmp_path / "routes.csv"
    outcome = cli("solve", tmp_path / "ring", "--model", "mip", "-o", routes, "--json", *options)
    assert (outcome.code, json.loads(outcome.out)["status"]) == (2, status)
    assert message in outcome.err
    assert not routes.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
def test_ctrl_c_ends_the_command_quietly(tmp_path):
    model, routes = tmp_path / "model.lp", tmp_path / "routes.csv"
    telsim.save(real_scenario("sndlib/dfn-bwin"), tmp_path / "hard")
    options = ["--model", "mip", "--weight", "0.01", "--time-limit", "600"]
    files = ["--write-model", model, "-o", routes]
    with subprocess.Popen(
        [sys.executable, "-m", "telsim", "solve", tmp_path / "hard", *options, *files],
        stderr=subprocess.PIPE,
        # A shell starts background jobs with the signal ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        while command.poll() is None and not model.exists():
            time.sleep(0.02)
        time.sleep(0.5)
        command.send_signal(signal.SIGINT)
        assert b"Traceback" not in command.communicate(timeout=60)[1]
    assert command.returncode == 130
    assert not routes.exists()
