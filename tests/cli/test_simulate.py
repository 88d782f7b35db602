import pytest

import telsim
from tests.support import CASES

TRIANGLE, REPLAY = CASES / "triangle", CASES / "replay"


def test_json_has_the_promised_keys_and_equals_python(cli):
    options = ["--hours", 2, "--replications", 4, "--seed", 3, "--scale", 1.2, "--reserve", "20%"]
    found = cli("simulate", TRIANGLE, *options, "--json").json
    result = telsim.simulate(TRIANGLE, hours=2, replications=4, seed=3, scale=1.2, reserve="20%")
    for key in ("offered", "blocked", "blocking", "low", "high", "engine", "seed"):
        assert found[key] == getattr(result, key)
    assert found["blocking"] == found["blocked"] / found["offered"]
    assert found["pairs"][0].keys() >= {"origin", "destination", "offered", "blocked"}
    assert found["groups"][0].keys() >= {"from", "to", "trunks", "carried_erlangs"}
    assert len(found["samples"]) == 4


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_replay_counts_every_call_and_notes_what_it_ignores(cli, engine):
    options = ["--calls", REPLAY / "calls.csv", "--engine", engine, "--hours", 9, "--json"]
    outcome = cli("simulate", REPLAY, *options)
    assert [outcome.json[key] for key in ("offered", "blocked", "engine")] == [200, 35, engine]
    assert "hours is ignored" in outcome.err


def test_the_summary_opens_with_the_blocking(cli):
    outcome = cli("simulate", TRIANGLE, "--hours", 1, "--interval", 1200, "--spacing", "auto")
    assert outcome.out.startswith("Blocking ")
    assert "Pairs that lost most calls" in outcome.out
    assert [line.split()[0] for line in outcome.out.splitlines()[-3:]] == ["0.0", "20.0", "40.0"]


def test_parameters_reach_the_policy(cli):
    options = ["--policy", "random-alternate", "--param", "tries=0", "--engine", "simpy"]
    assert cli("simulate", TRIANGLE, *options, "--hours", 1, "--json").json["overflow_calls"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--hours 0", "hours must be greater than 0"),
        ("--hours nan", "hours must be a finite number"),
        ("--hours 1e12", "change hours or warmup"),
        ("--scale -1", "scale must be greater than 0"),
        ("--scale 1e9", "calls in progress"),
        ("--scale 1e-320", "no demand at scale"),
        ("--seed -1", "seed must be"),
        ("--replications 0", "replications must be"),
        ("--precision 10", "precision must be less than 1"),
        ("--spacing often", "spacing must be a number, or be 'auto'; got 'often'"),
        ("--interval 1e-9", "cuts the run too finely"),
        ("--reserve 2.5", "whole number of trunks"),
        ("--engine simply", "Did you mean 'simpy'"),
        ("--period night", "names no periods"),
        ("--period profile", "has no profile"),
        ("--routes direkt", "Did you mean 'direct'"),
        ("--param tries", "NAME=VALUE"),
        ("--calls missing.csv", "missing.csv"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, options, message):
    outcome = cli("simulate", TRIANGLE, *options.split(), "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert outcome.err.count("\n") == 1
