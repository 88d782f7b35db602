"""A heap of the events that the call stream does not foresee.

They are redials, the ends of calls that were redialled, and the ends of dropped calls. Each is a
row of floats, and its first three order it. A row has four children, so that few rows must move.
"""

from typing import Any

from telsim.simulation.compiled.numba_extensions import inlined

#: `START` is when an ending call started, and infinite for a redial, which so comes after the
#: endings of its instant. `WHAT` is an ending's path, or a redial's stream.
TIME, START, ORDER, WHAT, DURATION, ATTEMPT = range(ROW := 6)


@inlined
def _precedes(heap: Any, one: int, other: int) -> Any:
    column = TIME
    while column < ORDER and heap[ROW * one + column] == heap[ROW * other + column]:
        column += 1
    return heap[ROW * one + column] < heap[ROW * other + column]


@inlined
def _earliest_child(heap: Any, place: int, last: int) -> Any:
    """Row `last` stands in for any children that are missing."""
    first = 4 * place + 1
    third, fourth = min(first + 2, last), min(first + 3, last)
    a, b = heap[ROW * first + TIME], heap[ROW * (first + 1) + TIME]
    c, d = heap[ROW * third + TIME], heap[ROW * fourth + TIME]
    if (a == b) | (c == d) | (min(a, b) == min(c, d)):
        for child in range(first + 1, fourth + 1):
            if _precedes(heap, child, first):
                first = child
        return first
    # Arithmetic, since each branch here would be a coin toss.
    left, right = first + (b < a), third + (d < c)
    return left + (right - left) * (min(c, d) < min(a, b))


@inlined
def _copy(heap: Any, source: int, target: int) -> None:
    for column in range(ROW):
        heap[ROW * target + column] = heap[ROW * source + column]


@inlined
def push(heap: Any, size: int, event: tuple[float, ...]) -> None:
    """Add a row to a heap of `size` rows, with room for two more."""
    place, new = size, size + 1
    for column in range(ROW):
        heap[ROW * new + column] = event[column]
    while place > 0 and _precedes(heap, new, (place - 1) // 4):
        _copy(heap, (place - 1) // 4, place)
        place = (place - 1) // 4
    _copy(heap, new, place)


@inlined
def pop(heap: Any, size: int) -> None:
    """Remove the first of `size` rows."""
    place, last = 0, size - 1
    while 4 * place + 1 < last:
        child = _earliest_child(heap, place, last)
        if not _precedes(heap, child, last):
            break
        _copy(heap, child, place)
        place = child
    _copy(heap, last, place)
