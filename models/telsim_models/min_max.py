"""The 2MLM and the MCFM: carry all demand, and keep the fullest group as empty as possible.

    minimise    λ
    subject to  Σ z[r] over the routes of pair p       = D[p]       for each pair
                Σ z[r] over the routes using group g   ≤ λ·C[g]     for each group

The 2MLM allows routes of one or two links. With routes of any length this is the MCFM, since
any flow from an origin is a sum of flows on routes. Many solutions share the least λ, and most
take needless detours, so a second stage holds λ and minimises Σ links(r)·z[r].
"""

from itertools import chain

import numpy as np

from telsim_models.pairs import Pairs
from telsim_models.problem import (
    TOLERANCE,
    Bools,
    Deadline,
    Floats,
    Flows,
    Problem,
    Routing,
    relative_gap,
)
from telsim_models.route_lp import PRECISION, RouteLP
from telsim_models.spill import spill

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
    problem, prices = pairs.problem, first_prices(pairs)
    starts = [start] if start else spill(pairs, utilisation_bound(pairs, prices), deadline)
    program = _MinMax(pairs, starts, prices)
    while program.minimise_utilisation(deadline) < RESCALE:
        program = _MinMax(pairs, [program.flows, *starts], program.prices)
    finished = stages == 1 or program.minimise_links(deadline)
    objective = problem.utilisation(program.flows)
    bound = min(program.bound, objective)
    gap = relative_gap(objective, bound)
    status = deadline.status(finished and gap <= TOLERANCE)
    flows, loads = pairs.ranked(program.flows), problem.loads(program.flows)
    return Routing(status, objective, bound, gap, flows, loads, program.prices)


def bottleneck(problem: Problem, routing: Routing) -> Bools:
    """The groups with a price. They are full in every optimum, and alone prove the bound."""
    return routing.prices * problem.trunks > PRECISION


def utilisation_bound(pairs: Pairs, prices: Floats) -> float:
    """For any prices π ≥ 0:  λ ≥ Σ D[p]·(price of p's cheapest route) / Σ π[g]·C[g]."""
    return float(pairs.erlangs @ pairs.cheapest(prices).costs / (prices @ pairs.problem.trunks))


def first_prices(pairs: Pairs) -> Floats:
    """Equal prices on the groups of the busiest switch, or on all: whichever proves more."""
    problem = pairs.problem
    calls = problem.demand.sum(axis=0) + problem.demand.sum(axis=1)
    busiest = np.argmax(calls / np.where(calls > 0, problem.trunks_at, 1.0))
    usable = problem.trunks > 0
    cuts = [usable & (problem.ends == busiest).any(axis=1), usable]
    choices: list[Floats] = [cut / problem.trunks[cut].sum() for cut in cuts]
    return max(choices, key=lambda prices: utilisation_bound(pairs, prices))


class _MinMax:
    """The program, with the best `flows` and the best `bound` so far, and that bound's `prices`."""

    def __init__(self, pairs: Pairs, starts: list[Flows], prices: Floats) -> None:
        self._pairs, self._problem = pairs, pairs.problem
        self.flows, self.prices, self.bound = starts[0], prices, utilisation_bound(pairs, prices)
        # λ is measured in units of its value at the start.
        self._unit, self._level = self._problem.utilisation(self.flows), 1.0
        self._lp = RouteLP(pairs, room=self._unit * self._problem.trunks)
        self._lambda = self._add_utilisation()
        self._lp.add_routes(chain(pairs.shortest(), *starts))

    def _add_utilisation(self) -> int:
        """For each group g:  flow on g − λ·C[g] ≤ 0."""
        return self._lp.add_columns([[(row, -1.0) for row in self._lp.group_rows]], [1.0])[0]

    def minimise_utilisation(self, deadline: Deadline) -> float:
        """Stage one: minimise λ. Returns it as a share of its value at the start."""
        # Told of the bound, the simplex method stops on reaching it and need not prove it again.
        self._lp.change_column(self._lambda, cost=1.0, least=self.bound / self._unit)
        for solved in self._lp.rounds(deadline):
            self._level = solved.value
            if self._level < RESCALE or self._proved():
                break
            self._raise_bound(solved.prices * (self._problem.trunks > 0))
            if self._proved():
                break
        self.flows = self._lp.full_flows() or self.flows
        return self._level

    def minimise_links(self, deadline: Deadline) -> bool:
        """Stage two: hold λ, and minimise Σ links(r)·z[r]. False if it did not finish."""
        self._lp.change_column(self._lambda, cost=0.0, least=self._level, most=self._level)
        self._lp.charge_links(1 / self._pairs.erlangs.mean())
        finished = self._lp.solve(deadline)
        self.flows = self._lp.full_flows() or self.flows
        return finished

    def _raise_bound(self, prices: Floats) -> None:
        if prices.any() and (bound := utilisation_bound(self._pairs, prices)) > self.bound:
            self.bound, self.prices = bound, prices / (prices @ self._problem.trunks)

    def _proved(self) -> bool:
        return self._level * self._unit <= self.bound * (1 + PRECISION)
