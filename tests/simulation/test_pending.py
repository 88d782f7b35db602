"""The compiled engine's heap, against the standard library's."""

import heapq

import numpy as np
import pytest

from telsim.simulation.compiled.pending import ROW, pop, push


@pytest.mark.parametrize("instants", [1, 4, 10**9])
def test_events_leave_in_order_however_many_share_an_instant(instants):
    rng = np.random.default_rng(instants)
    heap, expected = np.full(ROW * 602, np.nan), []
    # The heap grows for a while, and then runs empty.
    for serial, chance in enumerate([0.75] * 600 + [0.0] * 600):
        if rng.random() < chance:
            start = rng.choice([0.0, 1.0, np.inf])
            event = tuple(map(float, (rng.integers(instants), start, serial, *rng.random(3))))
            push(heap, len(expected), event)
            heapq.heappush(expected, event)
        elif expected:
            assert tuple(heap[:ROW]) == expected[0]
            pop(heap, len(expected))
            heapq.heappop(expected)
    assert not expected
