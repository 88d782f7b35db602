"""Put call endings in order among the arrivals, once, for every run that shares the stream.

Routing needs no clock: it only has to know which calls end before each arrival. That does not
depend on which calls were admitted, so it is worked out as if all were, and without a heap.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from telsim.network.arrays import Floats
from telsim.simulation.stream import Block, Int32s


class Ordered(NamedTuple):
    """A block of calls. Each has a slot, which names it until it ends and is then used again."""

    start: Floats
    pair: Int32s
    duration: Floats
    slot: Int32s
    #: The slots ending[first_ending[i]:first_ending[i + 1]] end just before call i starts;
    #: one more range holds those that end after the last call, up to the end of the block.
    first_ending: Int32s
    ending: Int32s


class Slots:
    """The calls that have started and not yet ended."""

    def __init__(self) -> None:
        #: When each slot's call ends; infinite for an empty slot.
        self.ends = np.empty(0)
        self._empty = np.empty(0, np.int32)
        self._empty_count = 0

    def order(self, block: Block) -> Ordered:
        if len(block.start) > self._empty_count:
            self._grow(len(block.start) - self._empty_count)
        self._empty_count -= len(block.start)
        slot = self._empty[self._empty_count : self._empty_count + len(block.start)].copy()
        freed = self._empty[self._empty_count :]
        count = _occupy_and_free(block.start, block.duration, slot, block.end, self.ends, freed)
        self._empty_count += count
        first, ending = _sort_endings(block.start, block.duration, slot, freed[:count], self.ends)
        return Ordered(block.start, block.pair, block.duration, slot, first, ending)

    def _grow(self, needed: int) -> None:
        size = len(self.ends)
        larger = size + needed + (size + needed) // 16
        self.ends = np.concatenate([self.ends, np.full(larger - size, np.inf)])
        empty = np.concatenate([self._empty[: self._empty_count], np.arange(size, larger)])
        # One spare entry, which the branch-free scan may write.
        self._empty = np.zeros(larger + 1, np.int32)
        self._empty[: len(empty)], self._empty_count = empty, len(empty)


# Indices are cast to unsigned so that numba leaves out its test for negative ones.
_u = np.uint32


@njit(cache=True)
def _occupy_and_free(
    start: Floats, duration: Floats, slot: Int32s, until: float, ends: Floats, freed: Int32s
) -> int:
    for call in range(len(start)):
        ends[_u(slot[call])] = start[call] + duration[call]
    count = 0
    for each in range(len(ends)):
        freed[_u(count)] = each
        count += ends[each] <= until
    return count


@njit(cache=True)
def _sort_endings(
    start: Floats, duration: Floats, slot: Int32s, due: Int32s, ends: Floats
) -> tuple[Int32s, Int32s]:
    """A counting sort of the `due` slots by the first arrival at or after their end."""
    calls = len(start)
    place = _places(start, due, ends)
    # A call of no length ends after its own start, not before.
    for call in range(calls):
        if duration[call] == 0:
            place[np.searchsorted(due, slot[call])] = call + 1
    first = np.zeros(calls + 3, np.int32)
    for each in range(len(due)):
        first[_u(place[each] + 2)] += 1
    total = 0
    for call in range(calls + 3):
        total += first[call]
        first[call] = total
    ending = np.empty(len(due), np.int32)
    for each in range(len(due)):
        bucket = _u(place[each] + 1)
        ending[_u(first[bucket])] = due[each]
        first[bucket] += 1
        ends[_u(due[each])] = np.inf
    return first, ending


@njit(cache=True)
def _places(start: Floats, due: Int32s, ends: Floats) -> Int32s:
    """For each due slot, how many calls start before it ends: a grid lookup, then a short search."""
    calls, place = len(start), np.zeros(len(due), np.int32)
    if calls == 0:
        return place
    origin, last = start[0], calls - 1
    cells_per_second = calls / (start[last] - origin) if start[last] > origin else 0.0
    before = np.zeros(calls + 2, np.int32)
    for call in range(calls):
        before[_u(min((start[call] - origin) * cells_per_second, calls)) + 1] += 1
    total = 0
    for cell in range(calls + 2):
        total += before[cell]
        before[cell] = total
    for each in range(len(due)):
        end = ends[_u(due[each])]
        cell = _u(min(max((end - origin) * cells_per_second, 0.0), calls))
        low, high = before[cell], before[cell + 1]
        if high - low > 4 or low + 4 > calls:
            place[each] = low + np.searchsorted(start[low:high], end)
        else:
            # Four comparisons cost less than one mispredicted branch.
            found = low
            for step in range(4):
                found += start[_u(low + step)] < end
            place[each] = found
    return place
