"""The report of a tournament."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from telsim.report import charts, classes, parameters
from telsim.report.page import Opening, PageSection, PageTable, Picture
from telsim.report.study import Study
from telsim.report.style import legend_below, looks, panels
from telsim.report.tables import difference, every_run
from telsim.studies.answers import BY_REWARD, by_reward, condition, load_name, short_answer, signed
from telsim.text import percent

_BY_REWARD = (
    " The call classes differ in reward, so policies are ranked by the share of the reward that "
    "they lose, and not by the share of the calls."
)


def answer(study: Study) -> str:
    return short_answer(_headline(study), study._facts["names"])


def _headline(study: Study) -> pd.DataFrame:
    results = by_reward(study.results)
    runs: pd.DataFrame = results[results["heat"] == study._facts["headline"]]
    return runs.assign(name=study._facts["names"])


def opening(study: Study) -> Opening:
    main = _headline(study)
    ranked = main.sort_values("blocking", kind="stable")
    caption = (
        f"The policies at {condition(main.iloc[0].to_dict())}, with the best at the top. All were "
        "given the same calls, and the whiskers are 99% intervals."
    )
    figure = charts.comparison({"": ranked}, looks(main["name"]), "vs_best")
    return Opening(Picture("ranking", figure, caption))


def sections(study: Study) -> list[PageSection]:
    names, results = study._facts["names"], by_reward(study.results)
    palette = looks(names)
    tuning = results[results["experiment"] == "reservation"]
    tuning = tuning.assign(
        name=tuning["heat"].map(dict(zip(tuning["heat"].unique(), names[1:], strict=True)))
    )
    scored = results[results["experiment"].isin(["load", "forecast error", "failure"])]
    scored = scored.assign(name=names * scored["heat"].nunique())
    main = scored[scored["heat"] == study._facts["headline"]]
    where = condition(main.iloc[0].to_dict())
    ranked = main.sort_values("blocking", kind="stable")

    ranking: list[str | Picture | PageTable] = [
        "Every policy routes the same calls, at the reservation that suits it best. The scenario's "
        "own table, tried in order and with its own reservation, runs beside them."
        + (_BY_REWARD if BY_REWARD in results else ""),
        _ranking(by_reward(study.tables["ranking"]), scored["heat"].nunique()),
        Picture(
            "side-effects",
            _side_effects(ranked, palette),
            "Left: blocking between the two switches that fare worst. Right: how much longer than "
            "a direct route the average route is. A longer route holds more trunks.",
        ),
    ]
    caption = (
        f"Blocking against the trunks reserved on every group, at {where}. These runs chose each "
        "policy's level, on other calls than those that rank it."
    )
    reservation = Picture("reservation", _reservation(tuning, palette), caption)
    loads = scored[scored["experiment"] == "load"]
    stresses: list[Picture | PageTable] = [*_stresses(scored, main, palette), every_run(scored)]
    return [
        PageSection("Ranking", ranking),
        *classes.sections(study, ranked, f"at {where}", palette, loads),
        *parameters.sections(study, main, f"at {where}"),
        PageSection("Reservation", [reservation]),
        PageSection("Load, forecasts and failures", stresses),
    ]


def _ranking(ranking: pd.DataFrame, conditions: int) -> PageTable:
    limit = "optimum" if "optimum" in ranking else "bound"
    header = ["Policy", "Trunks reserved", "Reward lost" if BY_REWARD in ranking else "Blocked"]
    header += ["Difference from the best", f"Difference from the {limit}"]
    header += ["Worst pair of switches", "Links in the average route", "Average rank"]
    rows = [
        (
            row["name"],
            row["reserve"] or "its own",
            percent(row["blocking"]),
            difference(row, "vs_best"),
            _distance(row, limit),
            f"{percent(row['worst_blocking'])} ({row['worst_pair']})" if row["worst_pair"] else "",
            f"{row['links_per_call']:.3f}",
            f"{row['mean_rank']:.1f}",
        )
        for row in ranking.to_dict("records")
    ]
    caption = (
        "Differences are in percentage points, with 99% intervals; * marks a significant one. "
        f"Rank 1 is best, and the average is over all {conditions} loads, forecasts and failures."
    )
    if limit == "optimum":
        caption += (
            f" The optimum, {percent(ranking['optimum'].iloc[0])}, is the least that any policy "
            "can lose on these routes, worked out exactly from the network's Markov chain."
        )
    elif (ranking["above_bound"] < 0).any():
        caption += " The bound holds in the long run, so a run may fall below it by chance."
    return PageTable(caption, header, rows)


def _distance(row: Mapping[Any, Any], limit: str) -> str:
    if limit == "bound":
        return signed(row["above_bound"]) if row["bound"] >= 1e-6 else ""
    return signed(row["above_optimum"]) + ("*" if row["low"] > row["optimum"] else " ")


def _side_effects(ranked: pd.DataFrame, palette: charts.Looks) -> Figure:
    figure, (left, right) = panels(2, 0.33 * len(ranked) + 1, sharey=True)
    worst = {name: ranked[f"worst_{name}"] for name in ("blocking", "low", "high")}
    charts.blocking_bars(left, ranked[["name"]].assign(**worst), palette)
    left.set(xlabel="Calls blocked on the worst pair")
    extra = ranked.assign(extra=(ranked["links_per_call"] - 1).clip(lower=0))
    right.set(xlim=(0, 1.25 * extra["extra"].max() or 1))
    charts.bars(right, extra, "extra", palette)
    charts.annotate(right, extra["extra"], [f"{links:.3f}" for links in extra["extra"]])
    right.set(xlabel="Extra links in the average route")
    return figure


def _reservation(tuning: pd.DataFrame, palette: charts.Looks) -> Figure:
    levels = list(tuning["reserve"].unique())
    figure, (axes,) = panels(height=4.8)
    charts.blocking_curves(
        axes, tuning.assign(level=tuning["reserve"].map(levels.index)), "level", palette
    )
    axes.set_xticks(range(len(levels)), levels)
    axes.set(xlabel="Trunks reserved on every group")
    legend_below(figure)
    return figure


def _stresses(scored: pd.DataFrame, main: pd.DataFrame, palette: charts.Looks) -> list[Picture]:
    load, by_experiment = load_name(main["scale"].iloc[0]), dict(list(scored.groupby("experiment")))
    figure = charts.faceted({"": by_experiment["load"]}, "scale", palette)
    found = [Picture("load", figure, "Blocking against load, with 99% intervals.")]
    if "forecast error" in by_experiment:
        rows = pd.concat([main, by_experiment["forecast error"]])
        figure = charts.faceted({"": rows}, "forecast_error", palette)
        caption = (
            f"Blocking at {load} when each pair's demand is off by a random factor. Tables and "
            "policies know only the forecast; the lower bound uses the true demand."
        )
        found.append(Picture("forecast-error", figure, caption))
    failures = by_experiment["failure"].groupby("failure", sort=False)
    sets = {f"{name} failed": runs.sort_values("blocking") for name, runs in list(failures)[:6]}
    caption = (
        f"Blocking at {load}, long after a single failure that no policy was warned of. Calls to "
        "and from a failed switch are lost under every policy."
    )
    return [*found, Picture("failures", charts.comparison(sets, palette, "vs_best"), caption)]
