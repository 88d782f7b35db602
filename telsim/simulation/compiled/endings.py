"""Put call endings in order among the arrivals, once, for every run that shares the stream.

Routing needs no clock: it only has to know which calls end before each arrival. That does not
depend on which calls were admitted, so it is worked out as if all were, and without a heap.

Each call gets a slot in a list. First come the calls that outlast the block, then those that end
in it, in order. A run writes a call's route in its slot, and reads the endings off in sequence.
"""

from typing import NamedTuple

import numpy as np

from telsim.network.arrays import Floats
from telsim.simulation.traffic.stream import Block, Int32s
from telsim_models.jit import compiled

# Indices are cast to unsigned so that numba leaves out its test for negative ones.
_u = np.uint32


class Ordered(NamedTuple):
    start: Floats
    stream: Int32s
    duration: Floats
    #: The new slot of each call that outlasted the block before, then of each arrival.
    slot: Int32s
    #: The calls in slots first_ending[i] up to first_ending[i + 1] end just before call i starts.
    #: One more range holds those that end after the last arrival, up to the end of the block.
    first_ending: Int32s
    #: Only if the order is `timed`: when the call in each slot ends, and when it started.
    end: Floats = np.empty(0)
    began: Floats = np.empty(0)

    def copy(self) -> "Ordered":
        """One that stays good after the next block has been ordered."""
        reused = ("slot", "first_ending", "end", "began")
        return self._replace(**{name: getattr(self, name).copy() for name in reused})


class EndingOrder:
    """Orders one block after another, in memory that it keeps, since fresh pages are slow."""

    def __init__(self, timed: bool = False) -> None:
        """If `timed`, the calls that end between two arrivals are put in order of time too."""
        self._timed = timed
        #: If `timed`, when each call that outlasted the last block started, by slot.
        self.starts: Floats = np.empty(0)
        #: When each call that outlasted the last block will end, by slot.
        self.ends: Floats = np.empty(0)
        self._numbers, self._times = np.empty((5, 0), np.int32), np.empty((4, 0))

    def order(self, block: Block) -> Ordered:
        """Give slots to a block's calls and earlier ones. They are good until the next block."""
        size = len(self.ends) + len(block.start) + 3
        if size > self._times.shape[1]:
            size += size // 16
            self._numbers, self._times = np.empty((5, size), np.int32), np.empty((4, size))
        earlier = self.ends.copy() if self._timed else self.ends
        slot, first_ending, self.ends = _assign_slots(
            block.start, block.duration, block.end, self.ends, self._numbers, self._times
        )
        ordered = Ordered(block.start, block.stream, block.duration, slot, first_ending)
        return self._with_times(ordered, earlier) if self._timed else ordered

    def _with_times(self, ordered: Ordered, earlier: Floats) -> Ordered:
        slots, lasting = len(ordered.slot), len(self.ends)
        call, (end, began) = self._numbers[1, :slots], self._times[2:, :slots]
        _note_times(
            ordered.slot, earlier, self.starts, ordered.start, ordered.duration, call, end, began
        )
        if not _sort_nearly_sorted(ordered.slot, lasting, call, end, began):
            order = lasting + np.argsort(end[lasting:], kind="stable")
            ordered.slot[call[order]] = np.arange(lasting, slots)
            end[lasting:], began[lasting:] = end[order], began[order]
        self.starts = began[:lasting].copy()
        return ordered._replace(end=end, began=began)


@compiled
def _note_times(
    slot: Int32s,
    ends: Floats,
    starts: Floats,
    start: Floats,
    duration: Floats,
    call: Int32s,
    end: Floats,
    began: Floats,
) -> None:
    """Fill in the last three for each slot. `ends` and `starts` are those of earlier calls."""
    earlier = len(ends)
    for each in range(earlier):
        own = _u(slot[each])
        call[own], end[own], began[own] = each, ends[each], starts[each]
    for each in range(len(start)):
        own = _u(slot[earlier + each])
        call[own], end[own], began[own] = earlier + each, start[each] + duration[each], start[each]


