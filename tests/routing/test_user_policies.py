"""Policies that users write: from Python and from files, right and wrong."""

import os
import pickle
import random
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import telsim
from telsim.errors import PolicyError
from telsim.fingerprint import fingerprint
from telsim.routing.policy_files import find_policy
from telsim.user_code import pickled
from tests.simulation.test_engines import both_engines, on_both
from tests.support import CASES, mesh

ROOMIEST = f"{Path(__file__).with_name('roomiest.py')}:roomiest"
MESH = mesh(4, 6, 4)
SHORT = {"hours": 1, "replications": 2}


def test_a_policy_file_runs_compiled_from_the_command_line(cli):
    options = ["simulate", "village", "--routes", "two-link", "--hours", 1, "--json"]
    outcome = cli(*options, "--policy", ROOMIEST)
    assert (outcome.json["engine"], outcome.err) == ("compiled", "")
    ours = on_both(MESH, policy=ROOMIEST, reserve=1, **SHORT)
    assert ours.blocked == telsim.simulate(MESH, policy="least-loaded", reserve=1, **SHORT).blocked


def is_cheap(tolls, budget):
    return tolls.sum() <= budget


def rationed(call, toll, served, *, every=2, budget=1.0):
    """Serves each pair's every nth call, counting in `memory` and again in an array of its own."""
    call.memory[call.pair] += 1
    served[call.origin, call.destination] += 1
    if served[call.origin, call.destination] != call.memory[call.pair]:
        raise ValueError("the counts differ")
    if call.memory[call.pair] % every == 0:
        for route in call.routes:
            if is_cheap(toll[call.groups(route)], budget) and call.room(route):
                return route
    return telsim.BLOCK


def tolls(layout, direct=1.0):
    size = len(layout.network.names)
    return {"toll": np.full(len(layout.trunks), direct), "served": np.zeros((size, size))}


RATIONED = telsim.Policy(rationed, prepare=tolls)


def test_parameters_arrays_and_memory_are_fresh_in_every_run():
    roomy, once = mesh(3, 100, 5), {"hours": 1, "warmup": 0}
    result = on_both(roomy, policy=RATIONED, params={"every": 3}, replications=1, **once)
    assert (result.pairs["offered"] - result.pairs["blocked"]).tolist() == (
        result.pairs["offered"] // 3
    ).tolist()
    assert result.policy == "rationed(every=3)"
    assert on_both(roomy, policy=RATIONED.using(every=10**6), replications=3, **once).completed == 0
    assert on_both(roomy, policy=RATIONED.using(direct=2.0), **SHORT).completed == 0
    assert on_both(MESH, policy=RATIONED.using(every=1), **SHORT).links_per_call == 1
    assert on_both(MESH, policy=RATIONED.using(every=1, budget=2.0), **SHORT).links_per_call > 1


def faulty(call, fault, table):
    if call.now < 1000:
        return call.routes[0] if call.room(call.routes[0]) else telsim.BLOCK
    if fault == 0:
        return 1 // (call.pair - call.pair)
    if fault == 1:
        call.memory[10**12] = 1
    if fault == 2:
        table[-(10**12)] = 1
    if fault == 3:
        return call.room(10**12)
    if fault == 4:
        return call.free(-1)
    if fault == 5:
        return call.routes[99]
    if fault == 6:
        return 10**12
    if fault == 7:
        return (call.routes[0] + 3) % 18
    if fault == 8:
        return call.routes[0]  # full or not
    return None


@both_engines
@pytest.mark.parametrize(
    ("fault", "what", "line"),
    [
        (0, "raised ZeroDivisionError", "return 1 // (call.pair - call.pair)"),
        (1, "raised IndexError", "call.memory[10**12] = 1"),
        (2, "raised IndexError", "table[-(10**12)] = 1"),
        (3, "no route 1000000000000", "return call.room(10**12)"),
        (4, "no group -1", "return call.free(-1)"),
        (5, "raised IndexError", "return call.routes[99]"),
        (6, "not one of the pair's routes", "return 10**12"),
        (7, "not one of the pair's routes", "return (call.routes[0] + 3) % 18"),
        (8, "has no room for it", "return call.routes[0]  # full or not"),
        (9, "returned None, which is not a route", "return None"),
    ],
)
def test_a_fault_names_the_policy_the_call_and_the_line(engine, fault, what, line):
    policy = telsim.Policy(faulty, "mine", {"fault": fault, "table": np.zeros(3)})
    call = r"^policy mine, on the call from \w to \w at 1\d\d\d\.\d+ s"
    with pytest.raises(PolicyError, match=call) as caught:
        telsim.simulate(MESH, policy=policy, engine=engine, **SHORT)
    assert what in str(caught.value)
    assert f"{__file__}, line " in str(caught.value)
    assert str(caught.value).endswith(line)


def test_an_index_that_numba_would_not_check_is_never_compiled():
    def scribbler(call):
        call.memory.flat[10**12] = 1
        return telsim.BLOCK

    with pytest.raises(PolicyError, match="IndexError"):
        telsim.simulate(MESH, policy=scribbler, **SHORT)


def with_a_key(call):
    route = max(call.routes, key=lambda route: call.room(route) > 0)
    return route if call.room(route) else telsim.BLOCK


class Callable:
    def __call__(self, call):
        return with_a_key(call)


