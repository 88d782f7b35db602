"""One look for every figure: colour-blind safe, with users' names drawn as plain text."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from telsim.report.fonts import fit_fonts

# Okabe and Ito's palette, less its yellow, which is too faint on white; then Paul Tol's wine.
COLOURS = ("#000000", "#E69F00", "#56B4E9", "#CC79A7", "#0072B2", "#009E73", "#D55E00", "#882255")
MARKERS = "osD^vP*X<>h"
_DASHES = ((), (4, 2), (1, 1.5))
GREY = "#666666"
WIDTH, DPI = 9.0, 130
LONGEST_LABEL = 48


@dataclass(frozen=True)
class Look:
    color: str
    marker: str
    #: Lengths of dash and gap; none for a solid line.
    dashes: tuple[float, ...] = ()


def looks(names: Iterable[str]) -> dict[str, Look]:
    """A colour and a marker for each name. A colour that is used again has dashed lines."""
    return {
        name: Look(
            COLOURS[number % len(COLOURS)],
            MARKERS[number % len(MARKERS)],
            _DASHES[number // len(COLOURS) % len(_DASHES)],
        )
        for number, name in enumerate(dict.fromkeys(names))
    }


def plain(text: object, longest: int = LONGEST_LABEL) -> str:
    """A user's text for a label: `$` is not mathematics, and a leading `_` does not hide it."""
    label = " ".join(str(text).split())
    if len(label) > longest:
        label = f"{label[: longest // 2]}…{label[-((longest - 1) // 2) :]}"
    return ("\u200b" if label.startswith("_") else "") + label.replace("$", r"\$")


@contextmanager
def themed() -> Iterator[None]:
    """Draw and save inside this. It leaves the user's own matplotlib settings as they were."""
    settings: Any = {**sns.axes_style("whitegrid"), **sns.plotting_context("notebook", 0.9)}
    settings |= {"grid.color": "#e6e6e6", "legend.frameon": False, "lines.markersize": 5}
    # An SVG names all these fonts, since its reader may lack the first.
    settings |= {"font.family": "sans-serif", "font.sans-serif": ["DejaVu Sans", "Verdana"]}
    settings |= {"text.usetex": False, "text.parse_math": True}
    # A fixed height for titles spares the layout from measuring every tick again.
    settings |= {"axes.titley": 1.0}
    with mpl.rc_context(settings), warnings.catch_warnings():
        # A name in a script that no installed font has is still whole in the page's tables.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


class PaperFigure(Figure):
    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Text stays text, in fonts that journals accept. The same figure gives the same bytes."""
        with mpl.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "telsim"}):
            super().savefig(*arguments, **options)


class ReportFigure(PaperFigure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only once pyplot has been used."""
        with themed():
            return png(self)


def panels(
    columns: int = 1, height: float = 4.0, rows: int = 1, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot knows nothing of, and its axes in reading order."""
    figure = ReportFigure((WIDTH, height), DPI, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def png(figure: Figure) -> bytes:
    fit_fonts(figure)
    if layout := figure.get_layout_engine():
        # Left to savefig, the layout costs a whole extra drawing.
        layout.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(image := io.BytesIO(), format="png", dpi=DPI, metadata={"Software": None})
    figure.set_layout_engine(layout)
    return image.getvalue()


def vector(figure: Figure, form: str) -> bytes:
    """The figure as "svg" or "pdf"."""
    fit_fonts(figure)
    undated = {"Date" if form == "svg" else "CreationDate": None}
    figure.savefig(image := io.BytesIO(), format=form, metadata=undated)
    return image.getvalue()


def legend_below(figure: Figure) -> None:
    """One legend for all the panels."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if own := axes.get_legend():
            own.remove()
    columns = min(4, max(120 // (max(map(len, entries), default=0) + 8), 1))
    below: Any = "outside lower center"
    figure.legend(list(entries.values()), list(entries), loc=below, ncols=columns)


def as_percent(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda share, _: _tick_label(share)))


def blocking_scale(axes: Axes, which: str, values: Any, upper: Any, *, log: bool = True) -> None:
    """Label axis "x" or "y" in percent, on a log scale if `log` and `values` span decades.

    A value of zero is known only to lie below its `upper` limit, so that stands in for it.
    """
    seen = np.where(np.asarray(values) > 0, values, upper)
    seen, axis = seen[seen > 0], axes.xaxis if which == "x" else axes.yaxis
    top = float(np.asarray(upper).max(initial=0.0)) or 1.0
    if log and len(seen) and seen.max() > 30 * seen.min():
        axes.set(**{f"{which}scale": "log", f"{which}lim": (seen.min() / 2.5, top * 1.6)})
        axis.set_major_locator(LogLocator(numticks=12))
        axis.set_minor_locator(NullLocator())
    else:
        axes.set(**{f"{which}lim": (0, top * 1.08)})
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    as_percent(axis)


def _tick_label(share: float) -> str:
    digits = np.format_float_positional(round(100 * share, 9) + 0.0, trim="-")
    return f"{digits}%".replace("-", "−")
