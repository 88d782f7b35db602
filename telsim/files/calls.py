"""Call records to replay."""

from pathlib import Path

import numpy as np
import pandas as pd

from telsim.files.grids import frame_grid
from telsim.files.layouts import CALLS
from telsim.files.names import Names
from telsim.files.tables import Table
from telsim.network.calls import CallRecords
from telsim.network.topology import Network


def read_calls(source: "str | Path | pd.DataFrame", network: Network) -> CallRecords:
    """The calls in a file or a frame, in their order, under the network's own switch positions."""
    if isinstance(source, pd.DataFrame):
        table = Table(frame_grid(source, "calls"), CALLS)
    else:
        table = Table.read(Path(source), CALLS)
    names = Names(network.names)
    rows = [
        (
            table.number(row["start"], needed=True),
            network.switch_index.get(table.switch(row["origin"], names) or ""),
            network.switch_index.get(table.switch(row["destination"], names) or ""),
            table.number(row["duration"], needed=True),
        )
        for row in table.rows
    ]
    table.check()
    return CallRecords(network.names, *np.array(rows, dtype=float).reshape(-1, 4).T.copy())