@pytest.mark.parametrize(
    ("policy", "why"),
    [
        (with_a_key, f"at line {with_a_key.__code__.co_firstlineno + 1}"),
        (Callable(), "not a plain function"),
    ],
)
def test_what_cannot_be_compiled_runs_on_simpy_with_one_line(policy, why, caplog):
    result = telsim.simulate(MESH, policy=policy, **SHORT)
    assert (result.engine, result.blocked) == ("simpy", telsim.simulate(MESH, **SHORT).blocked)
    (line,) = caplog.text.splitlines()
    assert why in line
    with pytest.raises(telsim.InputError, match="cannot run on the compiled engine"):
        telsim.simulate(MESH, policy=policy, engine="compiled", **SHORT)


@pytest.mark.parametrize(
    ("policy", "warned"),
    [
        (lambda call: -1 if random.random() < 2 else 0, True),
        (lambda call: -1 if np.random.rand() < 2 else 0, True),  # noqa: NPY002
        (lambda call: -1 if np.sqrt(call.random()) < 2 else 0, False),
    ],
)
def test_random_numbers_that_the_seed_does_not_govern_are_pointed_out(policy, warned, caplog):
    telsim.simulate(MESH, policy=policy, engine="simpy", **SHORT)
    assert ("use call.random()" in caplog.text) == warned


GATE = """\
import helper
LIMIT = 1
def gate(call, extra=0):
    route = call.routes[0]
    return route if call.room(route) > LIMIT + extra + helper.MORE else -1
"""


@pytest.fixture
def gate(tmp_path):
    (tmp_path / "helper.py").write_text("MORE = 0\n")
    (tmp_path / "gate.py").write_text(GATE)
    return f"{tmp_path / 'gate.py'}:gate"


def edit(path, old, new):
    """Leaves the size and the time as they were, to fool any cache that trusts them."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.slow
def test_an_edited_file_is_never_served_old_machine_code(gate, tmp_path):
    first = on_both(telsim.load(CASES / "one-group"), policy=gate, **SHORT)
    assert first.completed > 0
    edit(tmp_path / "helper.py", "MORE = 0", "MORE =99")
    # A new process has only the disk's cache to go by.
    options = ["simulate", CASES / "one-group", "--policy", gate, "--engine", "compiled"]
    command = [sys.executable, "-m", "telsim", *options, "--hours", "1"]
    assert "Blocking 100" in subprocess.run(command, capture_output=True, text=True).stdout
    assert on_both(telsim.load(CASES / "one-group"), policy=gate, **SHORT).completed == 0


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("gate.py", "LIMIT = 1", "LIMIT = 2"),
        ("gate.py", "extra=0", "extra=1"),
        ("gate.py", " > ", " < "),
        ("gate.py", "routes[0]", "routes[1]"),
        ("helper.py", "0", "1"),
    ],
)
def test_every_kind_of_edit_changes_the_fingerprint(gate, tmp_path, file, old, new):
    before = fingerprint(find_policy(gate))
    assert fingerprint(find_policy(gate)) == before
    edit(tmp_path / file, old, new)
    assert fingerprint(find_policy(gate)) != before


def test_a_policy_travels_to_a_worker_without_its_files(gate, tmp_path):
    sent = pickled(policy := find_policy(gate))
    for file in tmp_path.glob("*.py"):
        file.unlink()
    assert fingerprint(pickle.loads(sent)) == fingerprint(policy)


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("def mine(call): pass", "p.py:nine", "Did you mean 'mine'?"),
        ("def mine(call): pass", "p.py", "p.py:FUNCTION"),
        ("", "q.py:mine", "no policy file"),
        ("def mine(call) pass", "p.py:mine", "line 1"),
        ("\nimport nothing_such", "p.py:mine", "line 2: import nothing_such"),
        ("raise SystemExit", "p.py:mine", "failed to load"),
        ("def mine(): pass", "p.py:mine", "def mine(call)"),
        ("", "leest-loaded", "Did you mean 'least-loaded'?"),
    ],
)
def test_a_policy_that_cannot_be_found_says_why(tmp_path, text, name, message):
    (tmp_path / "p.py").write_text(text)
    with pytest.raises(telsim.InputError) as caught:
        find_policy(name, tmp_path)
    assert message in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_file_saved_on_windows_loads(tmp_path, encoding):
    (tmp_path / "my p.py").write_bytes("# é\r\ndef mine(call):\r\n\treturn -1\r\n".encode(encoding))
    assert find_policy("my p.py:mine", tmp_path).function(None) == -1


@pytest.mark.parametrize(
    ("policy", "params", "message"),
    [
        (RATIONED, {"evry": 3}, "Did you mean 'every'?"),
        (RATIONED, {"toll": 3}, "works out 'toll' for itself"),
        (partial(rationed, toll=1), {}, "needs a value for 'served'"),
        (telsim.Policy(rationed, prepare=lambda layout: 1 / 0), {}, "prepare raised ZeroDivision"),
        (telsim.Policy(rationed, prepare=lambda layout: {"tol": 1}), {}, "prepare must return"),
    ],
)
def test_a_bad_parameter_is_named(policy, params, message):
    with pytest.raises(PolicyError) as caught:
        telsim.simulate(MESH, policy=policy, params=params)
    assert message in str(caught.value)
