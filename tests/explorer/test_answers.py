"""The runs that the page asks for: that they repeat, their bounds, and the formula's limits."""

import shutil

import pytest

import telsim
from telsim.explorer import answers as limits
from telsim.explorer.answers import AbandonedError, answers
from telsim.explorer.choices import Menu
from telsim.explorer.experiment import Experiment
from telsim.explorer.preparation import Preparation
from tests.support import scenario

MENU = Menu(scenario({"AB": 5}, {"AB": 3}), None)


@pytest.mark.parametrize("source", [None, "classes"])
def test_reservations_by_class_and_group_repeat(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = scenario(
        {"A>B": 6, "B>A": 2, "BC": 6},
        {"AC": {"voice": 2, "video": 1}, "BA": {"voice": 1}},
        classes={"voice": 1, "video": 2},
        events=[{"kind": "capacity", "group": ("B", "C"), "trunks": 5, "at": 600}],
        run={"scale": 1.1, "seed": 4},
    )
    telsim.save(made, "classes")
    menu = Menu(made, source)
    changes = {"class_reserved": {0: 1}, "reserved": {2: 1}, "failed": {1}, "load": 90}
    experiment = Experiment(menu, menu.start.model_copy(update=changes))
    result, _, formula = answers(experiment)
    (tmp_path / "download.zip").write_bytes(experiment.archive())
    shutil.unpack_archive("download.zip")
    exec(result["result"]["python"], names := {})
    events = [*made.settings.events, {"kind": "fail", "group": ("B", "A")}]
    by_hand = made.edit(reserved={("B", "C"): 1}).replace(
        classes=[("voice", 1, 1, 1), ("video", 2)], events=events
    )
    expected = telsim.simulate(by_hand, scale=0.99)
    assert names["result"].summary() == expected.summary()
    assert result["result"]["counted"].startswith(f"{expected.blocked:,} of {expected.offered:,}")
    assert formula["formula"]["detail"] == "Does not apply: it leaves out timed events."


@pytest.mark.parametrize(
    ("made", "words"),
    [
        (MENU.scenario.replace(profile={"steps": [{"at": 0}, {"at": 600, "scale": 2}]}), "steady"),
        (scenario({"AB": 1, "AC": 5, "CB": 5}, {"AB": 3}, ["AB", "ACB"]), "Unreliable"),
    ],
)
def test_the_formula_owns_up_to_its_limits(made, words):
    menu = Menu(made, None)
    assert words in list(answers(Experiment(menu, menu.start)))[-1]["formula"]["detail"]


@pytest.mark.parametrize(
    ("limit", "value", "words"),
    [("MAX_CALLS", 1000, "allows 1,000"), ("MAX_SECONDS", -1, "stopped")],
)
def test_a_run_is_bounded(monkeypatch, limit, value, words):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(telsim.InputError, match=words):
        next(answers(Experiment(MENU, MENU.start)))


def test_a_run_that_nobody_awaits_is_given_up():
    with pytest.raises(AbandonedError):
        next(answers(Experiment(MENU, MENU.start), lambda: False))


@pytest.mark.slow
def test_policies_are_prepared_in_another_process():
    preparation = Preparation(MENU, ["first-fit"])
    assert preparation.waiting == ["first-fit"]
    preparation._listener.join()
    assert (preparation.waiting, preparation._process.returncode) == ([], 0)