@compiled
def _sort_nearly_sorted(slot: Int32s, first: int, call: Int32s, end: Floats, began: Floats) -> bool:
    """A stable insertion sort by `end`, from slot `first`. It gives up, with False, if slow."""
    moves = 0
    for each in range(first + 1, len(end)):
        number, time, start, place = call[each], end[each], began[each], _u(each)
        if end[_u(each - 1)] <= time:
            continue
        while place > first and end[_u(place - 1)] > time:
            before = _u(place - 1)
            call[place], end[place], began[place] = call[before], end[before], began[before]
            slot[_u(call[place])], place = place, before
        call[place], end[place], began[place], slot[_u(number)] = number, time, start, place
        moves += each - int(place)
        if moves > 8 * len(end):
            return False
    return True


@compiled
def _assign_slots(
    start: Floats, duration: Floats, until: float, ends: Floats, numbers: Int32s, times: Floats
) -> tuple[Int32s, Int32s, Floats]:
    earlier, calls = len(ends), len(start)
    slot, due, place, first = numbers[0], numbers[1], numbers[2], numbers[3][: calls + 3]
    # `ends` may lie in `later_ends`. Each is read before anything is written over it.
    due_ends, later_ends = times[0], times[1]
    dues = laters = 0
    for each in range(earlier + calls):
        end = (
            ends[each]
            if each < earlier
            else start[_u(each - earlier)] + duration[_u(each - earlier)]
        )
        # Written to both lists and kept in one, since a branch here would be a coin toss.
        due[_u(dues)], due_ends[_u(dues)] = each, end
        slot[each], later_ends[_u(laters)] = laters, end
        dues += end <= until
        laters += end > until

    # A counting sort by the first arrival at or after each end.
    _arrivals_before(due_ends[:dues], start, place, numbers[4][: calls + 2])
    first[:] = 0
    for each in range(dues):
        # Even a call of no length ends after its own start.
        place[each] = max(place[each], due[each] - earlier + 1)
        first[_u(place[each] + 2)] += 1
    _accumulate(first, laters)
    for each in range(dues):
        bucket = _u(place[each] + 1)
        slot[_u(due[each])] = first[bucket]
        first[bucket] += 1
    return slot[: earlier + calls], first, later_ends[:laters]


@compiled
def _arrivals_before(times: Floats, start: Floats, place: Int32s, before: Int32s) -> None:
    """Set `place` to `np.searchsorted(start, times)`, by a grid of one cell for each arrival."""
    calls = len(start)
    if calls == 0:
        place[: len(times)] = 0
        return
    origin, span = start[0], start[-1] - start[0]
    cells_per_second = calls / span if span else 0.0
    before[:] = 0
    for call in range(calls):
        before[_u(np.int32((start[call] - origin) * cells_per_second + 1))] += 1
    _accumulate(before, 0)
    for each in range(len(times)):  # A loop of its own, which the processor does four at a time.
        place[each] = np.int32(
            min(max((times[each] - origin) * cells_per_second + 1, 1), calls + 1)
        )
    for each in range(len(times)):
        time, cell = times[each], place[each]
        low = np.int64(_u(before[_u(cell - 1)]))
        if low + 4 >= calls or start[low + 4] < time:
            place[each] = low + np.searchsorted(start[low : before[cell]], time)
        else:
            # Four comparisons cost less than one mispredicted branch.
            found = low
            for step in range(4):
                found += start[low + step] < time
            place[each] = found


@compiled
def _accumulate(counts: Int32s, total: int) -> None:
    for each in range(len(counts)):
        total += counts[each]
        counts[each] = total


@compiled
def move_to_slots(by_slot: Int32s, before: Int32s, ordered: Ordered) -> None:
    """Put what was kept for each call that outlasted the block before in that call's new slot."""
    for each in range(len(ordered.slot) - len(ordered.start)):
        by_slot[_u(ordered.slot[each])] = before[each]
