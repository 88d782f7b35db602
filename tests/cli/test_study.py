import html
import re
from pathlib import Path

import pytest

import telsim
from tests.support import CASES

GRID = ("--reserve", 0, "--reserve", 1, "--hours", 5)


def test_json_is_one_object_and_the_report_goes_beside_the_user(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    axes = ("--scale", 1, "--scale", 1.5, "--forecast-error", 0, "--forecast-error", 0.2)
    answer = cli("study", "village", *GRID, *axes, "--seed", 7, "--json").json
    assert (answer["kind"], answer["seed"], len(answer["results"])) == ("grid", 7, 8)
    assert (tmp_path / answer["report"]) == tmp_path / "village-study" / "report.html"
    figures = {path.stem for path in tmp_path.glob("village-study/figures/*")}
    assert figures == {"comparison", "scale", "forecast-error", "spread"}


@pytest.mark.parametrize("kind", ["grid", "instability"])
def test_the_terminal_gets_the_short_answer_of_the_report(cli, tmp_path, kind):
    stored = Path(__file__).parents[1] / "stored" / "format-1" / kind
    answer, where = cli("study", stored, "-o", tmp_path).out.split("\n\n")
    page = (tmp_path / "report.html").read_text("utf-8")
    opening = re.search(r'id="answer".*?<p>(.*?)</p>', page, re.DOTALL)[1]
    assert answer.split() == html.unescape(opening).split()
    assert where == f"The report is {tmp_path / 'report.html'}\n"


def test_a_whole_day_is_shown_over_time(cli, tmp_path):
    outcome = cli("study", "village", "--routes", "2mlm", "--period", "profile", "-o", tmp_path)
    assert "The report is" in outcome.out
    assert (tmp_path / "figures" / "over-time.png").exists()


@pytest.mark.parametrize("name", ["report.html", "results.csv", "runs"])
def test_someone_elses_file_is_never_overwritten(cli, tmp_path, name):
    (tmp_path / name).write_text("mine")
    outcome = cli("study", CASES / "triangle", *GRID, "-o", tmp_path)
    assert outcome.code == 2
    assert name in outcome.err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_a_study_replaces_its_own_files_but_not_an_edited_one(cli, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for seed in (1, 2):
        assert cli("study", CASES / "triangle", *GRID, "--seed", seed, "-o", tmp_path).code == 0
    assert telsim.study(tmp_path).about["seed"] == 2
    (tmp_path / "results.csv").write_text("edited")
    assert "has changed" in cli("study", CASES / "triangle", *GRID, "-o", tmp_path).err
    assert (tmp_path / "results.csv").read_text() == "edited"
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_scenario_is_not_lost_to_its_own_study(cli, tmp_path):
    telsim.save(telsim.load("village"), tmp_path)
    assert "folder of its own" in cli("study", tmp_path, *GRID, "-o", tmp_path).err
    assert telsim.load(tmp_path) == telsim.load("village")


@pytest.mark.parametrize(("text", "message"), [("{", "is damaged"), ('{"format": 9}', "upgrade")])
def test_an_unreadable_study_is_named(cli, tmp_path, text, message):
    (tmp_path / "study.json").write_text(text)
    outcome = cli("study", tmp_path)
    assert outcome.code == 2
    assert message in outcome.err
