"""The one table reader: it finds the header or the matrix in a grid, and reads checked cells."""

import difflib
import math
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from telsim.errors import MAX_PROBLEMS, InputError, notice, refuse
from telsim.files.grids import HEADER_WITHIN, Grid, Line, Value, as_text, read_grids
from telsim.files.layouts import Layout, key
from telsim.files.names import Names, folded
from telsim.files.numbers import clock_seconds, decimal_mark, parse_number, seconds_per_unit
from telsim.network.limits import MAX_SWITCHES, check_limit
from telsim.network.topology import MAX_TRUNKS

_BLANKS = {"", "-", "--", "–", "—"}
_TOTAL = re.compile(r"(grand |sub-? ?|row |column )?(totals?|sum|summe|gesamt|all|σ|∑)( .*)?:?")
_FLAGS = dict.fromkeys(["1", "true", "yes", "y", "t", "x", "on", "wahr", "vrai"], True) | (
    dict.fromkeys(["0", "false", "no", "n", "f", "off", "falsch", "faux"], False)
)
_TEXT_COLUMNS = {"from", "to", "origin", "destination", "name", "sector", "period", "route"}


class Cell(NamedTuple):
    value: Value
    row: int
    column: str

    @property
    def text(self) -> str:
        return as_text(self.value)

    @property
    def blank(self) -> bool:
        return self.value in _BLANKS


Row = dict[str, Cell]


