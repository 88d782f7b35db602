"""The report of an instability study."""

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from telsim.report import classes, parameters
from telsim.report.charts import BLOCKED, LABELS, titled_panels
from telsim.report.page import Opening, PageSection, PageTable, Picture, interval
from telsim.report.study import Study
from telsim.report.style import COLOURS, GREY, as_percent, legend_below, looks
from telsim.studies.answers import run_names
from telsim.studies.instability import load_span
from telsim.text import percent

_WAYS = {"up": ("load rising", COLOURS[4], ">"), "down": ("load falling", COLOURS[6], "<")}


def answer(study: Study) -> str:
    ramp = study.tables["ramp"]
    curves = {str(n): curve[curve["hysteresis"]] for n, curve in ramp.groupby("name", sort=False)}
    stuck = [f"with {name}, {load_span(loop)}" for name, loop in curves.items() if len(loop)]
    stable = [name for name, loop in curves.items() if loop.empty]
    # The study may have had to replace the scenario's table, which the verdict must not hide.
    table, *others = study.results["table"].unique()
    routed = "" if others or table in ("own", "existing") else f", on the {table} table,"
    if not stuck:
        return f"These runs show no sign that this network{routed} sticks in congestion."
    return (
        f"This network{routed} can stick in congestion: it loses more calls after a peak than it "
        f"did at the same load before. That happens {'; and '.join(stuck)}."
    ) + f" It was not seen with {' or '.join(stable)}." * bool(stable)


def opening(study: Study) -> Opening:
    caption = (
        "Calls blocked as the load rises and then falls, with 99% bands. A gap between the two "
        "curves is congestion that stays. Any grey lines are a formula's estimates (the Erlang "
        "fixed point), starting from an empty and from a full network."
    )
    return Opening(Picture("hysteresis", _ramps(study.tables["ramp"], "", BLOCKED), caption))


def sections(study: Study) -> list[PageSection]:
    ramp, minutes = study.tables["ramp"], study._facts["dwell"] / 60
    method = (
        f"The load climbs through {ramp['scale'].nunique()} levels and comes down through them "
        f"again, holding each for {minutes:.3g} minutes, of which the second half is measured. A "
        "stable network blocks the same either way. In an unstable one, calls that overflow hold "
        "more trunks than direct calls, which forces more calls to overflow, so congestion "
        "outlasts the load that caused it."
    )
    links = "How many trunks the average connected call holds, which rises with overflow."
    parts: list[str | Picture | PageTable] = [
        method,
        Picture("links", _ramps(ramp, "_links_per_call", "Links in the average route"), links),
        _table(ramp),
    ]
    runs, whole = study.results.assign(name=run_names(study.results)), "over the whole ramp"
    return [
        PageSection("Raising and lowering the load", parts),
        *classes.sections(study, runs, whole, looks(runs["name"])),
        *parameters.sections(study, runs, whole),
    ]


def _ramps(ramp: pd.DataFrame, measure: str, label: str) -> Figure:
    curves = {str(name): curve for name, curve in ramp.groupby("name", sort=False)}
    figure, axes = titled_panels(curves, 0.8, 3.4, sharey=True)
    for panel, curve in zip(axes, curves.values(), strict=True):
        for way, (words, color, marker) in _WAYS.items():
            style = {"color": color, "marker": marker, "markersize": 7, "label": words}
            sns.lineplot(curve, x="scale", y=way + measure, ax=panel, **style)
        if not measure:
            _bands_and_theory(panel, curve)
        panel.set(xlabel=LABELS["scale"], ylabel=label)
    legend_below(figure)
    return figure


def _bands_and_theory(axes: Axes, curve: pd.DataFrame) -> None:
    for way, (_, color, _) in _WAYS.items():
        limits = curve[f"{way}_low"], curve[f"{way}_high"]
        axes.fill_between(curve["scale"], *limits, color=color, alpha=0.18, linewidth=0)
    for start, dashes in (("empty", "--"), ("full", ":")):
        if f"from_{start}" in curve and curve[f"from_{start}"].notna().any():
            label = f"formula, starting {start}"
            axes.plot(curve["scale"], curve[f"from_{start}"], dashes, color=GREY, label=label)
    as_percent(axes.yaxis)


def _table(ramp: pd.DataFrame) -> PageTable:
    header = ["Routing", "Load", *(f"Blocked, {w} (99% interval)" for w in ("rising", "falling"))]
    header += ["Formula, starting empty", "Formula, starting full"]
    rows = [
        (
            row["name"],
            f"{row['scale']:g}",
            *(f"{percent(row[w])} ({interval(row[f'{w}_low'], row[f'{w}_high'])})" for w in _WAYS),
            *(percent(row.get(name, float("nan"))) for name in ("from_empty", "from_full")),
        )
        for row in ramp.to_dict("records")
    ]
    return PageTable("Every load", header, rows, folded=True)
