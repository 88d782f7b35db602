"""The `call` that a policy sees on the compiled engine.

It is a numba type of its own that wraps bare pointers to the engine's arrays. Pointers spare
the hot loop all reference counting. The wrapper hides them: a policy can reach only the members
defined here, and each checks its index, so no policy can corrupt the engine's state.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numba.extending import intrinsic, models, overload_attribute, overload_method, register_model
from numba.np.arrayobj import make_array, populate_array

from telsim.simulation.splitmix import FIRST, SECOND, STEP

# A route is a row of four numbers. Its legs are the resources it holds: groups, then switches
# that have a limit. The first leg is repeated in the row, as most calls need no other.
ROW, FIRST_RESOURCE, FIRST_KEEP, LEGS, HOPS = 4, 0, 1, 2, 3


class State(NamedTuple):
    """A run's arrays, or pointers to them."""

    rows: Any
    leg_resource: Any
    #: How many idle units the route must leave on the leg.
    leg_keep: Any
    route_numbers: Any
    first_route: Any
    ends: Any
    #: For each resource. `free` is negative while a shrunken group has too many calls.
    trunks: Any
    free: Any
    reserved: Any
    refused: Any
    last_refused: Any
    memory: Any
    random_state: Any


class _Members(NamedTuple):
    state: State
    routes: int
    groups: int
    memory_size: int
    serial: int
    pair: int
    now: float


class CallType(types.Type):  # type: ignore[misc]
    def __init__(self, members: Any) -> None:
        self.members = members
        super().__init__("Call")


@register_model(CallType)
class _CallModel(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, call_type: CallType) -> None:
        super().__init__(manager, call_type, [("members", call_type.members)])


inlined: Callable[[Callable[..., Any]], Any] = njit(forceinline=True)
# Not strict, or numba would want the same annotations on each lambda as on its maker.
_INLINE = {"strict": False, "jit_options": {"forceinline": True}}


@intrinsic
def pointers(_: Any, arrays: Any) -> Any:
    """A named tuple of arrays as the same named tuple of pointers to their data."""
    result = types.BaseTuple.from_types(
        [types.CPointer(a.dtype) for a in arrays], arrays.instance_class
    )

    def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = [
            make_array(kind)(context, builder, builder.extract_value(values[0], index)).data
            for index, kind in enumerate(arrays)
        ]
        return context.make_tuple(builder, result, data)

    return result(arrays), build