class Table:
    """A grid read as one kind of table: a list of rows, each of cells under plain column names.

    The methods that read a cell note any fault and return None, so that `check` can report all
    of a file's faults at once.
    """

    def __init__(self, grid: Grid, layout: Layout) -> None:
        self.grid, self.layout, self.source = grid, layout, grid.source
        self.problems: list[str] = []
        self._faulty: set[Cell] = set()
        self.headings: dict[str, str] = {}
        self.rows: list[Row] = []
        start = find_header(grid.lines, layout)
        self.is_matrix = start is None
        if start is None and (start := find_matrix(grid.lines, layout)) is None:
            raise InputError(no_header(grid, layout))
        self.title = " ".join(as_text(cell) for _, cells in grid.lines[:start] for cell in cells)
        if self.is_matrix:
            self._read_matrix(grid.lines[start], grid.lines[start + 1 :])
        else:
            self._read_list(grid.lines[start], grid.lines[start + 1 :])

    @classmethod
    def read(cls, path: Path, layout: Layout) -> "Table":
        return cls(choose_grid(read_grids(path), layout, path), layout)

    def check(self) -> None:
        refuse(self.problems)

    def fault(self, cell: Cell, problem: str) -> None:
        """Note a problem, worded to follow the cell's value."""
        shown = cell.text if len(cell.text) <= 60 else cell.text[:57] + "..."
        place = f"{self.source}, row {cell.row}, column {cell.column}"
        # A matrix's heading serves many cells, but is wrong only once.
        if cell not in self._faulty:
            self._faulty.add(cell)
            self.problems.append(f"{place}: {repr(shown) if shown else 'the cell'} {problem}")

    def number(
        self, cell: Cell, least: float = 0.0, *, needed: bool = False, whole: bool = False
    ) -> float | None:
        if cell.blank:
            if needed:
                self.fault(cell, "is blank; give a number, or remove the row")
            return None
        try:
            value = self._parse(cell.value, whole)
        except InputError as error:
            self.fault(cell, str(error))
            return None
        if value < least:
            wrong = "is negative" if value < 0 else "is too small"
            self.fault(cell, f"{wrong}; give {least:g} or more")
            return None
        return value

    def count(self, cell: Cell, *, needed: bool = False) -> int | None:
        value = self.number(cell, needed=needed, whole=True)
        if value is None:
            return None
        if value > MAX_TRUNKS:
            self.fault(cell, f"is over the limit of {MAX_TRUNKS:,}; check its unit")
        # A spreadsheet's arithmetic leaves values such as 23.999999999999996.
        elif abs(value - round(value)) > 1e-9:
            self.fault(cell, f"is not a whole number; give {int(value)} or {int(value) + 1}")
        else:
            return round(value)
        return None

    def seconds(self, cell: Cell, least: float) -> float | None:
        """A length of time: a number in the heading's unit, or m:ss."""
        if (clock := clock_seconds(cell.text)) is not None:
            return self.number(cell._replace(value=clock), least)
        unit = seconds_per_unit(cell.column)
        value = self.number(cell, least / unit)
        return None if value is None else value * unit

    def flag(self, cell: Cell, default: bool) -> bool:
        if not cell.blank and cell.text.casefold() not in _FLAGS:
            self.fault(cell, "is neither yes nor no; write one of those")
        return _FLAGS.get(cell.text.casefold(), default)

    def switch(self, cell: Cell, names: Names) -> str | None:
        """The switch that a cell names. Names that are growing take in a new one."""
        text = cell.text
        if (name := names.find(text)) is not None:
            if name != text and names.growing:
                notice(f"{self.source}: {text!r} is taken to be the switch {name!r}")
            return name
        if not text:
            self.fault(cell, "is blank; name a switch")
        elif ">" in text:
            self.fault(cell, "holds '>', which separates a route's switches; rename the switch")
        elif names.growing:
            names.add(text)
            check_limit(len(names.listed()), MAX_SWITCHES, "switches", self.source)
            return text
        else:
            self.fault(cell, f"is not a known switch. {self.hint(text, names)}")
        return None

    def hint(self, text: str, names: Names) -> str:
        # The search for the nearest name is slow, and later problems are only counted.
        return names.hint(text) if len(self.problems) < MAX_PROBLEMS else ""

    def _parse(self, value: Value, whole: bool) -> float:
        if isinstance(value, float) and math.isfinite(value):
            return value
        text = as_text(value)
        if text.isdecimal() and len(text) < 16:
            return float(text)
        return parse_number(text, self._mark, self.grid.separator, whole)

    @cached_property
    def _mark(self) -> str | None:
        return decimal_mark(
            cell.value
            for row in self.rows
            for column, cell in row.items()
            if isinstance(cell.value, str) and column.rstrip("0123456789") not in _TEXT_COLUMNS
        )

    def _read_list(self, header: Line, body: list[Line]) -> None:
        titles = [as_text(cell) for cell in header[1]]
        positions = column_positions(header, self.layout, self.source)
        self._mention_unused(header, positions)
        self.headings = {column: titles[at] for column, at in positions.items()}
        absent = {column: Cell("", 0, column) for column in self.layout.columns}
        needed = [positions[need] for need in self.layout.needs[:2] if need in positions]
        for number, cells in body:
            if (cells == header[1] and len(cells) > 1) or is_aside(cells, needed):
                continue
            if len(cells) > len(titles):
                self.fault(
                    Cell(cells[-1], number, str(len(cells))),
                    "has no heading; add one, or put quotation marks round a value that holds "
                    f"{self.grid.separator or ','!r}",
                )
                continue
            cells = cells + [""] * (len(titles) - len(cells))
            found = {
                column: Cell(cells[at], number, titles[at]) for column, at in positions.items()
            }
            self.rows.append(absent | found)

    def _mention_unused(self, header: Line, positions: dict[str, int]) -> None:
        free = [column for column in self.layout.columns if column not in positions]
        unused = []
        for at, cell in enumerate(header[1]):
            if at in positions.values() or cell == "":
                continue
            if near := difflib.get_close_matches(key(cell), free, n=1, cutoff=0.8):
                problem = f"is not a known column. Did you mean {near[0]!r}? If not, rename it"
                self.fault(Cell(cell, header[0], str(at + 1)), problem)
            else:
                unused.append(repr(as_text(cell)))
        if unused:
            notice(f"{self.source}: left out the columns {', '.join(unused[:10])}")

    def _read_matrix(self, header: Line, body: list[Line]) -> None:
        assert self.layout.matrix is not None
        down, across, inside = self.layout.matrix
        margin = _margin(body)
        labels = _labels(header[1], body)
        corner = " ".join(as_text(cell) for cell in labels[: margin + 1])
        self.headings = {down: corner, across: corner, inside: corner}
        if re.fullmatch(r"(to|dest\w*)\W+(from|orig\w*|source)", corner.strip().casefold()):
            down, across = across, down
        absent = {column: Cell("", 0, column) for column in self.layout.columns}
        for number, cells in body:
            if len(cells) <= margin + 1:
                continue
            if len(cells) > len(labels):
                self.fault(Cell(cells[-1], number, str(len(cells))), "has no heading; add one")
            elif not is_total(cells[margin]):
                start = Cell(cells[margin], number, str(margin + 1))
                for at in range(margin + 1, len(cells)):
                    cell = Cell(cells[at], number, as_text(labels[at]) or str(at + 1))
                    if not cell.blank and not is_total(labels[at]):
                        end = Cell(labels[at], header[0], str(at + 1))
                        self.rows.append(absent | {down: start, across: end, inside: cell})


