"""One run's state on the compiled engine."""

from typing import Any

import numpy as np

from telsim.network.arrays import Floats
from telsim.routing.layout import Layout
from telsim.simulation.compiled.compiler import routing_loop
from telsim.simulation.compiled.kernel import NULLS, Ledger
from telsim.simulation.compiled.ordering import Ordered, order
from telsim.simulation.compiled.view import FIRST_RESOURCE, LEGS, ROW, State
from telsim.simulation.run import Change, Run
from telsim.simulation.stream import silence
from telsim.simulation.tally import Tally


class Program:
    """A run compiled: its routing loop, and the arrays that every replication shares."""

    def __init__(self, run: Run) -> None:
        self.run, layout = run, run.layout
        switches = layout.network.switches
        limited = [switch for switch in switches if switch.capacity is not None]
        #: Resources are the groups, then the switches that have a limit, then the null routes'.
        capacities = [*layout.trunks, *(switch.capacity for switch in limited), *[0] * NULLS]
        self.capacity = np.array(capacities, np.int64)
        self.limited = {s.name: len(layout.trunks) + n for n, s in enumerate(limited)}
        self.legs = _legs(layout, self.limited)
        rows = self.legs[0].reshape(-1, ROW)
        sole = np.where(np.diff(rows[:, LEGS]) == 1, rows[:-1, FIRST_RESOURCE], -1)
        self.sole = np.append(sole, range(len(capacities) - NULLS, len(capacities))).astype(
            np.int32
        )
        self.sizes = (len(layout.routes), len(layout.trunks), layout.memory_size)
        example = Router(self, 0.0, 0).loop_arguments(order(silence(0.0), np.empty(0))[0], 0)
        self.loop = routing_loop(run.policy.function, example)


class Router:
    """One replication of a program."""

    def __init__(self, program: Program, start: float, random_state: int) -> None:
        self.program, layout = program, program.run.layout
        pairs, routes, resources = len(layout.pairs), len(layout.routes), len(program.capacity)
        self.state = State(
            *program.legs,
            route_numbers=np.arange(routes, dtype=np.int64),
            first_route=layout.first_route[0].copy(),
            ends=layout.ends.ravel(),
            trunks=program.capacity.copy(),
            free=program.capacity.copy(),
            reserved=layout.reserved,
            refused=np.zeros(resources, np.int64),
            last_refused=np.zeros(resources, np.int64),
            memory=np.zeros(layout.memory_size),
            random_state=np.array([random_state], np.uint64),
        )
        self.ledger = Ledger(
            route_of=np.empty(0, np.int32),
            route_before=np.empty(0, np.int32),
            sole=program.sole,
            calls=np.zeros(routes, np.int64),
            booked=np.zeros(routes),
            blocked=np.zeros(pairs, np.int64),
            gapped=np.zeros(pairs, np.int64),
            gaps=np.zeros(pairs),
            gap_opens=np.full(pairs, -np.inf),
            serial=np.zeros(1, np.int64),
        )
        self.arguments = program.run.fresh_arguments()
        self.table = 0
        self._dropped = np.zeros(pairs, np.int64)
        self._trunk_seconds, self._resized_at = np.zeros(len(layout.trunks)), start

    def loop_arguments(self, ordered: Ordered, count: int) -> tuple[Any, ...]:
        fixed = (self.program.sizes, bool(self.ledger.gaps.any()), tuple(self.arguments.values()))
        return (self.state, self.ledger, ordered, count, *fixed)

    def route(self, ordered: Ordered, count: int) -> None:
        seats, spare = len(ordered.seat) + NULLS, self.ledger.route_before
        if len(spare) < seats:
            spare = np.zeros(seats + seats // 16, np.int32)
        self.ledger = self.ledger._replace(route_of=spare, route_before=self.ledger.route_of)
        self.program.loop(*self.loop_arguments(ordered, count))

    def apply(self, change: Change, ends: Floats) -> None:
        state, layout = self.state, self.program.run.layout
        self.table = change.table
        state.first_route[:] = layout.first_route[change.table]
        self.ledger.gaps[:] = change.gaps
        self._trunk_seconds, self._resized_at = self._trunk_seconds_at(change.time), change.time
        for group, trunks in change.trunks.items():
            state.free[group] += trunks - state.trunks[group]
            state.trunks[group] = trunks
        if change.failing:
            self._drop(change, ends)

    def tally(self, now: float, ends: Floats) -> Tally:
        ledger = self.ledger
        to_come = np.bincount(ledger.route_of[: len(ends)], ends - now, len(ledger.calls) + 1)
        return Tally(
            seconds=now,
            blocked=ledger.blocked.copy(),
            gapped=ledger.gapped.copy(),
            dropped=self._dropped.copy(),
            redials=np.zeros_like(self._dropped),
            calls=ledger.calls.copy(),
            call_seconds=ledger.booked - to_come[:-1],
            refused=self.state.refused[: len(self._trunk_seconds)].copy(),
            trunk_seconds=self._trunk_seconds_at(now),
        )

    def _drop(self, change: Change, ends: Floats) -> None:
        layout, ledger = self.program.run.layout, self.ledger
        cut = np.append(layout.incidence[:, change.failing].sum(axis=1) > 0, False)
        seats = np.flatnonzero(cut[ledger.route_of[: len(ends)]])
        routes, null = ledger.route_of[seats], len(layout.routes)
        np.add.at(self._dropped, layout.pair[routes], 1)
        np.subtract.at(ledger.booked, routes, ends[seats] - change.time)
        legs = np.diff(self.state.rows[LEGS::ROW])
        held = np.repeat(np.bincount(routes, minlength=null), legs)
        np.add.at(self.state.free, self.state.leg_resource, held)
        ledger.route_of[seats] = null

    def _trunk_seconds_at(self, now: float) -> Floats:
        trunks = self.state.trunks[: len(self._trunk_seconds)]
        seconds: Floats = self._trunk_seconds + trunks * (now - self._resized_at)
        return seconds


def _legs(layout: Layout, limited: dict[str, int]) -> tuple[Any, Any, Any]:
    """`rows`, `leg_resource` and `leg_keep` of `State`. A last row closes the last route's legs."""
    owner = np.repeat(np.arange(len(layout.routes)), layout.hops)
    keep = layout.reserved[layout.group] * layout.overflow[owner]
    routes = enumerate(layout.routes if limited else ())
    stops = [(r, limited[name]) for r, route in routes for name in route if name in limited]
    stop_owner, stop_resource = np.array(stops, np.int64).reshape(-1, 2).T
    owner = np.concatenate([owner, stop_owner])
    by_route = np.argsort(owner, kind="stable")
    resource = np.concatenate([layout.group, stop_resource])[by_route]
    keep = np.concatenate([keep, np.zeros_like(stop_owner)])[by_route]
    first = np.searchsorted(owner[by_route], np.arange(len(layout.routes) + 1))
    columns = [resource[first[:-1]], keep[first[:-1]], first[:-1], layout.hops]
    rows = np.append(np.column_stack(columns), [0, 0, first[-1], 0])
    return rows.astype(np.int32), resource.astype(np.int32), keep.astype(np.int32)
