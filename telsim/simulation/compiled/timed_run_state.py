"""A run's state for the timed loop, which adds pending events, traces and occupancy."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from telsim.network.arrays import Floats, Ints
from telsim.network.traffic import Redial
from telsim.simulation.clock import Purpose, generator
from telsim.simulation.compiled import timed_kernel as timed
from telsim.simulation.compiled.endings import EndingOrder, Ordered, move_to_slots
from telsim.simulation.compiled.pending import ORDER, ROW, START, TIME, WHAT
from telsim.simulation.compiled.route_resources import Legs
from telsim.simulation.compiled.run_state import RunState
from telsim.simulation.measurement.attempts import TracedCall, Tracer
from telsim.simulation.measurement.occupancy import Occupancy, note
from telsim.simulation.measurement.tally import Tally
from telsim.simulation.run import Change, PolicyState, Run

# Above any attempt's serial number. Of two calls that started together, a redial came first.
_AFTER_REDIALS = 2.0**52


class TimedRunState(RunState):
    def __init__(
        self,
        run: Run,
        legs: Legs,
        start: float,
        policy: PolicyState,
        replication: int,
        occupancy: bool,
    ) -> None:
        super().__init__(run, legs, start, policy)
        streams, redial = len(run.layout.streams), run.scenario.settings.redial
        first_tick, tick = run.ticks_after(start)
        self._timing = timed.Timing(
            cursor=np.zeros(5, np.int64),
            next_tick=np.array([first_tick]),
            pending=np.zeros((2, ROW)),
            redials=np.zeros(streams, np.int64),
            traced=np.zeros((0, timed.TRACE_COLUMNS)),
            path_stream=run.layout.route_streams.ravel(),
        )
        self._rng = generator(run.seed, replication, Purpose.REDIAL) if redial else None
        redial = redial or Redial(probability=0)
        attempts = min(redial.attempts, 2**52)
        self._rules = timed.Rules(streams, tick, redial.probability, redial.delay, attempts, False)
        self._occupancy = Occupancy.of(run if occupancy else None, start)
        self._tracer: Tracer | None = None

    def trace(self, tracer: Tracer | None) -> None:
        self._tracer, self._rules = tracer, self._rules._replace(tracing=tracer is not None)
        if tracer:
            # One more attempt fits after the loop finds the buffers full, whatever it tries.
            tries = np.zeros(1 + 4 * (timed.TRACE_ROWS + self.sizes.routes), np.int64)
            self.state = self.state._replace(tries=tries, last_tried=np.full(self.sizes.routes, -1))
            traced = np.zeros((timed.TRACE_ROWS, timed.TRACE_COLUMNS))
            self._timing = self._timing._replace(traced=traced)

    def loop_arguments(self, ordered: Ordered, until: float, count: int = 0) -> tuple[Any, ...]:
        extras = self._timing, self._gapping, self._occupancy
        arguments = tuple(map(self._arguments_of, ("function", "on_end", "on_tick")))
        fixed = self.sizes, extras, self._rules, self._rng, arguments
        return self.state, self.counts, ordered, until, *fixed

    def route(
        self, loop: Callable[..., Any], ordered: Ordered, until: float, count: int | None = None
    ) -> None:
        arguments = self.begin(ordered, until)
        while loop(*arguments) == timed.TRACE_FULL:
            self._hand_on_trace()
        self._hand_on_trace()

    def begin(self, ordered: Ordered, until: float) -> tuple[Any, ...]:
        """Get ready for a block, and give the arguments with which the loop goes through it."""
        self._begin_block(ordered)
        move_to_slots(self.counts.path_of, self.counts.path_before, ordered)
        self._timing.cursor[[timed.INDEX, timed.SLOT]] = 0, ordered.first_ending[0]
        # A caller has at most one event pending.
        self._make_room(len(ordered.start) if self._rng else 0)
        return self.loop_arguments(ordered, until)

    def apply(self, change: Change, endings: EndingOrder) -> None:
        super().apply(change, endings)
        for group, trunks in change.trunks.items() if len(self._occupancy.seconds) else ():
            note(self._occupancy, group, change.time, trunks - self.state.free[group], trunks)

    def in_progress(self, endings: EndingOrder) -> tuple[Ints, Floats]:
        paths, ends = super().in_progress(endings)
        ending = self._pending[self._pending[:, START] < np.inf]
        return np.append(paths, ending[:, WHAT].astype(np.int64)), np.append(ends, ending[:, TIME])

    def tally(self, now: float, endings: EndingOrder) -> Tally:
        more = {"redials": self._timing.redials.copy(), "occupancy": self._occupancy.until(now)}
        return replace(super().tally(now, endings), **more)

    @property
    def _pending(self) -> Floats:
        pending: Floats = self._timing.pending[: self._timing.cursor[timed.PENDING]]
        return pending

    def _make_room(self, events: int) -> None:
        if (needed := len(self._pending) + events + 2) > len(self._timing.pending):
            pending = np.concatenate([self._pending, np.empty((needed + needed // 4, ROW))])
            self._timing = self._timing._replace(pending=pending)

    def _drop(self, slots: Ints, cut: Any, now: float, endings: EndingOrder) -> None:
        """Have the calls end now, so that the loop releases them and tells the policy."""
        pending, dropped = self._pending, np.zeros((len(slots), ROW))
        paths = np.where(pending[:, START] < np.inf, pending[:, WHAT], -1).astype(np.int64)
        pending[cut[paths], TIME] = dropped[:, TIME] = now
        dropped[:, START], dropped[:, ORDER] = endings.starts[slots], _AFTER_REDIALS + slots
        dropped[:, WHAT] = self.counts.path_of[slots]
        events = np.concatenate([pending, dropped])
        self._make_room(len(slots))
        self._timing.cursor[timed.PENDING] = len(events)
        # Sorted rows are a heap.
        self._pending[:] = events[np.lexsort(events[:, [ORDER, START, TIME]].T)]

    def _hand_on_trace(self) -> None:
        if self._tracer is None:
            return
        cursor, numbers = self._timing.cursor, self.state.tries
        # Both are read by columns, which makes far fewer lists than reading them by rows.
        rows = zip(*numbers[1 : 1 + 4 * numbers[0]].reshape(-1, 4).T.tolist(), strict=True)
        tries = tuple([row[:1] if row[1] < 0 else row for row in rows])
        traced = self._timing.traced[: cursor[timed.TRACED]].T
        starts, durations = traced[[0, 2]].tolist()
        streams, routes, afters = traced[[1, 3, 4]].astype(np.int64).tolist()
        own = [tries[first:after] for first, after in pairwise([0, *afters])]
        for call in map(TracedCall, starts, streams, durations, routes, own):
            self._tracer(call)
        cursor[timed.TRACED] = numbers[0] = 0
