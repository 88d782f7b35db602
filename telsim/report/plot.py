"""`Study.plot`: any column of a study's results against any other."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter
from pandas.api.types import is_numeric_dtype

from telsim.errors import InputError
from telsim.report import charts
from telsim.report.fonts import fit_fonts
from telsim.report.study import Study
from telsim.report.style import WIDTH, PaperFigure, as_percent, blocking_scale, looks, plain
from telsim.studies.labels import RUN_KEYS, column, select, varying

_SHARES = {
    "blocking": charts.BLOCKED,
    "bandwidth_blocking": "Bandwidth blocked",
    "lost_reward": "Reward lost",
    "worst_blocking": "Calls blocked between the worst pair of switches",
    "utilisation": "Trunks in use",
    "bound": "Lower bound on blocking",
    "reward_bound": "Lower bound on lost reward",
    "optimum": "Least possible loss",
}
_DIFFERENCES = {
    f"{prefix}vs_{other}": f"{measure} minus that of the {run} run\n(percentage points)"
    for prefix, measure in (("", "Blocking"), ("reward_", "Lost reward"))
    for other, run in (("baseline", "first"), ("best", "best"))
}
_CCS = "\n(CCS: hundreds of call-seconds, an hour)"
_TITLES = {
    **_SHARES,
    **_DIFFERENCES,
    **charts.LABELS,
    **dict.fromkeys(("table", "routes"), "Routing table"),
    **dict.fromkeys(("policy", "base_policy"), "Policy"),
    **{name: f"Calls {name}" for name in ("offered", "blocked", "completed", "dropped")},
    "reserve": "Trunks reserved on each group",
    "reserve_trunks": "Trunks reserved on each group",
    "reserve_percent": "Trunks reserved on each group (%)",
    "class": "Call class",
    "period": "Period",
    "failure": "Out of service",
    "links_per_call": "Links in the average call's route",
    "overflow_calls": "Calls that overflowed",
    "carried_ccs": f"Trunk time in use{_CCS}",
    "idle_ccs": f"Idle trunk time{_CCS}",
    "overflow_ccs": f"Trunk time used by overflow calls{_CCS}",
}
# How the names of a column's two limits start, unless with its own name.
_LIMITS = {"blocking": "", "lost_reward": "reward_", "worst_blocking": "worst_"}
_BLANKS = {"reserve": "the scenario's own", "failure": "no failure"}


def plot(
    study: Study,
    x: str | None,
    hue: str | Sequence[str] | None,
    y: str,
    ax: Axes | None,
    labels: Mapping[str, Any],
) -> Axes:
    hues = list(hue) if isinstance(hue, list | tuple) else [] if hue is None else [str(hue)]
    rows = select(_source(study, [x, *hues, *labels], y), labels)
    if x is None:
        x, others = _default_axes(study, rows, hues)
        hues = others if hue is None else hues
    x, y, *hues = (column(rows, name) for name in (x, y, *hues))
    if x == "scale" and study.kind == "instability":
        raise InputError('each run is a whole ramp of loads; see study.figures["hysteresis"]')
    if not is_numeric_dtype(rows[y]):
        raise InputError(f"y must be a column of numbers, and {y!r} holds text; use it as x or hue")
    # A policy that does not take a parameter has no place along its axis.
    if (rows := rows.dropna(subset=[x, y])).empty:
        raise InputError(f"none of these runs has both {x} and {y}; choose another column")
    rows = _one_run_a_point(_without_parameters(study, rows, [x, *hues]), x, hues)
    if own_figure := ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(layout="constrained", FigureClass=PaperFigure)
    assert ax is not None
    _draw(ax, rows, x, hues, y)
    if entries := ax.get_legend_handles_labels()[0]:
        title = ", ".join(_title(name).partition("\n")[0] for name in hues)
        # A long legend would hide the lines.
        beside: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(entries) > 6 else {}
        ax.legend(title=title or None, fontsize="small", title_fontsize="small", **beside)
        if beside and own_figure:
            plt.gcf().set_figwidth(WIDTH)
    fit_fonts(ax.figure)
    return ax


def _source(study: Study, names: list[Any], y: str) -> pd.DataFrame:
    if "class" not in names and "call_class" not in names:
        return study.results
    if "classes" not in study.tables:
        raise InputError("this study's scenario has no call classes; leave out the class")
    rows = study.tables["classes"]
    if y in study.results and y not in rows:
        raise InputError(f"{y} is not kept for each class; plot blocking, or leave out the class")
    return rows.merge(study.results[[*RUN_KEYS, "run"]].drop_duplicates(RUN_KEYS))


def _default_axes(study: Study, rows: pd.DataFrame, hues: list[str]) -> tuple[str, list[str]]:
    """A number along the bottom if the study varies one, and a line for all else that it varies."""
    free = [name for name in varying(rows) if name not in hues and name != "experiment"]
    if study._facts.get("params") and rows["base_policy"].nunique() == 1:
        free = [name for name in free if name != "policy"]
    ordered = [name for name in free if name == "reserve" or is_numeric_dtype(rows[name])]
    x = "scale" if "scale" in free else (ordered[::-1] or free or ["table"])[0]
    # Only a grid has every combination, and few enough to draw.
    return x, [name for name in free if name != x and study.kind == "grid"]


def _without_parameters(study: Study, rows: pd.DataFrame, shown: list[str]) -> pd.DataFrame:
    """A policy's name drops the parameters that the plot shows apart."""
    curves = study._facts.get("params", {})
    if not (apart := [name for name in curves if name in shown]):
        return rows
    alone = rows["policy"].replace(curves[apart[0]])
    return rows.assign(policy=alone if len(apart) == 1 else rows["base_policy"])


