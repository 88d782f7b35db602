import re

import pandas as pd
import pytest

import telsim
from telsim.studies.answers import load_name, short_answer, verdict
from telsim.text import percent
from tests.support import mesh, scenario

SPARE_WAY = scenario({"AB": 5, "AC": 20, "CB": 20}, {"AB": 6}, ["AB", "ACB"])


@pytest.mark.parametrize("order", [["direct", "own"], ["own", "direct"]])
def test_the_answer_names_the_winner_wherever_it_is_listed(order):
    study = telsim.study(SPARE_WAY.replace(run={"scale": 3}), routes=order)
    best, other = study.result(table="own"), study.result(table="direct")
    figures = f"{percent(best.blocking)} of calls against {percent(other.blocking)}"
    role = "the next best, " if order[0] == "own" else ""
    assert f"own table blocks least: {figures} for {role}the direct table" in study.answer[0]
    # Two routes that share nothing are one group, so this table attains the Erlang bound.
    assert study.answer[0].endswith("reaches that bound.")
    assert "the difference is significant" in study.answer[0]
    points = float(re.search(r"That is ([\d.]+) percentage points", study.answer[0])[1])
    assert points == pytest.approx(100 * (other.blocking - best.blocking), rel=0.01)


def test_equal_tables_have_no_winner():
    study = telsim.study(mesh(3, 5, 4.0), routes=["own", "two-link"], scale=[1, 2])
    assert "no clear winner" in study.answer[0]
    assert "not significant" in study.answer[0]
    assert "the two-link table exactly as many" in study.answer[0]
    assert "In none of them" in study.answer[1]


@pytest.mark.parametrize(
    ("tied", "words", "amount"),
    [
        ([0, 0], "b and c", "none of 1,000 calls"),
        ([11, 10], "c and b", "1.00% to 1.10% of calls"),
        ([10, 10, 10], "b, c and d", "1.00% of calls"),
        ([10, 11, 12, 13], "b, c and 2 others", "1.00% to 1.30% of calls"),
    ],
)
def test_a_tie_that_beats_the_baseline_reads_as_a_tie(tied, words, amount):
    runs = pd.DataFrame({"blocked": [50, *tied], "offered": 1000, "bound": 0.0})
    runs = runs.assign(period="", scale=1, forecast_error=0, failure="")
    runs["blocking"] = runs["blocked"] / runs["offered"]
    gap = runs["blocking"] - runs["blocking"].min()
    runs = runs.assign(vs_best=gap, vs_best_low=gap - 0.005, vs_best_high=gap + 0.005)
    names = list("abcde"[: len(runs)])
    tie = f"At normal load, {words} tie for best, as far as these runs can tell"
    assert short_answer(runs, names) == f"{tie}. They lose {amount}, while a loses 5.00%."
    full = verdict(runs, names)
    assert full.startswith(f"{tie}: they block {amount}, against 5.00% for a. For {words[0]}, ")
    assert f"that is {(50 - min(tied)) / 10:.2f} percentage points less" in full


def test_the_answer_names_a_choice_that_every_run_makes():
    study = telsim.study(SPARE_WAY, routes=["own", "direct"], reserve=2, hours=1)
    assert study.answer[-1] == "Every run has 2 reserved."
    study = telsim.study(SPARE_WAY, routes="direct", reserve=[0, 2], hours=1)
    assert study.answer[-1] == "Every run has the direct table."


def test_a_table_with_a_reservation_is_named_in_words():
    study = telsim.study(SPARE_WAY, routes=["direct", "own"], reserve=[0, 15], scale=[2, 3])
    assert "the scenario's own table with 0 reserved blocks least" in study.answer[0]
    assert "for the direct table with 0 reserved." in study.answer[0]
    assert study.answer[1].startswith("The study makes this comparison twice, changing the load.")
    assert "The clear winner is own with 0 reserved in all of them." in study.answer[1]


def test_with_no_blocked_call_nothing_is_called_best():
    study = telsim.study(mesh(3, 50, 1.0), routes=["own", "direct"])
    assert "no call was blocked" in study.answer[0]
    assert "upper limit 0%" not in study.answer[0]


@pytest.mark.parametrize(
    ("scale", "name"),
    [(1.5, "50% above"), (0.9, "10% below"), (1.234, "1.234 times"), (10, "10 times")],
)
def test_loads_are_named_exactly(scale, name):
    assert load_name(scale) == f"{name} normal load"
