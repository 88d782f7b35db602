"""The network as SimPy processes: one call generator for each pair, over shared resources."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

import numpy as np
import simpy

from telsim.routing.policy import BLOCK
from telsim.simulation.clock import Purpose, generator, on_tick
from telsim.simulation.processes.record import CallRecord, Outcome
from telsim.simulation.processes.resources import Switch, TrunkGroup
from telsim.simulation.processes.view import Router
from telsim.simulation.run import Change, Run
from telsim.simulation.splitmix import first_state
from telsim.simulation.stream import Block
from telsim.simulation.tally import Tally

Process = Generator[simpy.Event, Any, None]

# At one instant: calls end, then the network changes, then calls start in the stream's order.
_END, _CHANGE, _FIRST_CALL = 0, 1, 2


class _Alarm(simpy.Event):
    """A timeout that takes a priority, to settle the order of simultaneous events."""

    def __init__(self, env: simpy.Environment, delay: float, priority: int, value: Any) -> None:
        self.env, self.callbacks, self._value, self._ok = env, [], value, True
        env.schedule(self, priority, delay)  # type: ignore[arg-type]


class SimpyEngine:
    """One run on one environment, whose clock at construction stands for the time `start`."""

    def __init__(
        self,
        env: simpy.Environment,
        run: Run,
        stream: Iterable[Block],
        start: float,
        seed: int,
        replication: int,
    ) -> None:
        self.env, self.layout = env, run.layout
        network, pairs = run.scenario.network, len(run.layout.pairs)
        self.switches = {
            s.name: Switch(env, s.capacity, s.transit, s.name) for s in network.switches
        }
        self.groups = [TrunkGroup(env, g.trunks, g.reserved, g.name) for g in network.groups]
        #: Called with each attempt once it is connected or refused, and again when it ends.
        self.watchers: list[Callable[[CallRecord], None]] = []

        arguments, state = run.fresh_arguments(), first_state(seed, replication)
        self._router = Router(run.layout, self.groups, self.switches, run.policy, arguments, state)
        self._offset = env.now - start
        self._redial = run.scenario.settings.redial
        self._redial_rng = generator(seed, replication, Purpose.REDIAL)
        self._gaps, self._gap_opens = [0.0] * pairs, [-math.inf] * pairs

        self._blocked, self._gapped, self._dropped, self._redials = ([0] * pairs for _ in range(4))
        self._calls, self._booked = [0] * len(run.layout.routes), [0.0] * len(run.layout.routes)
        self._refused = dict.fromkeys([*self.groups, *self.switches.values()], 0)

        self._waiting: list[deque[Iterator[tuple[float, float, int]]]] = [
            deque() for _ in range(pairs)
        ]
        self._dealt = env.event()
        self._on_ending: list[Any] = [self._finish]
        env.process(self._deal(stream))
        env.process(self._follow(run.changes(start)))
        self.generators = [env.process(self._generate(pair)) for pair in range(pairs)]

    @property
    def now(self) -> float:
        now: float = self.env.now - self._offset
        return now

    @property
    def in_progress(self) -> list[CallRecord]:
        users = (user for switch in self.switches.values() for user in switch.users)
        return [user for user in dict.fromkeys(users) if isinstance(user, CallRecord)]

    def attempt(self, pair: int, duration: float, number: int = 1) -> CallRecord:
        """Offer a call now: walk the pair's routes, and seize the one that the policy picks."""
        call = CallRecord(self, pair, self.now, duration)
        if self._gaps[pair] and not self._passes_gap(pair, call.start):
            call.outcome = "gapped"
            self._gapped[pair] += 1
        else:
            call._route = self._router.choose(pair, call.start)
            call._tried = self._router.tried
            if call._route == BLOCK or len(call._tried) > 1:
                for refuser in filter(None, set(call._tried.values())):
                    self._refused[refuser] += 1
        if call._route == BLOCK:
            self._turn_away(call, number)
        else:
            self._connect(call)
        for watcher in self.watchers:
            watcher(call)
        return call

    def hang_up(self, call: CallRecord, outcome: Outcome) -> bool:
        """Give back everything that a connected call holds. Any later hang-up finds nothing."""
        if call.outcome != "connected":
            return False
        for resource in self._router.paths[call._route]:
            del resource.users[call]
        call.outcome, call.end = outcome, self.now
        if outcome == "dropped":
            self._dropped[call._pair] += 1
            self._booked[call._route] -= call.start + call.duration - call.end
        for watcher in self.watchers:
            watcher(call)
        return True

    def advance(self, time: float) -> None:
        """Run until just before the calls and changes at `time`."""
        if time > self.now:
            self.env.run(time + self._offset)

    def tally(self) -> Tally:
        now, seconds = self.now, np.array(self._booked)
        for call in self.in_progress:
            seconds[call._route] -= call.start + call.duration - now
        return Tally(
            seconds=now,
            blocked=np.array(self._blocked),
            gapped=np.array(self._gapped),
            dropped=np.array(self._dropped),
            redials=np.array(self._redials),
            calls=np.array(self._calls, np.int64),
            call_seconds=seconds,
            refused=np.array([self._refused[group] for group in self.groups]),
            trunk_seconds=np.array([group.capacity_seconds for group in self.groups]),
        )

    def _generate(self, pair: int) -> Process:
        """A pair's call generator."""
        waiting = self._waiting[pair]
        while True:
            while not waiting:
                yield self._dealt
            for start, duration, place in waiting.popleft():
                yield self._at(start, place)
                self.attempt(pair, duration)

    def _deal(self, stream: Iterable[Block]) -> Process:
        """Hand the common call stream to the generators, a block at a time."""
        place = _FIRST_CALL
        for block in stream:
            by_pair = np.argsort(block.pair, kind="stable")
            cuts = np.searchsorted(block.pair[by_pair], range(1, len(self._waiting)))
            for waiting, own in zip(self._waiting, np.split(by_pair, cuts), strict=True):
                if len(own):
                    columns = (block.start[own], block.duration[own], place + own)
                    waiting.append(zip(*(column.tolist() for column in columns), strict=True))
            place += len(by_pair)
            dealt, self._dealt = self._dealt, self.env.event()
            dealt.succeed()
            if block.end == math.inf:
                return
            yield self._at(block.end, _CHANGE)

    def _follow(self, changes: Iterator[Change]) -> Process:
        for change in changes:
            yield self._at(change.time, _CHANGE)
            self._router.use_table(change.table)
            self._gaps = change.gaps.tolist()
            for group, trunks in change.trunks.items():
                self.groups[group].resize(trunks)
            for group in change.failing:
                for user in list(self.groups[group].users):
                    if isinstance(user, CallRecord):
                        user.interrupt()

    def _connect(self, call: CallRecord) -> None:
        # A call holds its resources itself, and ends by a callback. A request for each resource
        # and a process for each call would do the same at a third of the speed.
        for resource in self._router.paths[call._route]:
            resource.users[call] = None
        call.outcome = "connected"
        self._calls[call._route] += 1
        self._booked[call._route] += call.duration
        _Alarm(self.env, call.duration, _END, call).callbacks = self._on_ending

    def _finish(self, alarm: simpy.Event) -> None:
        self.hang_up(alarm._value, "finished")

    def _turn_away(self, call: CallRecord, number: int) -> None:
        self._blocked[call._pair] += 1
        redial, rng = self._redial, self._redial_rng
        if redial and number < redial.attempts and rng.random() < redial.probability:
            self.env.process(self._dial_again(call, number + 1, rng.exponential(redial.delay)))

    def _dial_again(self, call: CallRecord, number: int, delay: float) -> Process:
        yield self.env.timeout(on_tick(delay))
        self._redials[call._pair] += 1
        self.attempt(call._pair, call.duration, number)

    def _passes_gap(self, pair: int, now: float) -> bool:
        if now < self._gap_opens[pair]:
            return False
        self._gap_opens[pair] = now + self._gaps[pair]
        return True

    def _at(self, time: float, priority: int) -> simpy.Event:
        delay = time + self._offset - self.env.now
        return _Alarm(self.env, delay if delay > 0 else 0.0, priority, None)