def _one_run_a_point(rows: pd.DataFrame, x: str, hues: list[str]) -> pd.DataFrame:
    keys = list(dict.fromkeys([x, *hues]))
    rows = rows.drop_duplicates([*keys, "run", *{"class"} & set(rows)])
    crowded = [runs for _, runs in rows.groupby(keys, dropna=False) if len(runs) > 1]
    if not crowded:
        return rows
    loose = [name for name in varying(rows) if any(name in varying(runs) for runs in crowded)]
    name = loose[0] if loose else "heat"
    value = rows[name].value_counts().index.tolist()[0]
    raise InputError(
        f"several runs would share a point, and they differ in {', '.join(loose or [name])}. "
        f"Choose among them, as in {name.replace('class', 'call_class')}={value!r}, or give "
        f"each a line with hue={[*hues, *(loose or [name])]}"
    )


def _draw(ax: Axes, rows: pd.DataFrame, x: str, hues: list[str], y: str) -> None:
    if x == "reserve":
        x = next((n for n in ("reserve_trunks", "reserve_percent") if rows[n].notna().all()), x)
    if "reserve" in (x, *hues):
        by = ["reserve_trunks", "reserve_percent"]
        own = rows[by].isna().all(axis="columns")
        rows = pd.concat([rows[own], rows[~own].sort_values(by, kind="stable")])
    names = [", ".join(_value(h, row[h]) for h in hues) for row in rows.to_dict("records")]
    ticks = None if is_numeric_dtype(rows[x]) else list(rows[x].unique())
    start = _LIMITS.get(y, f"{y}_")
    limits = [rows.get(f"{start}{end}", rows[y]) for end in ("low", "high")]
    places = rows[x].map(ticks.index) if ticks else rows[x]
    points = pd.DataFrame({"x": places, "y": rows[y], "low": limits[0], "high": limits[1]})
    points = points.assign(name=names)

    if y in _SHARES:
        blocking_scale(ax, "y", points["y"], points["high"], log=f"{start}high" in rows)
    elif y in _DIFFERENCES:
        ax.yaxis.set_major_formatter(FuncFormatter(charts.in_points))
    charts.points_with_intervals(ax, points, "x", "y", looks(names), joined=not ticks)
    if ticks:
        words = [plain(_value(x, tick), 28) for tick in ticks]
        slant: Any = {"rotation": 30, "ha": "right"} if sum(map(len, words)) > 50 else {}
        ax.set_xticks(range(len(ticks)), words, **slant)
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    elif x in _SHARES:
        as_percent(ax.xaxis)
    elif len(values := np.unique(places)) <= 10 and not (values % 1).any():
        ax.set_xticks(values)
    ax.set(xlabel=_title(x), ylabel=_title(y))


def _title(name: str) -> str:
    return _TITLES.get(name) or plain(name)


def _value(name: str, value: Any) -> str:
    if value == "" or pd.isna(value):
        return _BLANKS.get(name, f"{name} not set")
    return f"{value:.10g}" if isinstance(value, float) else str(value)