def choose_grid(grids: list[Grid], layout: Layout, path: Path) -> Grid:
    """The one sheet of a workbook that holds this kind of table."""
    named = [grid for grid in grids if layout.is_called(grid.name)]
    listed = [grid for grid in grids if find_header(grid.lines, layout) is not None]
    square = [grid for grid in grids if find_matrix(grid.lines, layout) is not None]
    fitting = named or listed or square or grids[:1]
    if len(fitting) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(grid.name for grid in fitting)} could each be the "
            f"{layout.name}; keep one, or use telsim import, which reads demand sheets as periods"
        )
    return fitting[0]


def find_header(lines: Sequence[Line], layout: Layout) -> int | None:
    """The position of the first line that has every needed column."""
    for position, (_, cells) in enumerate(lines[:HEADER_WITHIN]):
        if not layout.lacks(_columns(cells, layout)):
            return position
    return None


def find_matrix(lines: Sequence[Line], layout: Layout) -> int | None:
    """The position of a line of names, most of which also start the lines below it."""
    for position, (_, cells) in enumerate(lines[:HEADER_WITHIN] if layout.matrix else ()):
        body = lines[position + 1 : position + MAX_SWITCHES + 2]
        margin = _margin(body)
        labels = _labels(cells, body)[margin + 1 :]
        across = [folded(as_text(cell)) for cell in labels if cell != "" and not is_total(cell)]
        down = {folded(as_text(row[margin])) for _, row in body if len(row) > margin}
        shared = len(down.intersection(across))
        if len(set(across)) > 1 and shared > min(len(across), len(down)) / 2:
            return position
    return None


def column_positions(header: Line, layout: Layout, source: str) -> dict[str, int]:
    """Where each column is. Of two headings for one column, its plain name wins."""
    number, cells = header
    candidates: dict[str, list[int]] = {}
    for at, cell in enumerate(cells):
        if column := layout.column(cell):
            candidates.setdefault(column, []).append(at)
    positions = {}
    for column, found in candidates.items():
        plain = [at for at in found if key(cells[at]) == column] or found
        if len(plain) > 1:
            first, second = (f"{at + 1} ({as_text(cells[at])!r})" for at in plain[:2])
            raise InputError(
                f"{source}, row {number}: columns {first} and {second} could both be {column}; "
                f"call one of them {column!r}, and the other something else"
            )
        positions[column] = plain[0]
    return positions


def no_header(grid: Grid, layout: Layout) -> str:
    """Why no line of a grid is this kind of table's header."""
    wanted = ",".join(need.split()[0] for need in layout.needs)
    if not grid.lines:
        return f"{grid.source} is empty; it needs a header such as {wanted}"
    number, cells = max(grid.lines[:HEADER_WITHIN], key=lambda line: len(_columns(line[1], layout)))
    if not (found := _columns([cell for cell in cells if len(key(cell)) > 1], layout)):
        matrix = ", or a matrix with the same switches across and down" if layout.matrix else ""
        return f"{grid.source} has no header; it needs a first row such as {wanted}{matrix}"
    missing = layout.lacks(found | _columns(cells, layout))[0]
    others = {key(cell): as_text(cell) for cell in cells if not layout.column(cell)}
    near = difflib.get_close_matches(missing, others, n=1)
    hint = f"Did you mean {missing!r} for {others[near[0]]!r}?" if near else f"It needs {wanted}"
    return f"{grid.source}, row {number}: there is no column {missing!r}. {hint}"


def is_total(cell: Value) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell.casefold()))


def is_aside(cells: Sequence[Value], needed: list[int]) -> bool:
    """Whether a row under the header is a comment, a rule, a footnote or a total."""
    texts = [as_text(cell) for cell in cells if cell != ""]
    first = texts[0]
    if first == "#" or first.startswith("# "):
        return True
    if len(needed) < 2:
        return False
    if all(re.fullmatch(r"[-=+_:]{3,}", text) for text in texts):
        return True
    if len(texts) == 1 and re.match(r"[#*(]|\S+:|\S+ \S+ ", first):
        return True
    names = [cells[at] for at in needed if at < len(cells) and cells[at] not in _BLANKS]
    return len(names) < 2 and any(map(is_total, texts[:2]))


def _columns(cells: Sequence[Value], layout: Layout) -> set[str]:
    return {column for cell in cells[:200] if (column := layout.column(cell))}


def _margin(body: Sequence[Line]) -> int:
    """How many empty columns lie to the left of a matrix."""
    starts = (next(at for at, cell in enumerate(row) if cell != "") for _, row in body[:20])
    return min(starts, default=0)


def _labels(header: list[Value], body: Sequence[Line]) -> list[Value]:
    """A matrix's top row, with the corner cell put back where R leaves it out."""
    first = body[0][1] if body else []
    cornerless = header[0] != "" and first[:1] == header[:1]
    return ["", *header] if cornerless else header
