"""The report of a grid study."""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from telsim.report import charts, classes, parameters
from telsim.report.page import Opening, PageSection, Picture
from telsim.report.study import Study
from telsim.report.style import as_percent, legend_below, looks, panels, plain
from telsim.report.tables import comparison_table, every_run
from telsim.studies.answers import condition, run_names, short_answer

# More than these in one figure cannot be read. The rest are in the table of all runs.
MOST_BARS, MOST_LINES, MOST_PANELS = 24, 10, 6


def answer(study: Study) -> str:
    return short_answer(_named(study)[1])


def opening(study: Study) -> Opening:
    _, main = _named(study)
    caption = (
        f"Calls blocked at {condition(main.iloc[0].to_dict())}; less is better. Every row was "
        "given the same calls, and the whiskers are 99% intervals."
    )
    shown = _leading(main, MOST_BARS)
    if len(shown) < len(main):
        caption += f" The first run and the best {MOST_BARS - 1} others are shown."
    figure = charts.comparison({"": shown}, looks(main["name"]))
    return Opening(Picture("comparison", figure, caption))


def _named(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All the runs, and those that the answer is about."""
    results = study.results.assign(name=run_names(study.results))
    return results, results[results["heat"] == study._facts["headline"]]


def sections(study: Study) -> list[PageSection]:
    results, main = _named(study)
    palette, where = looks(main["name"]), condition(main.iloc[0].to_dict())
    found = [PageSection("The runs compared", [comparison_table(f"At {where}.", main)])]
    found += parameters.sections(study, main, f"at {where}")

    lines = list(_leading(main, MOST_LINES)["name"])
    palette = {name: palette[name] for name in lines}
    first = main.iloc[0]
    alike = [results[key] == first[key] for key in ("period", "forecast_error", "failure")]
    loads = results[np.logical_and.reduce(alike)]
    found += classes.sections(study, main, f"at {where}", palette, loads)
    if sweeps := _sweeps(results[results["name"].isin(lines)], palette):
        found.append(PageSection("Under other conditions", sweeps))
    detail = {name: frame.assign(name=_names(frame, main)) for name, frame in study.tables.items()}
    detail = {name: frame[frame["name"].isin(lines)] for name, frame in detail.items()}
    if "series" in detail:
        caption = f"Blocking over time at {where}, with 99% intervals."
        picture = Picture("over-time", charts.over_time(detail["series"], palette), caption)
        found.append(PageSection("Over time", [picture]))
    caption = (
        f"How evenly the network is served at {where}. On the left, a curve gives the share of the "
        "pairs of switches that block more than the amount below it. The right does the same for "
        "how full the groups are."
    )
    spread = Picture("spread", _spread(detail["pairs"], detail["groups"], palette), caption)
    return [*found, PageSection("Pairs and groups", [spread, every_run(results)])]


def _leading(runs: pd.DataFrame, count: int) -> pd.DataFrame:
    return runs.loc[sorted([runs.index[0], *runs.iloc[1:].nsmallest(count - 1, "blocking").index])]


def _names(frame: pd.DataFrame, runs: pd.DataFrame) -> "pd.Series[str]":
    keys = ["table", "policy", "reserve"]
    return frame[keys].merge(runs[[*keys, "name"]], how="left")["name"]


def _sweeps(results: pd.DataFrame, palette: charts.Looks) -> list[Picture]:
    first = results.iloc[0]
    as_forecast = results["forecast_error"] == first["forecast_error"]
    intact, top = results["failure"] == "", results["scale"] == results["scale"].max()
    found = []
    for x, wanted in (("scale", as_forecast), ("forecast_error", top)):
        rows = results[intact & wanted]
        if rows[x].nunique() > 1:
            facets = {str(k): v for k, v in list(rows.groupby("period", sort=False))[:MOST_PANELS]}
            caption = f"Blocking against {x.replace('_', ' ')}, with 99% intervals."
            found.append(Picture(x.replace("_", "-"), charts.faceted(facets, x, palette), caption))
    for name, rows in (
        ("period", results[intact & as_forecast & top & (results["scale"].nunique() == 1)]),
        ("failure", results[~intact & as_forecast & top & (results["period"] == first["period"])]),
    ):
        if rows[name].nunique() > (name == "period"):
            sets = {str(k): v for k, v in list(rows.groupby(name, sort=False))[:MOST_PANELS]}
            caption = f"Blocking for each {name}, at the highest load."
            found.append(Picture(name, charts.comparison(sets, palette), caption))
    return found


def _spread(pairs: pd.DataFrame, groups: pd.DataFrame, palette: charts.Looks) -> Figure:
    figure, axes = panels(2)
    for panel, rows, x, labels in (
        (axes[0], pairs, "blocking", (charts.BLOCKED, "Pairs that block more than this")),
        (axes[1], groups, "utilisation", ("Trunks in use", "Groups that are fuller than this")),
    ):
        for name, look in palette.items():
            values = rows.loc[rows["name"] == name, x]
            sns.ecdfplot(
                x=values, complementary=True, color=look.color, label=plain(name), ax=panel
            )
        panel.set(xlabel=labels[0], ylabel=labels[1], xlim=(0, 1.03 * rows[x].max() or 1))
        as_percent(panel.xaxis)
        as_percent(panel.yaxis)
    if not pairs["blocking"].any():
        charts.remark(axes[0], "No call was blocked.")
    legend_below(figure)
    return figure
