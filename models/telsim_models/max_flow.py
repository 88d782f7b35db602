"""The most traffic that any routing could carry, if calls were a steady fluid.

    maximise    Σ w[p]·z[r]
    subject to  Σ z[r] over the routes of pair p       ≤ D[p]     for each pair
                Σ z[r] over the routes using group g   ≤ C[g]     for each group

The mean carried loads of any policy meet these constraints, so none carries more:

    best = most_carried(Problem(ends, trunks, demand, transit), max_links=2)
    least_blocking = 1 - best.bound / demand.sum()
"""

import numpy as np
from numpy.typing import ArrayLike

from telsim_models.pairs import Pairs, fewest_links
from telsim_models.problem import TOLERANCE, Deadline, Floats, Problem, Routing, relative_gap
from telsim_models.route_lp import RouteLP
from telsim_models.spill import fill


def most_carried(
    problem: Problem,
    *,
    max_links: int | None = None,
    weights: ArrayLike | None = None,
    time_limit: float | None = None,
) -> Routing:
    """Maximise carried erlangs over routes of at most `max_links` links, or of any length.

    `weights[i, k]` ≥ 0 is the worth of an erlang from i to k, by default 1. A pair with no such
    route carries nothing. The result's `objective` is the worth of its `flows`. Its `bound` is
    never below the true maximum, even when time runs out, so use that to bound blocking.
    """
    worth = np.broadcast_to(1.0 if weights is None else weights, problem.demand.shape).astype(float)
    if not (np.isfinite(worth) & (worth >= 0)).all():
        raise ValueError("weights must be finite and zero or more")
    deadline, prices = Deadline(time_limit), np.zeros(len(problem.trunks))
    demand = _within_reach(problem, max_links) * (worth > 0)
    if not demand.any():
        return Routing("optimal", 0.0, 0.0, 0.0, {}, np.zeros_like(prices), prices)
    reachable = Problem(problem.ends, problem.trunks, demand, problem.transit)
    pairs = Pairs(reachable, max_links, directional=not np.array_equal(worth, worth.T))
    pair_worth = worth[pairs.origins, pairs.destinations]

    lp = RouteLP(pairs, room=problem.trunks, limit=1.0)
    unit = float(pair_worth @ pairs.erlangs) / len(pairs)
    _allow_loss(lp, pair_worth / unit)
    lp.add_routes(fill(pairs, pairs.shortest(), level=1.0)[0])
    bound = _carried_bound(pairs, pair_worth, prices)
    for solved in lp.rounds(deadline):
        if (latest := _carried_bound(pairs, pair_worth, solved.prices * unit)) <= bound:
            bound, prices = latest, solved.prices * unit

    flows = pairs.ranked(lp.flows())
    carried = float(sum(worth[route[0], route[-1]] * erlangs for route, erlangs in flows.items()))
    gap = relative_gap(carried, bound := max(bound, carried))
    status = deadline.status(gap <= TOLERANCE)
    return Routing(status, carried, bound, gap, flows, problem.loads(flows), prices)


def _within_reach(problem: Problem, max_links: int | None) -> Floats:
    """Demand that has a route, cut to the trunks at its ends so that overload scales well."""
    demand = np.minimum(problem.demand, np.minimum.outer(problem.trunks_at, problem.trunks_at))
    limit = problem.switches if max_links is None else max_links
    return np.where(fewest_links(problem) <= limit, demand, 0.0)


def _allow_loss(lp: RouteLP, worth: Floats) -> None:
    """For each pair p:  Σ z[r] + lost[p] = D[p], and each lost erlang costs w[p]."""
    lp.add_columns([[(row, 1.0)] for row in lp.demand_rows], (worth * lp.pairs.erlangs).tolist())


def _carried_bound(pairs: Pairs, worth: Floats, prices: Floats) -> float:
    """For any π ≥ 0:  carried ≤ Σ π[g]·C[g] + Σ D[p]·max(0, w[p] − p's cheapest route)."""
    profit = np.maximum(worth - pairs.cheapest(prices).costs, 0.0)
    return float(prices @ pairs.problem.trunks + pairs.erlangs @ profit)
