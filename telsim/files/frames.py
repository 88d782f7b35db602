"""Between pandas tables and scenarios."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from telsim.errors import InputError
from telsim.files.folder import load
from telsim.files.grids import frame_grid
from telsim.files.plain import SCENARIO_LAYOUTS, scenario_of, tables_of
from telsim.files.tables import Table
from telsim.network.scenario import Scenario
from telsim.network.settings import Settings


def to_pandas(scenario: Scenario | str | Path) -> dict[str, pd.DataFrame]:
    """The tables that the scenario's folder would hold, keyed `trunks`, `demand` and so on."""
    tables = tables_of(load(scenario))
    return {name: pd.DataFrame(rows, columns=header) for name, (header, rows) in tables.items()}


def from_pandas(
    trunks: pd.DataFrame,
    demand: pd.DataFrame,
    routes: pd.DataFrame | None = None,
    switches: pd.DataFrame | None = None,
    measured: pd.DataFrame | None = None,
    *,
    settings: Settings | Mapping[str, Any] | None = None,
    name: str = "scenario",
) -> Scenario:
    """A scenario from frames laid out as its files may be. Errors count rows from 1."""
    frames = (switches, trunks, demand, routes, measured)
    tables = {}
    for layout, frame in zip(SCENARIO_LAYOUTS, frames, strict=True):
        if isinstance(frame, pd.DataFrame):
            tables[layout.name] = Table(frame_grid(frame, layout.name), layout)
        elif frame is not None or layout.name in ("trunks", "demand"):
            raise InputError(f"{layout.name} must be a DataFrame, not {type(frame).__name__}")
    if not isinstance(settings, Settings):
        settings = Settings.parse(settings or {}, "settings")
    return scenario_of(tables, settings=settings, name=name)
