"""One replication of one run on the compiled engine: its arrays, its changes and its counts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from telsim.network.arrays import Floats, Ints
from telsim.simulation.compiled.attempt import CallCounts, Gapping, is_gapped, pass_gap
from telsim.simulation.compiled.call_view import Sizes, State
from telsim.simulation.compiled.endings import EndingOrder, Ordered
from telsim.simulation.compiled.policy_arguments import compiled_arguments, plain_value
from telsim.simulation.compiled.route_resources import Legs
from telsim.simulation.measurement.tally import Tally
from telsim.simulation.run import Change, PolicyState, Run
from telsim.simulation.traffic.stream import Int32s
from telsim_models.jit import compiled


class RunState:
    def __init__(self, run: Run, legs: Legs, start: float, policy: PolicyState) -> None:
        self.run, self._legs, layout = run, legs, run.layout
        streams, routes, resources = len(layout.streams), len(layout.routes), len(legs.capacity)
        paths = routes * len(layout.classes)
        self.sizes = Sizes(routes, len(layout.trunks), layout.memory_size, paths)
        self.state = State(
            rows=legs.rows,
            takes=legs.takes,
            keeps=legs.keeps,
            first_group=layout.first_group,
            group=layout.group,
            # The streams' doubles lead to pairs beyond the real ones, which have no routes.
            first_route=np.pad(layout.first_route[0], (0, streams)),
            ends=layout.ends.ravel(),
            stream_pair=np.append(layout.stream_pair, np.full(streams, len(layout.pairs))),
            stream_class=np.tile(layout.stream_class, 2),
            widths=layout.widths,
            rewards=layout.rewards,
            trunks=legs.capacity.copy(),
            free=legs.capacity.copy(),
            reserved=layout.reserved,
            refused=np.zeros(resources, np.int64),
            last_refused=np.full(resources, -1, np.int64),
            memory=policy.memory,
            random_state=np.array([policy.random], np.uint64),
            tries=np.zeros(1, np.int64),
            last_tried=np.zeros(0, np.int64),
        )
        self.counts = CallCounts(
            path_of=np.empty(0, np.int32),
            path_before=np.empty(0, np.int32),
            carried=np.zeros((paths, 2)),
            blocked=np.zeros(2 * streams, np.int64),
            blocked_first=np.zeros(routes + 1, np.int64),
        )
        self.arguments, self.table = compiled_arguments(policy.arguments), 0
        self._gapping = Gapping(
            np.zeros(streams), np.zeros(streams, np.int64), np.full(2 * streams, -np.inf)
        )
        self._serial, self._dropped = 0, np.zeros(streams, np.int64)
        self._trunk_seconds, self._resized_at = np.zeros(len(layout.trunks)), start

    @property
    def offered(self) -> int:
        """The calls dealt with so far, even if the loop stopped in the middle of a block."""
        return int(self.counts.carried[:, 0].sum() + self.counts.blocked.sum())

    @property
    def policy_state(self) -> PolicyState:
        arguments = {name: plain_value(value) for name, value in self.arguments.items()}
        return PolicyState(arguments, self.state.memory, int(self.state.random_state[0]))

    def loop_arguments(self, ordered: Ordered, until: float, count: int = 0) -> tuple[Any, ...]:
        fixed = self.sizes, self._serial, self._arguments_of("function")
        return self.state, self.counts, ordered, count, *fixed

    def route(
        self, loop: Callable[..., Any], ordered: Ordered, until: float, count: int | None = None
    ) -> None:
        """Go through a block of calls that ends at `until`, or just its first `count`."""
        self._begin_block(ordered)
        if self._gapping.gaps.any():
            ordered = ordered._replace(stream=_after_gapping(ordered, self._gapping))
        count = len(ordered.start) if count is None else count
        loop(*self.loop_arguments(ordered, until, count))
        self._serial += count

    def apply(self, change: Change, endings: EndingOrder) -> None:
        state, layout = self.state, self.run.layout
        self.table = change.table
        state.first_route[: len(layout.pairs) + 1] = layout.first_route[change.table]
        self._gapping.gaps[:], self._gapping.timers[:] = change.gaps, change.timers
        self._trunk_seconds, self._resized_at = self._trunk_seconds_at(change.time), change.time
        for group, trunks in change.trunks.items():
            state.free[group] += trunks - state.trunks[group]
            state.trunks[group] = trunks
        if change.failing:
            failed = layout.incidence[:, change.failing].sum(axis=1) > 0
            cut = np.append(np.tile(failed, len(layout.classes)), False)
            paths, ends = self.in_progress(endings)
            paths, ends = paths[cut[paths]], ends[cut[paths]]
            np.add.at(self._dropped, layout.route_streams.ravel()[paths], 1)
            np.subtract.at(self.counts.carried[:, 1], paths, ends - change.time)
            slots = np.flatnonzero(cut[self.counts.path_of[: len(endings.ends)]])
            self._drop(slots, cut, change.time, endings)
            self.counts.path_of[slots] = self.sizes.paths

    def in_progress(self, endings: EndingOrder) -> tuple[Ints, Floats]:
        """Each call's path, which is null if it holds nothing, and when it will end."""
        return self.counts.path_of[: len(endings.ends)], endings.ends

    def tally(self, now: float, endings: EndingOrder) -> Tally:
        counts, null, classes = self.counts, self.sizes.paths, len(self.run.layout.classes)
        (calls, booked), (refused, gapped) = counts.carried.T, counts.blocked.reshape(2, -1)
        to_come, in_progress = _still_to_come(*self.in_progress(endings), now, null)
        return Tally(
            seconds=now,
            in_progress=in_progress,
            blocked=refused + gapped,
            gapped=gapped.copy(),
            dropped=self._dropped.copy(),
            redials=np.zeros_like(self._dropped),
            calls=calls.astype(np.int64).reshape(classes, -1),
            call_seconds=(booked - to_come[:-1]).reshape(classes, -1),
            blocked_first=counts.blocked_first[:-1].copy(),
            refused=self.state.refused[: len(self._trunk_seconds)].copy(),
            trunk_seconds=self._trunk_seconds_at(now),
            occupancy=np.empty(0),
        )

    def _arguments_of(self, function: str) -> tuple[Any, ...]:
        return tuple(self.arguments[name] for name in self.run.policy.takes.get(function, ()))

    def _begin_block(self, ordered: Ordered) -> None:
        slots, spare = len(ordered.slot), self.counts.path_before
        if len(spare) < slots:
            spare = np.zeros(slots + slots // 16, np.int32)
        self.counts = self.counts._replace(path_of=spare, path_before=self.counts.path_of)

    def _drop(self, slots: Ints, cut: Any, now: float, endings: EndingOrder) -> None:
        """Give back what the calls in `slots` hold. `cut` marks their paths."""
        legs, calls = self._legs, np.bincount(self.counts.path_of[slots], minlength=len(cut))
        np.add.at(self.state.free, legs.resource, calls[legs.path] * legs.units)

    def _trunk_seconds_at(self, now: float) -> Floats:
        trunks = self.state.trunks[: len(self._trunk_seconds)]
        seconds: Floats = self._trunk_seconds + trunks * (now - self._resized_at)
        return seconds


@compiled
def _still_to_come(paths: Ints, ends: Floats, now: float, null: int) -> tuple[Floats, int]:
    """For each path, the seconds that its calls have left; and how many calls hold a path."""
    seconds, calls = np.zeros(null + 1), 0
    for slot in range(len(paths)):
        seconds[np.uint32(paths[slot])] += ends[slot] - now
        calls += paths[slot] != null
    return seconds, calls


@compiled
def _after_gapping(ordered: Ordered, gapping: Gapping) -> Int32s:
    """Pass each gapped call to its stream's double."""
    passed = ordered.stream.copy()
    for call, stream in enumerate(ordered.stream):
        if is_gapped(gapping, stream, ordered.start[call]):
            passed[call] += len(gapping.gaps)
        else:
            pass_gap(gapping, stream, ordered.start[call])
    return passed
