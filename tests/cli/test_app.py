import os
import subprocess
import sys

from telsim.cli import output
from tests.support import CASES


def run(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_help_loads_no_heavy_library():
    done = run("-X", "importtime", "-m", "telsim", "--help")
    assert "study" in done.stdout
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "pyscipopt", "matplotlib"}


def test_output_survives_a_terminal_without_greek():
    done = run("-m", "telsim", "solve", CASES / "triangle", PYTHONIOENCODING="ascii")
    assert done.returncode == 0, done.stderr
    assert "\\u03bb" in done.stdout


def test_progress_rises_on_standard_error_and_leaves_the_json_whole(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(output, "PROGRESS_SECONDS", 0)
    grid = ("--kind", "grid", "--scale", 1, "--scale", 2, "--hours", 1)
    outcome = cli("study", CASES / "triangle", *grid, "-o", tmp_path, "--json")
    done = [int(line.removeprefix("study: ").rstrip("%")) for line in outcome.err.splitlines()]
    assert done == sorted(done)
    assert done[0] < done[-1] == 100
    assert len(outcome.json["results"]) == 2
