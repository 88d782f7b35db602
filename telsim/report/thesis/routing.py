"""The sections that compare tables: by load, by reservation and by the hour."""

import pandas as pd
from matplotlib.figure import Figure

from telsim.report import charts
from telsim.report.page import PageSection, PageTable, Picture, interval
from telsim.report.style import GREY, as_percent, legend_below, panels
from telsim.report.tables import comparison_table, every_run
from telsim.report.thesis.view import View
from telsim.studies.answers import condition
from telsim.text import percent


def tables_compared(view: View) -> PageSection:
    sets = view.at_top.values()
    details = [comparison_table(f"At {condition(h.iloc[0].to_dict())}.", h) for h in sets]
    return PageSection("The tables compared", details)


def across_loads(view: View) -> PageSection:
    runs, rare = view.sweep, view.runs("rare")
    figure = charts.faceted(view.by_period(runs), "scale", {n: view.looks[n] for n in runs["name"]})
    caption = (
        "How blocking grows with the load, with 99% intervals. The thesis's Figures 18 and 20."
    )
    ccs = (
        "Trunk time in use, in CCS (hundreds of call-seconds). The rest is idle. The "
        "thesis's Figures 19 and 21."
    )
    longer = (
        f"Rare blocking, at {condition(rare.iloc[0].to_dict())}, which the thesis could not "
        f"compare. These runs are longer: up to {rare['offered'].max():,} calls."
    )
    parts = [Picture("load", figure, caption), Picture("ccs", _ccs(view, runs), ccs)]
    return PageSection(
        "Growing load", [*parts, comparison_table(longer, rare), every_run(view.runs("load"))]
    )


def reservation(view: View) -> PageSection:
    sweep, fixed = view.runs("reservation", "one-stage reservation"), view.runs("fixed reservation")
    sweep = sweep.assign(name=sweep["table"].map(view.name), level=sweep["reserve_percent"] / 100)
    figure, (left, right) = panels(2)
    charts.blocking_curves(left, sweep, "level", view.looks)
    charts.curves(right, sweep.assign(gap=100 * sweep["vs_baseline"]), "level", "gap", view.looks)
    for name, own in sweep.groupby("name"):
        limits = 100 * own["vs_baseline_low"], 100 * own["vs_baseline_high"]
        right.fill_between(
            own["level"], *limits, color=view.looks[str(name)].color, alpha=0.15, linewidth=0
        )
    right.set(ylabel="Change from no reservation\n(percentage points)")
    for axes in (left, right):
        axes.set(xlabel="Share of every group reserved")
        as_percent(axes.xaxis)
    legend_below(figure)
    uniform = (
        f"The same share of every group reserved, at {condition(sweep.iloc[0].to_dict())}, with "
        "99% bands. On the right, reservation helps where a curve is below zero. The thesis's "
        "Figure 22."
    )
    alone = f"Reservation under the existing table, at {view.top}. The thesis's Figures 23 and 24."
    bars = charts.comparison(view.by_period(fixed), view.looks)
    return PageSection(
        "Reservation",
        [Picture("reservation", figure, uniform), Picture("fixed-reservation", bars, alone)],
    )


def time_of_day(view: View) -> PageSection:
    parts: list[str | Picture | PageTable] = []
    if len(swaps := view.runs("one-stage swap", "swap")):
        caption = (
            "Can one table serve the whole day? Each period is run on the table planned for it and "
            f"on another period's, at {view.top}. The thesis's Figures 25 and 26."
        )
        parts.append(Picture("swap", _swaps(view, swaps), caption))
    else:
        parts.append("The scenario has one period, so there are no tables to swap between periods.")
    if len(runs := view.runs("time of day")):
        series, days = view.named(view.study.tables["series"]), runs["replications"].iloc[0]
        series = series[series["scale"] == runs["scale"].iloc[0]]
        sampled = (
            f"{days} days, with 99% bands" if days > 1 else "one day, so there are no intervals"
        )
        caption = (
            f"A whole day at {view.top}: {sampled}. Tables change with the period, unless planned "
            "for one. The thesis had no simulator for changing load."
        )
        if days == 1:
            caption += " For several days with intervals, run a grid study with --period profile."
            series = series.assign(low=series["blocking"], high=series["blocking"])
        parts.append(Picture("whole-day", charts.over_time(series, view.looks, log=False), caption))
        rows = [
            (r["name"], f"{r['offered']:,}", f"{r['blocked']:,}", percent(r["blocking"]))
            for r in runs.to_dict("records")
        ]
        parts.append(PageTable("Over the whole day.", ["", "Calls", "Lost", "Blocked"], rows))
    return PageSection("Time of day", parts)


def routes_and_pairs(view: View) -> PageSection:
    tables, combined = view.study.tables, view.study._facts["combined"]
    counts = ("one_link", "two_links", "three_links", "longer")
    routes = [
        (
            view.name(r["table"]),
            r["period"],
            *(f"{r[n]:,}" for n in counts),
            f"{r['routes_per_pair']:.2f}",
            str(r["most_routes"]),
        )
        for r in tables["routes"].to_dict("records")
    ]
    header = ["Table", "Period", "One link", "Two links", "Three links", "Longer"]
    header += ["Routes for the average pair", "Most for one pair"]
    parts: list[str | PageTable] = [
        PageTable(
            "How many routes of each length the tables have. The thesis's Table 8.",
            header,
            routes,
            2,
        )
    ]
    pairs = [
        (
            *(r["period"], r["origin"], r["destination"], f"{r['blocked']:,}"),
            *(percent(r["blocking"]), interval(r["low"], r["high"]), f"{r['direct']:.0%}"),
        )
        for r in tables["worst-pairs"].to_dict("records")
    ]
    header = ["Period", "Origin", "Destination", "Calls lost", "Blocked", "99% interval"]
    header += ["Carried direct"]
    caption = (
        f"The pairs of switches that lose most calls under the {view.name(combined)}, at "
        f"{view.top}. The thesis's Table 9."
    )
    parts.append(
        PageTable(caption, header, pairs, 3) if pairs else f"No pair lost a call at {view.top}."
    )
    return PageSection("Routes and pairs", parts)


def _swaps(view: View, swaps: pd.DataFrame) -> Figure:
    """A panel for each table in each period, with a bar for each period that it was planned for."""
    plans = swaps["planned_for"].where(swaps["planned_for"] != "", swaps["period"])
    swaps = swaps.assign(name="planned for " + plans)
    by_table = swaps.groupby(["table", "period"], sort=False)
    sets = {f"{view.name(str(table))}, {period}": runs for (table, period), runs in by_table}
    look = view.looks[view.name(swaps["table"].iloc[0])]
    return charts.comparison(sets, dict.fromkeys(swaps["name"], look))


def _ccs(view: View, runs: pd.DataFrame) -> Figure:
    facets = view.by_period(runs.assign(used=runs["carried_ccs"] / 1000))
    figure, axes = charts.titled_panels(facets, 1.4, 3.2, sharey=True)
    capacity = (runs["carried_ccs"] + runs["idle_ccs"]).max() / 1000
    for panel, rows in zip(axes, facets.values(), strict=True):
        charts.curves(panel, rows, "scale", "used", view.looks)
        panel.axhline(capacity, color=GREY, linestyle=":", label="every trunk busy")
        panel.set(
            xlabel=charts.LABELS["scale"], ylabel="Trunk time in use\n(thousands of CCS an hour)"
        )
    legend_below(figure)
    return figure
