"""What a study found: all that its report is drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from telsim import notebook_html
from telsim.errors import InputError
from telsim.simulation.measurement.result import Result, with_interval
from telsim.studies.execution.store import Record, Store, dumps, loads
from telsim.studies.labels import select, varying, with_derived

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

STUDY_FILE, RUNS_FOLDER = "study.json", "runs"


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What a study found. `result` gives any one of its runs in full, and `plot` draws them.

    Attributes:
        kind: "thesis", "grid", "tournament" or "instability".
        answer: The answer in words, one paragraph in each entry.
        results: One row for each run, as in `results.csv`.
        tables: Whatever else the study worked out, by name, as in the folder `tables`.
        about: The scenario, seed, settings, versions and notices.
    """

    kind: str
    answer: list[str]
    results: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    about: Record
    _facts: Record
    _store: Store

    def __repr__(self) -> str:
        return "\n\n".join(self.answer)

    def _repr_html_(self) -> str:
        from telsim.report.page import kind_of_report
        from telsim.report.style import themed

        report = kind_of_report(self)
        shown = notebook_html.paragraph(report.answer(self))
        with themed():
            picture = report.opening(self).picture
            shown += notebook_html.image(picture.source, picture.caption)
        shown += "".join(map(notebook_html.paragraph, self.answer))
        # Other kinds have too many runs for their first few to mean anything.
        if self.kind != "grid":
            return shown
        names = varying(self.results)
        rows = [
            (*(row[name] for name in names), *with_interval(row))
            for row in self.results.to_dict("records")
        ]
        return shown + notebook_html.table((*names, "blocking", "99% interval"), rows, len(names))

    @cached_property
    def figures(self) -> "dict[str, Figure]":
        """The report's matplotlib figures, by their names in `figures/`, the key one first."""
        from telsim.report.fonts import fit_fonts
        from telsim.report.page import outline, pictures
        from telsim.report.style import themed

        with themed():
            figures = {picture.name: picture.figure for picture in pictures(*outline(self))}
            for figure in figures.values():
                fit_fonts(figure)
        return figures

    def plot(
        self,
        x: str | None = None,
        hue: str | Sequence[str] | None = None,
        y: str = "blocking",
        ax: "Axes | None" = None,
        **labels: Any,
    ) -> "Axes":
        """Draw one column of `results` against another, with 99% intervals, and return the axes.

        Each point is one run. Runs are never averaged: if several would share a point, the error
        says how they differ.

        Args:
            x: The column along the bottom, such as "scale", "reserve", a policy's parameter or
                "class". By default, one that the study varies.
            hue: The column, or list of columns, whose values each get a line. With no `x` either,
                all the others that the study varies.
            y: The column to show, such as "blocking", "vs_baseline" or "utilisation".
            ax: The matplotlib axes to draw on. Without them, a new figure is made.
            **labels: Draw only the runs with these values, as in `period="day"`, `reserve=[0, 2]`
                or `call_class="video"`.
        """
        from telsim.report.plot import plot

        return plot(self, x, hue, y, ax, labels)

    def result(self, **labels: Any) -> Result:
        """The full result of the one run whose row in `results` has these values.

        Args:
            **labels: Columns of `results` with their values, such as `routes="own", scale=1.3`.
                A value may be written as it was given to `study`.
        """
        rows = select(self.results, labels)
        if rows["run"].nunique() > 1:
            loose = " or ".join(varying(rows))
            raise InputError(f"{rows['run'].nunique()} runs match; also give {loose or 'heat'}")
        if (stored := self._store.get(rows["run"].iloc[0])) is None:
            raise InputError(f"that run is no longer in {self._store.folder}; run the study again")
        return Result(**stored["value"])


def study_from(record: Record, store: Store) -> Study:
    facts = record["facts"]
    curves = facts.get("params", {})
    results = with_derived(record["results"], curves)
    tables = {name: with_derived(rows, curves) for name, rows in record["tables"].items()}
    return Study(record["kind"], record["answer"], results, tables, record["about"], facts, store)


def study_text(study: Study) -> str:
    """The contents of `study.json`."""
    names = ("kind", "answer", "about", "results", "tables")
    return dumps({name: getattr(study, name) for name in names} | {"facts": study._facts}) + "\n"


def open_study(folder: Path) -> Study:
    path = folder / STUDY_FILE
    try:
        return study_from(loads(path.read_bytes(), path), Store(folder / RUNS_FOLDER))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged; move it, and run the study again") from None
