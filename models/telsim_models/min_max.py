"""The 2MLM and the MCFM: carry all demand, and keep the fullest group as empty as possible.

    minimise    λ
    subject to  Σ z[r] over the routes of pair p       = D[p]       for each pair
                Σ z[r] over the routes using group g   ≤ λ·C[g]     for each group

The 2MLM allows routes of one or two links. With routes of any length this is the MCFM, since
any flow from an origin is a sum of flows on routes. Many solutions share the least λ, and most
take needless detours, so a second stage holds λ and minimises Σ links(r)·z[r].
"""

import numpy as np

from telsim_models.pairs import Pairs
from telsim_models.problem import TOLERANCE, Deadline, Floats, Flows, Problem, Routing, relative_gap
from telsim_models.route_lp import PRECISION, RouteLP

# The program is scaled to its start, and is built again once λ falls to this share of that.
RESCALE = 0.01


def two_link_model(
    problem: Problem,
    *,
    max_links: int | None = 2,
    directional: bool = False,
    stages: int = 2,
    time_limit: float | None = None,
) -> Routing:
    """Solve the 2MLM. A pair with no route within `max_links` takes its shortest routes."""
    return balance(Pairs(problem, max_links, directional), Deadline(time_limit), stages)


def multicommodity_model(
    problem: Problem, *, directional: bool = False, stages: int = 2, time_limit: float | None = None
) -> Routing:
    """Solve the MCFM, with its flows split into loop-free routes that add up to the demand."""
    return balance(Pairs(problem, None, directional), Deadline(time_limit), stages)


def balance(
    pairs: Pairs, deadline: Deadline, stages: int = 2, start: Flows | None = None
) -> Routing:
    """Minimise λ over the routes open to `pairs`. Out of time, give the best flows so far."""
    problem = pairs.problem
    program = _MinMax(pairs, start or pairs.shortest())
    while program.minimise_utilisation(deadline) < RESCALE:
        program = _MinMax(pairs, program.flows)
    finished = stages == 1 or program.minimise_links(deadline)
    objective = problem.utilisation(program.flows)
    bound = min(program.bound, objective)
    gap = relative_gap(objective, bound)
    status = deadline.status(finished and gap <= TOLERANCE)
    loads = problem.loads(program.flows)
    return Routing(
        status, objective, bound, gap, pairs.ranked(program.flows), loads, program.prices
    )


def utilisation_bound(pairs: Pairs, prices: Floats) -> float:
    """For any prices π ≥ 0:  λ ≥ Σ D[p]·(price of p's cheapest route) / Σ π[g]·C[g]."""
    return float(pairs.erlangs @ pairs.cheapest(prices).costs / (prices @ pairs.problem.trunks))


class _MinMax:
    """The program, with the best `flows` and the best `bound` so far, and that bound's `prices`."""

    def __init__(self, pairs: Pairs, start: Flows) -> None:
        self._pairs, self._problem = pairs, pairs.problem
        self.flows = start
        self.prices = (self._problem.trunks > 0) / self._problem.trunks.sum()
        self.bound = utilisation_bound(pairs, self.prices)
        # λ is measured in units of its value at the start.
        self._unit, self._level = self._problem.utilisation(start), 1.0
        self._lp = RouteLP(pairs, room=self._unit * self._problem.trunks)
        self._lambda = self._add_utilisation()
        self._lp.add_routes([*pairs.shortest(), *start])

    def _add_utilisation(self) -> int:
        """For each group g:  flow on g − λ·C[g] ≤ 0."""
        return self._lp.add_columns([[(row, -1.0) for row in self._lp.group_rows]], [1.0])[0]

    def minimise_utilisation(self, deadline: Deadline) -> float:
        """Stage one: minimise λ. Returns it as a share of its value at the start."""
        solved = None
        for solved in self._lp.rounds(deadline):
            self._level = solved.value
            if self._level < RESCALE:
                break
            prices = np.where(self._problem.trunks > 0, solved.prices, 0.0) * self._unit
            if (bound := utilisation_bound(self._pairs, prices)) >= self.bound * (1 - PRECISION):
                self.bound, self.prices = bound, prices
            if bound >= self._level * self._unit * (1 - PRECISION):
                break
        if solved:
            self.flows = self._lp.full_flows(solved)
        return self._level

    def minimise_links(self, deadline: Deadline) -> bool:
        """Stage two: hold λ, and minimise Σ links(r)·z[r]. False if it did not finish."""
        self._lp.change_column(self._lambda, cost=0.0, most=self._level)
        self._lp.charge_links(1 / self._pairs.erlangs.mean())
        solved = None
        for solved in self._lp.rounds(deadline):
            pass
        if solved:
            self.flows = self._lp.full_flows(solved)
        return solved is not None and deadline.left > 0
