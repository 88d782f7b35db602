"""A run's calls and trunk use, summed in bins of time."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from telsim.network.arrays import Floats
from telsim.routing.layout import Layout
from telsim.simulation.tally import Tally

MAX_BINS = 240
_ROUND_SECONDS = (1, 2, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600)


class Counts(NamedTuple):
    #: Calls connected on their pair's first route, and on any other.
    direct: int
    overflow: int
    blocked: int
    dropped: int


@dataclass(frozen=True, eq=False)
class Bin:
    counts: Counts
    # For each group, means over the bin: trunks in use, those held by overflow calls, and
    # those in service.
    busy: Floats
    overflow: Floats
    trunks: Floats

    @classmethod
    def of(cls, tally: Tally, layout: Layout) -> "Bin":
        later = layout.rank > 0
        counts = (tally.calls[~later], tally.calls[later], tally.blocked, tally.dropped)
        erlangs = tally.call_seconds / tally.seconds
        return cls(
            counts=Counts(*(int(each.sum()) for each in counts)),
            busy=np.asarray(erlangs @ layout.incidence),
            overflow=np.asarray((erlangs * later) @ layout.incidence),
            trunks=tally.trunk_seconds / tally.seconds,
        )


def bin_width(length: float) -> float:
    """A round number of seconds that cuts `length` into at most `MAX_BINS`."""
    least = length / MAX_BINS
    return float(next((s for s in _ROUND_SECONDS if s >= least), 3600 * math.ceil(least / 3600)))
