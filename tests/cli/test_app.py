import os
import subprocess
import sys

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