@intrinsic
def _wrap(_: Any, members: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        blank = context.get_constant_undef(signature.return_type)
        return builder.insert_value(blank, values[0], 0)

    return CallType(members)(members), build


@intrinsic
def _unwrap(_: Any, call: Any) -> Any:
    return call.members(call), lambda _, builder, __, values: builder.extract_value(values[0], 0)


def _window(readonly: bool) -> Any:
    @intrinsic
    def window(_: Any, pointer: Any, start: Any, length: Any) -> Any:
        kind = types.Array(pointer.dtype, 1, "C", readonly=readonly)

        def build(context: Any, builder: Any, _: Any, values: Any) -> Any:
            array = make_array(kind)(context, builder)
            size = context.get_constant(types.intp, pointer.dtype.bitwidth // 8)
            data = builder.gep(values[0], [values[1]])
            populate_array(array, data, [values[2]], [size], size, meminfo=None)
            return array._getvalue()

        return kind(pointer, types.intp, types.intp), build

    return window


_readable, _writable = _window(readonly=True), _window(readonly=False)


@inlined
def make_call(state: State, sizes: tuple[int, int, int], serial: int, pair: int, now: float) -> Any:
    return _wrap(_Members(state, sizes[0], sizes[1], sizes[2], serial, pair, now))


@inlined
def _checked(number: int, count: int) -> int:
    if np.uint64(number) >= np.uint64(count):
        raise IndexError("no such route or group")
    return np.int64(number)  # type: ignore[return-value]


def _whole(number: Any) -> bool:
    return isinstance(number, types.Integer)


@overload_attribute(CallType, "routes", **_INLINE)
def _routes(call: Any) -> Any:
    def routes(call: Any) -> Any:
        at = _unwrap(call)
        first, after = at.state.first_route[at.pair], at.state.first_route[at.pair + 1]
        return _readable(at.state.route_numbers, first, after - first)

    return routes


@overload_attribute(CallType, "pair", **_INLINE)
def _pair(call: Any) -> Any:
    return lambda call: _unwrap(call).pair


@overload_attribute(CallType, "origin", **_INLINE)
def _origin(call: Any) -> Any:
    return lambda call: _unwrap(call).state.ends[2 * call.pair]


@overload_attribute(CallType, "destination", **_INLINE)
def _destination(call: Any) -> Any:
    return lambda call: _unwrap(call).state.ends[2 * call.pair + 1]


@overload_attribute(CallType, "now", **_INLINE)
def _now(call: Any) -> Any:
    return lambda call: _unwrap(call).now


@overload_attribute(CallType, "memory", **_INLINE)
def _memory(call: Any) -> Any:
    return lambda call: _writable(_unwrap(call).state.memory, 0, _unwrap(call).memory_size)


@overload_method(CallType, "room", **_INLINE)
def _room(call: Any, route: Any) -> Any:
    def room(call: Any, route: Any) -> Any:
        at = _unwrap(call)
        state, row = at.state, ROW * _checked(route, at.routes)
        resource = state.rows[row + FIRST_RESOURCE]
        least = state.free[resource] - state.rows[row + FIRST_KEEP]
        leg, after = state.rows[row + LEGS] + 1, state.rows[row + ROW + LEGS]
        while least > 0 and leg < after:
            resource = state.leg_resource[leg]
            least = min(least, state.free[resource] - state.leg_keep[leg])
            leg += 1
        if least > 0:
            return least
        state.refused[resource] += state.last_refused[resource] != at.serial
        state.last_refused[resource] = at.serial
        return 0

    return room if _whole(route) else None


@overload_method(CallType, "hops", **_INLINE)
def _hops(call: Any, route: Any) -> Any:
    def hops(call: Any, route: Any) -> Any:
        at = _unwrap(call)
        return np.int64(at.state.rows[ROW * _checked(route, at.routes) + HOPS])

    return hops if _whole(route) else None


@overload_method(CallType, "groups", **_INLINE)
def _groups(call: Any, route: Any) -> Any:
    def groups(call: Any, route: Any) -> Any:
        state, hops = _unwrap(call).state, call.hops(route)
        return _readable(state.leg_resource, state.rows[ROW * np.int64(route) + LEGS], hops)

    return groups if _whole(route) else None


@overload_method(CallType, "trunks", **_INLINE)
def _trunks(call: Any, group: Any) -> Any:
    def trunks(call: Any, group: Any) -> Any:
        at = _unwrap(call)
        return at.state.trunks[_checked(group, at.groups)]

    return trunks if _whole(group) else None


@overload_method(CallType, "busy", **_INLINE)
def _busy(call: Any, group: Any) -> Any:
    def busy(call: Any, group: Any) -> Any:
        return call.trunks(group) - _unwrap(call).state.free[group]

    return busy if _whole(group) else None


@overload_method(CallType, "free", **_INLINE)
def _free(call: Any, group: Any) -> Any:
    def free(call: Any, group: Any) -> Any:
        at = _unwrap(call)
        return max(at.state.free[_checked(group, at.groups)], 0)

    return free if _whole(group) else None


@overload_method(CallType, "reserved", **_INLINE)
def _reserved(call: Any, group: Any) -> Any:
    def reserved(call: Any, group: Any) -> Any:
        at = _unwrap(call)
        return at.state.reserved[_checked(group, at.groups)]

    return reserved if _whole(group) else None


@overload_method(CallType, "random", **_INLINE)
def _random(call: Any) -> Any:
    step, first, second, word = np.uint64(STEP), np.uint64(FIRST), np.uint64(SECOND), np.uint64

    def random(call: Any) -> Any:
        state = _unwrap(call).state.random_state
        state[0] = bits = state[0] + step
        bits = (bits ^ (bits >> word(30))) * first
        bits = (bits ^ (bits >> word(27))) * second
        return ((bits ^ (bits >> word(31))) >> word(11)) * 2.0**-53

    return random
