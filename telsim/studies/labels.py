"""The columns that say what was run, and picking runs by them."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from telsim.errors import InputError, suggest

#: For each parameter's column, the name that each policy would have without that parameter.
Curves = Mapping[str, Mapping[str, str]]

#: Two runs that agree in these columns are the same run.
RUN_KEYS = ["heat", "table", "planned_for", "policy", "reserve"]
DERIVED = ("routes", "base_policy", "reserve_trunks", "reserve_percent")


def with_derived(rows: pd.DataFrame, curves: Curves) -> pd.DataFrame:
    """The rows with their labels again, in forms that sort and compare as people expect."""
    if not {"table", "policy", "reserve"} <= set(rows):
        return rows
    given = {
        name: _without_values(name, shorter)
        for names in curves.values()
        for name, shorter in names.items()
    }
    reserve = rows["reserve"]
    number = pd.to_numeric(reserve.str.rstrip("%"), errors="coerce").astype(float)
    is_percent = reserve.str.endswith("%")
    columns = (
        rows["table"],
        rows["policy"].replace(given),
        number.where(~is_percent | (number == 0)),
        number.where(is_percent | (number == 0)),
    )
    return rows.assign(**{n: c for n, c in zip(DERIVED, columns, strict=True) if n not in rows})


def _without_values(name: str, shorter: str) -> str:
    """Gives "p" from "p(k=1)" and "p", or from "p(j=1, k=1)" and "p(j=1)"."""
    if name.startswith(f"{shorter}("):
        return shorter
    shared = next(n for n, (a, b) in enumerate(zip(name, shorter, strict=False)) if a != b)
    return name[: name.rindex("(", 0, shared)]


def varying(rows: pd.DataFrame) -> list[str]:
    """The columns that say what was run, and tell these rows apart."""
    names = rows.columns[: list(rows.columns).index("offered")]
    return [name for name in names if name != "heat" and rows[name].nunique(dropna=False) > 1]


def column(rows: pd.DataFrame, name: str) -> str:
    """`name`, or the column that goes by another name than its argument does."""
    found = {"call_class": "class"}.get(name, name) if isinstance(name, str) else None
    if found is None or found not in rows:
        raise InputError(f"results has no column {name!r}. {suggest(str(name), rows.columns)}")
    return found


def select(rows: pd.DataFrame, labels: Mapping[str, Any]) -> pd.DataFrame:
    """The rows that have each label's value, or one of its list of values."""
    labels = dict(labels)
    if isinstance(labels.get("params"), Mapping):
        params = labels.pop("params").items()
        labels |= {f"param_{k}" if f"param_{k}" in rows else k: value for k, value in params}
    for name, wanted in labels.items():
        name = column(rows, name)
        several = isinstance(wanted, Iterable) and not isinstance(wanted, str | Mapping)
        # A parameter's one value may itself be a list.
        several = several and not rows[name].isin([str(wanted)]).any()
        if not (values := list(wanted) if several else [wanted]):
            raise InputError(f"{name} lists no value; give it one or more")
        rows = rows[np.logical_or.reduce([_matching(rows, name, value) for value in values])]
    return rows


def _matching(rows: pd.DataFrame, name: str, value: Any) -> "pd.Series[bool]":
    cells = rows[name]
    if numeric := pd.api.types.is_numeric_dtype(cells):
        match = cells.isna() & (value is None)
        if isinstance(value, Real):
            # A value from linspace differs in its last digits from the one that is typed.
            match = cells == value
            match |= np.isclose(cells, float(value), rtol=1e-9, atol=0) & (not match.any())
    else:
        match = cells.isin(texts := _spellings(name, value))
        if name == "policy" and not match.any():
            match = rows["base_policy"].isin(texts)
    if match.any():
        return match
    if numeric:
        numbers = [f"{number:.10g}" for number in sorted(cells.dropna().unique())]
        choices = f"Choose from {', '.join(numbers[:24])}{', ...' if numbers[24:] else '.'}"
        choices = choices if numbers else "It is blank in these runs."
    elif name == "reserve":
        choices = f"Choose from {', '.join(text or 'None' for text in cells.unique())}."
    else:
        choices = suggest(str(value), (text or "None" for text in map(str, cells.unique())))
    raise InputError(f"no such run has {name} {value!r}. {choices}")


def _spellings(name: str, value: Any) -> list[str]:
    """How the results may write a value that was given as an argument of the study."""
    if value is None:
        return ["", "None"]
    if name == "failure":
        spelt = value if isinstance(value, Mapping) else {"switch": value}
        ends = [str(end) for end in spelt.get("group", ())]
        groups = ["-".join(ends), "-".join(ends[::-1]), ">".join(ends)]
        return [str(value), f"switch {spelt.get('switch')}", *(f"group {g}" for g in groups)]
    if name == "reserve" and isinstance(value, Real):
        return [f"{value:g}", *["0%"] * (value == 0)]
    return [str(getattr(value, "name", getattr(value, "__name__", value)))]
