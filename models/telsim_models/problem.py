"""What every routing model takes, and what it gives back."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# The switches that a call passes, by number, from its origin to its destination.
Route = tuple[int, ...]
Flows = dict[Route, float]
Status = Literal["optimal", "time-limit", "stalled"]

# An objective this close to its bound, relatively, is optimal.
TOLERANCE = 1e-6


class Problem:
    """A network and its demand. Switches and groups are numbered from zero.

    Args:
        ends: The two switches of each group.
        trunks: The size of each group. No route uses a group with none.
        demand: `demand[i, k]` is the erlangs offered from switch i to switch k. Where calls
            differ in width, give the bandwidth: each class's erlangs times its width.
        transit: Whether routes may pass through each switch. By default they may.
        one_way: Whether each group carries calls only from its first switch to its second. By
            default, both directions share each group.
    """

    def __init__(
        self,
        ends: ArrayLike,
        trunks: ArrayLike,
        demand: ArrayLike,
        transit: ArrayLike | None = None,
        one_way: ArrayLike | None = None,
    ) -> None:
        self.ends: Ints = np.array(ends, dtype=np.int64).reshape(-1, 2)
        self.trunks: Floats = np.array(trunks, dtype=np.float64)
        self.demand: Floats = np.array(demand, dtype=np.float64, ndmin=2)
        self.switches = len(self.demand)
        self.transit: Bools = np.array(
            np.ones(self.switches) if transit is None else transit, dtype=np.bool_
        )
        self.one_way: Bools = np.array(
            np.zeros(len(self.ends)) if one_way is None else one_way, dtype=np.bool_
        )
        if fault := next(self._faults(), None):
            raise ValueError(fault)

    @cached_property
    def group_between(self) -> Ints:
        """The group that carries a call from one switch to another, or -1 where no trunks do."""
        groups = np.full((self.switches, self.switches), -1)
        for (a, b), group in self._hops():
            if self.trunks[group]:
                groups[a, b] = group
        return groups

    @cached_property
    def per_trunk(self) -> Floats:
        """1 / trunks, and zero for a group with none."""
        return np.divide(1.0, self.trunks, out=np.zeros_like(self.trunks), where=self.trunks > 0)

    @cached_property
    def trunks_at(self) -> Floats:
        """The trunks that end at each switch."""
        return np.bincount(self.ends.ravel(), self.trunks.repeat(2), self.switches).astype(float)

    def groups_on(self, route: Route) -> list[int]:
        """The groups of a route, in order.

        Args:
            route: The switches that a call passes, from its origin to its destination.
        """
        return list(map(self.group_between.item, pairwise(route)))

    def loads(self, flows: Mapping[Route, float]) -> Floats:
        """The erlangs that `flows` put on each group.

        Args:
            flows: The erlangs on each route.
        """
        loads = [0.0] * len(self.trunks)
        for route, erlangs in flows.items():
            for group in self.groups_on(route):
                loads[group] += erlangs
        return np.array(loads)

    def utilisation(self, flows: Mapping[Route, float]) -> float:
        """λ: the load per trunk of the fullest group.

        Args:
            flows: The erlangs on each route.
        """
        return float((self.loads(flows) * self.per_trunk).max())

    def _hops(self) -> Iterator[tuple[tuple[int, int], int]]:
        for group, (a, b) in enumerate(self.ends.tolist()):
            yield (a, b), group
            if not self.one_way[group]:
                yield (b, a), group

    def _faults(self) -> Iterator[str]:
        if self.demand.shape != (self.switches,) * 2 or self.transit.shape != (self.switches,):
            yield "demand must be a square matrix, and transit must have one value a switch"
        if not self.trunks.shape == self.one_way.shape == (len(self.ends),):
            yield "trunks and one_way must have one value for each row of ends"
        for name, values in (("trunks", self.trunks), ("demand", self.demand)):
            if not (np.isfinite(values) & (values >= 0)).all():
                yield f"{name} must be finite and zero or more"
        if self.demand.diagonal().any() or not self.demand.any():
            yield "demand must be zero from a switch to itself, and above zero for some pair"
        if ((self.ends < 0) | (self.ends >= self.switches)).any():
            yield f"ends must number the switches from 0 to {self.switches - 1}"
        hops = [hop for hop, _ in self._hops()]
        if len({(a, b) for a, b in hops if a != b}) < len(hops):
            yield "each group must join two switches that no other group joins in its direction"


@dataclass(frozen=True)
class Routing:
    """A model's answer.

    Attributes:
        status: `optimal`, `time-limit`, or `stalled` if rounding kept the gap open.
        objective: The value that `flows` reach.
        bound: No solution is better than this.
        gap: The distance between the objective and the bound, as a share of the larger.
        flows: The erlangs on each route; each pair's largest comes first.
        loads: The erlangs on each group.
        prices: The gain in the objective for each erlang taken off each group.
        method: What found the flows: `scip` for the model as written, else `column-generation`,
            `multipliers`, or for the MIP `local-search` or `branch-and-bound`.
    """

    status: Status
    objective: float
    bound: float
    gap: float
    flows: Flows
    loads: Floats
    prices: Floats
    method: str = "column-generation"


def bottleneck(problem: Problem, routing: Routing) -> Bools:
    """The groups with a price, which alone prove the least λ. Every optimum fills them."""
    shares = routing.prices * problem.trunks
    return shares > TOLERANCE * float(shares.max())


class NoRoutingError(ValueError):
    """No routing was found. The `status` is `infeasible` if none exists; `relaxed` says why."""

    def __init__(self, status: str, relaxed: Routing | None = None) -> None:
        super().__init__(status, relaxed)
        self.status, self.relaxed = status, relaxed

    def __str__(self) -> str:
        why = f" with λ ≤ 1, and λ ≥ {self.relaxed.bound:.6g}" if self.relaxed else ""
        return f"{self.status}: no routing was found{why}"


class UnreachableError(ValueError):
    """No route joins some `pairs` of switches that have demand."""

    def __init__(self, pairs: list[tuple[int, int]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs

    def __str__(self) -> str:
        return f"no route joins these pairs of switches, which have demand: {self.pairs}"


class Deadline:
    """A time limit in seconds from now; None for no limit."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = time.monotonic() + (math.inf if seconds is None else seconds)

    @property
    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def status(self, solved: bool) -> Status:
        """How a search that has just stopped has ended."""
        if solved:
            return "optimal"
        return "stalled" if self.left else "time-limit"


def relative_gap(objective: float, bound: float) -> float:
    """The distance between an objective and its bound, as a share of the larger."""
    return abs(objective - bound) / max(objective, bound) if objective != bound else 0.0
