"""Plotting a study, picking its runs, and its figures for a paper."""

from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import telsim
from telsim.report import charts
from telsim.report.style import looks
from telsim.studies.answers import short_answer
from tests.support import mesh

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def grid():
    axes = {"reserve": [10, 2], "scale": [1.1, 3 * 0.4, 1.3, 1.4]}
    return telsim.study(mesh(3, 12, 9.0), **axes, hours=1, replications=3, workers=1)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_labels_compare_as_numbers(grid):
    assert len(grid.results.query("reserve_trunks == 2")) == 4
    assert 1.2 not in set(grid.results["scale"])
    run = grid.result(scale=1.2, reserve=2.0, routes=grid.results["table"][0])
    assert run.scale == pytest.approx(1.2)
    with pytest.raises(telsim.InputError, match=r"Choose from 1.1, 1.2, 1.3, 1.4\."):
        grid.result(scale=1.25)


def test_a_run_is_picked_by_its_failure_and_parameters(tmp_path):
    network, quick = mesh(5, 8, 5.0), {"policy": "random-alternate", "hours": 2, "replications": 3}
    one, two, three, *_ = network.network.names
    failures = {f"switch {one}": one, f"group {two}-{three}": {"group": (two, three)}}
    axes = {"params": {"tries": [1, 2]}, "failure": list(failures.values())}
    telsim.study(network, tmp_path, **axes, **quick, workers=1)
    study = telsim.study(tmp_path)
    assert study.results["blocked"].nunique() == 6
    for row in study.results.to_dict("records"):
        run = study.result(failure=failures.get(row["failure"]), params={"tries": row["tries"]})
        assert run.blocked == row["blocked"]
    intact = telsim.simulate(network, params={"tries": 2}, **quick)
    assert study.result(policy="random-alternate", tries=2, failure="").blocked == intact.blocked
    groups = study.result(failure={"group": [three, two]}, tries=1).groups
    assert groups.query("carried_erlangs == 0")[["from", "to"]].values.tolist() == [[two, three]]
    with pytest.raises(telsim.InputError, match="3 runs match; also give failure"):
        study.result(tries=2)


def test_a_plot_shows_each_run_with_its_interval(grid, ax):
    assert grid.plot("reserve", ax=ax, scale=1.4) is ax
    rows = grid.results.query("scale > 1.35").sort_values("reserve_trunks")
    assert ax.lines[0].get_xydata().tolist() == [
        [2, rows.blocking.iloc[0]],
        [10, rows.blocking.iloc[1]],
    ]
    ends = [segment[:, 1].tolist() for segment in ax.collections[0].get_segments()]
    assert ends == rows[["low", "high"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": "scale"}, r"differ in reserve.*hue=\['reserve'\]"),
        ({"x": "scal"}, "Did you mean 'scale'"),
        ({"y": "policy"}, "column of numbers"),
        ({"hue": "class"}, "no call classes"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(grid, options, message):
    with pytest.raises(telsim.InputError, match=message):
        grid.plot(**options)


def test_parameters_and_classes_are_axes(ax):
    study = telsim.study(STORED / "format-2" / "grid")
    study.plot("tries", ["class", "policy"], ax=ax)
    video = study.tables["classes"].query("`class` == 'video'")
    (line,) = (line for line in ax.lines if line.get_label() == "video, random-alternate")
    assert list(line.get_ydata()) == list(video["blocking"])


def test_no_lost_call_is_an_upper_limit_on_a_log_axis(ax):
    rows = pd.DataFrame({"name": "own", "scale": [1, 2], "blocking": [0, 0.1], "low": [0, 0.09]})
    charts.blocking_curves(ax, rows.assign(high=[1e-5, 0.11]), "scale", looks(["own"]))
    assert ax.lines[1].get_xydata().tolist() == [[1, 1e-5]]
    assert [len(each.get_segments()) for each in ax.collections] == [1]


@pytest.mark.parametrize(("low", "words"), [(0.01, "b does best"), (-0.01, "neither way")])
def test_the_short_answer_names_only_a_significant_winner(low, words):
    runs = pd.DataFrame({"blocking": [0.05, 0.02], "blocked": 9, "vs_best_low": [low, 0]})
    runs = runs.assign(period="", scale=1, forecast_error=0, failure="")
    assert words in short_answer(runs, ["a", "b"])


def test_a_figure_that_the_user_saves_has_truetype_fonts(tmp_path):
    study = telsim.study(STORED / "format-1/grid")
    drawn = study.plot(x="reserve").figure, telsim.draw("village").figure
    for figure in (*drawn, study.figures["comparison"]):
        figure.savefig(tmp_path / "saved.pdf")
        assert b"/FontFile2" in (tmp_path / "saved.pdf").read_bytes()


def test_a_released_study_gives_figures_for_a_paper(tmp_path, cli):
    done = cli("study", STORED / "format-1/grid", "-o", tmp_path, "--figures=svg", "--figures=pdf")
    assert done.code == 0
    study = telsim.study(tmp_path)
    assert list(study.results["reserve_trunks"]) == [0, 1]
    assert {path.stem for path in tmp_path.glob("figures/*.svg")} == set(study.figures)
    assert ">Calls blocked</text>" in (tmp_path / "figures/comparison.svg").read_text("utf-8")
    assert b"/FontFile2" in (tmp_path / "figures/comparison.pdf").read_bytes()
    assert "choose svg or pdf" in cli("study", tmp_path, "--figures", "jpg").err
