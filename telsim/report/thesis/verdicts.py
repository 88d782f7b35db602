"""The sections that draw conclusions: the thesis's findings, and the planner's answers."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from telsim.report import charts
from telsim.report.page import PageSection, PageTable, Picture
from telsim.report.style import GREY, panels
from telsim.report.thesis.view import View
from telsim.simulation.measurement.result import with_interval
from telsim.studies.thesis.findings import HOLDS, UNRESOLVED, UNTESTED
from telsim.text import percent

_UNKNOWN = "; ? is a limit beyond the loads tried, or one that needs more hours"
_QUICKER = (
    " On the other networks, SCIP uses a quicker method, which ends on another of the thesis "
    "model's optima, so the counts would differ under its usual method."
)
_OLDER = (
    "This study was stored before telsim tested the thesis's own model, and has verdicts on the "
    "two-stage model alone. Run it again from its scenario to get both."
)
_DEGENERATE = (
    "The thesis's 2MLM has no single answer. It minimises only the fullest group's load, so very "
    "many sets of routes are equally good by its measure, though they block very differently. "
    "Which of them comes out is the solver's choice. The verdicts on the thesis's model are for "
    "the first optimum that the SCIP solver finds, and another solver might change them. The "
    "two-stage model is telsim's improvement: of all those optima, it takes one that uses the "
    "fewest trunks."
)


def findings(view: View) -> PageSection:
    tables = view.study.tables
    found, networks = tables["findings"], tables.get("networks")
    # A study stored by the first release has the two-stage model's verdicts alone.
    both = "two_stage" in found
    text = (
        "Steven Kabanuk's thesis (2000) studied one TELUS network, whose data was never published. "
        "Its best table, called the combined table here, tries the direct route, then the 2MLM's "
        "routes, then the existing ones. Each verdict below comes from this study's runs, by a "
        "99% interval where the finding concerns blocking. A claim about the size of a "
        "gain holds if half of the thesis's gain is found."
    )
    if len(view.periods) > 1:
        text += " The first period here is {}, and the second is {}.".format(*view.periods)
    if networks is None:
        text += " To also try the findings on ten generated networks, add --networks 10."
    else:
        text += (
            f" The counts repeat each test on {networks['network_seed'].nunique()} other synthetic "
            "networks of 32 switches, with fewer loads and shorter samples."
        )
        text += " They have one class of calls." * ("classes" in tables)
    models = {"With the thesis's model": ("ours", "verdict")} if both else {}
    two_stage = ("two_stage", "two_stage_verdict") if both else ("ours", "verdict")
    models["With the two-stage model"] = two_stage
    rows = []
    for row in found.to_dict("records"):
        cells = [row["figure"], row["claim"], row["thesis"]]
        for ours, verdict in models.values():
            cells.append(f"{row[verdict].capitalize()}: {row[ours]}.")
            if networks is not None:
                cells[-1] += _count(list(networks.loc[networks["claim"] == row["claim"], verdict]))
        rows.append(cells)
    header = ["Thesis figure", "Finding", "In the thesis", *models]
    table = PageTable("The thesis's findings beside this study's.", header, rows, len(header))
    caveat = _DEGENERATE + _QUICKER * (networks is not None) if both else _OLDER
    return PageSection("The thesis's findings", [text, caveat, table])


def _count(verdicts: list[str]) -> str:
    if not (tested := [verdict for verdict in verdicts if verdict != UNTESTED]):
        return ""
    open_ = f", and is unresolved in {tested.count(UNRESOLVED)}" if UNRESOLVED in tested else ""
    return f" It holds in {tested.count(HOLDS)} of {len(tested)} other networks{open_}."


def planner(view: View) -> PageSection:
    facts, tables = view.study._facts, view.study.tables
    growth, trunks = tables["growth"], tables["trunks"].set_index("table")
    period = f" in the {view.periods[0]} period" if view.periods[0] else ""
    text = (
        f"The target, or grade of service, is to block at most {percent(facts['gos'])} of calls. "
        "How far can demand grow before a table misses it? That is interpolated between simulated "
        f"loads. How many trunks must be added to meet it at {view.top}{period}? That is estimated "
        "by the Erlang fixed point, adding 24 trunks at a time, with no pair of switches allowed "
        "ten times the target. The enlarged network is then simulated as a check."
    )
    if "classes" in tables:
        text += " Every class must meet the grade of service, so all figures are the worst class's."
    header = ["Table", *(f"Growth carried, {p}".rstrip(", ") for p in view.periods)]
    header += ["Trunks to add", "Blocked with those trunks", "99% interval"]
    rows = []
    for name, own in growth.groupby("table", sort=False):
        need = ["", "", ""]
        if name in trunks.index:
            row: Any = trunks.loc[str(name)]
            need = [f"{row['added']:,.0f}", *with_interval(row)]
        rows.append([view.name(str(name)), *map(_growth, own.to_dict("records")), *need])
    caption = (
        "The growth that each table carries in its worse period, and the trunks that it needs."
    )
    parts: list[str | Picture | PageTable] = [
        text,
        Picture("planner", _figure(view, growth, trunks), caption),
        PageTable(
            "Growth has its 99% interval" + _UNKNOWN * ("?" in str(rows)) + ".", header, rows
        ),
    ]
    if short := list(trunks.index[trunks["low"] > facts["gos"]]):
        parts.append(
            f"Simulation finds that the trunks for the {' and the '.join(map(view.name, short))} "
            "are too few. telsim dimension adds trunks until a simulation confirms them."
        )
    return PageSection("Planning for growth", parts)


def _change(scale: float) -> str:
    return f"{scale - 1:+z.0%}".replace("-", "−")


def _growth(row: Mapping[Any, Any]) -> str:
    if math.isnan(row["scale"]):
        end = "tried_to" if row["met_at_lowest"] else "tried_from"
        return f"{'over' if row['met_at_lowest'] else 'under'} {_change(row[end])}"
    low, high = ("?" if math.isnan(row[end]) else _change(row[end]) for end in ("low", "high"))
    return f"{_change(row['scale'])} ({low} to {high})"


def _figure(view: View, growth: pd.DataFrame, trunks: pd.DataFrame) -> Figure:
    beyond = growth["tried_to"].where(growth["met_at_lowest"], growth["tried_from"])
    names = growth["table"].map(view.name)
    growth = growth.assign(gain=growth["scale"].fillna(beyond) - 1, name=names)
    rows = growth.loc[growth.groupby("table", sort=False)["gain"].idxmin()]
    rows = rows.assign(added=rows["table"].map(trunks["added"]))
    figure, (left, right) = panels(2, 0.36 * len(rows) + 1, sharey=True)
    charts.bars(left, rows, "gain", view.looks)
    limits = rows.assign(low=rows["low"] - 1, high=rows["high"] - 1)
    charts.whiskers(left, limits, ["gain", "low", "high"], view.looks)
    for place, row in enumerate(rows.to_dict("records")):
        if math.isnan(row["scale"]):
            # The bar ends where the search did, and not at the table's limit.
            left.text(row["gain"] / 2, place, _growth(row), ha="center", va="center", size=9)
    left.axvline(0, color=GREY, linewidth=1)
    left.xaxis.set_major_formatter(
        FuncFormatter(lambda gain, _: _change(1 + gain) if gain else "0")
    )
    left.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    left.set(xlabel="Growth in demand within the target")
    added = rows["added"].fillna(0)
    right.set(xlim=(0, 1.2 * added.max() or 1))
    charts.bars(right, rows.assign(added=added), "added", view.looks)
    charts.annotate(
        right, added, ["not found" if math.isnan(n) else f"{n:,.0f}" for n in rows["added"]]
    )
    right.xaxis.set_major_formatter(FuncFormatter(lambda trunks, _: f"{trunks:,.0f}"))
    right.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    right.set(xlabel=f"Trunks to add for\n{view.top}")
    return figure
