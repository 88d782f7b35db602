"""The routing loop. It is compiled afresh around each policy, which is inlined into it."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from telsim.routing.policy import BLOCK
from telsim.simulation.compiled.ordering import Ordered
from telsim.simulation.compiled.view import (
    FIRST_KEEP,
    FIRST_RESOURCE,
    LEGS,
    ROW,
    State,
    inlined,
    make_call,
    pointers,
)

_NOT_A_ROUTE = -2
#: There are this many null routes, each on a resource that nothing real uses.
NULLS = 3


class Ledger(NamedTuple):
    """What the loop writes that no policy may see, as arrays or pointers to them."""

    #: The route of the call in each seat, now and in the block before. A call that holds
    #: nothing has a null route, numbered after the real ones.
    route_of: Any
    route_before: Any
    #: For each route, the one resource that it holds; -1 if it holds several.
    sole: Any
    calls: Any
    booked: Any
    blocked: Any
    gapped: Any
    gaps: Any
    gap_opens: Any
    #: One number: the serial of the latest call, so that a failure can be traced to it.
    serial: Any


def policy(call: Any, *arguments: Any) -> Any:
    """Stands for the policy; `compiler` swaps the real one in."""
    raise NotImplementedError


def route_block(
    arrays: State,
    books: Ledger,
    ordered: Ordered,
    count: int,
    sizes: tuple[int, int, int],
    gapping: bool,
    arguments: tuple[Any, ...],
) -> None:
    """Route the first `count` calls, and release the calls that end before the next."""
    state, ledger, block = pointers(arrays), pointers(books), pointers(ordered)
    null, serial, earlier = sizes[0], ledger.serial[0], len(ordered.seat) - len(ordered.start)
    for index in range(earlier):
        ledger.route_of[block.seat[index]] = ledger.route_before[index]
    for index in range(count + 1):
        _end_calls(state, ledger, block.first_ending[index], block.first_ending[index + 1], null)
        if index == count:
            break
        pair, now = np.int64(block.pair[index]), block.start[index]
        first, after = state.first_route[pair], state.first_route[pair + 1]
        ledger.serial[0] = serial = serial + 1
        route = BLOCK
        if (not gapping or _passes_gap(ledger, pair, now)) and first < after:
            route = _as_route(policy(make_call(state, sizes, serial, pair, now), *arguments))
        if route == BLOCK:
            ledger.blocked[pair] += 1
            ledger.route_of[block.seat[earlier + index]] = null
        elif first <= route < after and _seize(state, route):
            ledger.calls[route] += 1
            ledger.booked[route] += block.duration[index]
            ledger.route_of[block.seat[earlier + index]] = route
        else:
            raise ValueError("the policy chose a route that it may not")


@inlined
def _end_calls(state: State, ledger: Ledger, first: int, after: int, null: int) -> None:
    # How many calls end between two arrivals cannot be predicted, and a loop of that length
    # would cost a fifth of the run. So always end three, with null routes to make up the number.
    for spare in range(NULLS):
        real = (first + spare - after) >> 63
        _release(state, ledger, (ledger.route_of[first + spare] & real) | ((null + spare) & ~real))
    seat = first + NULLS
    while seat < after:
        _release(state, ledger, ledger.route_of[seat])
        seat += 1


@inlined
def _release(state: State, ledger: Ledger, route: int) -> None:
    resource = ledger.sole[route]
    if resource >= 0:
        state.free[resource] += 1
        return
    leg, after = state.rows[ROW * route + LEGS], state.rows[ROW * route + ROW + LEGS]
    while leg < after:
        state.free[state.leg_resource[leg]] += 1
        leg += 1


@inlined
def _seize(state: State, route: int) -> bool:
    """Take a unit on every leg. False, which ends the run, if any had no room."""
    row = ROW * route
    resource = state.rows[row + FIRST_RESOURCE]
    admitted: bool = state.free[resource] > state.rows[row + FIRST_KEEP]
    state.free[resource] -= 1
    leg, after = state.rows[row + LEGS] + 1, state.rows[row + ROW + LEGS]
    while leg < after:
        resource = state.leg_resource[leg]
        admitted &= state.free[resource] > state.leg_keep[leg]
        state.free[resource] -= 1
        leg += 1
    return admitted


@inlined
def _passes_gap(ledger: Ledger, pair: int, now: float) -> bool:
    if ledger.gaps[pair] == 0:
        return True
    if now < ledger.gap_opens[pair]:
        ledger.gapped[pair] += 1
        return False
    ledger.gap_opens[pair] = now + ledger.gaps[pair]
    return True


def _as_route(answer: Any) -> int:
    """A policy's answer as a number that the loop can check."""
    raise NotImplementedError


@overload(_as_route, strict=False, jit_options={"forceinline": True})
def _as_route_by_type(answer: Any) -> Any:
    if isinstance(answer, types.Integer):
        return lambda answer: np.int64(answer)
    if isinstance(answer, types.Optional) and isinstance(answer.type, types.Integer):
        return lambda answer: _NOT_A_ROUTE if answer is None else np.int64(answer + 0)
    return lambda answer: _NOT_A_ROUTE
