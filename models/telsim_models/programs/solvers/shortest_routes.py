"""The pairs that a model must route, and the cheapest route of each at given group prices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from telsim_models.problem import Bools, Floats, Flows, Ints, Problem, Route, UnreachableError


@dataclass(frozen=True)
class Cheapest:
    """Each pair's cheapest route and its `costs`, infinite where the pair has no route."""

    costs: Floats
    _pairs: "Pairs"
    # [h][k, i] is the switch before k on the cheapest route from i, or -1 where
    # allowing link number h + 1 found nothing cheaper.
    _before: list[Ints]

    def routes(self, chosen: Ints | None = None) -> list[Route]:
        """The routes of the `chosen` pairs, by default all."""
        pairs = self._pairs
        pick = slice(None) if chosen is None else chosen
        origins, at, limits = pairs.origins[pick], pairs.destinations[pick], pairs.limits[pick]
        steps = [at]
        for links in range(len(self._before), 0, -1):
            steps.append(np.where(links <= limits, self._before[links - 1][at, origins], -1))
            at = np.where(steps[-1] >= 0, steps[-1], at)
        walks = np.column_stack(steps[::-1]).tolist()
        return [tuple(switch for switch in walk if switch >= 0) for walk in walks]


class Pairs:
    """The pairs with demand, each with the routes that it may take.

    Unless `directional`, a pair stands for both directions and carries D[i,k] + D[k,i].
    That needs every route to be reversible, so a network with a one-way group is always
    directional. A route has at most `max_links` links, but a pair with no such route may take any
    of its routes of fewest links. `allowed[i, g]` says whether calls from i may use group g.
    Raises `UnreachableError` if a pair has no route at all.
    """

    def __init__(
        self,
        problem: Problem,
        max_links: int | None = None,
        directional: bool = False,
        allowed: Bools | None = None,
    ) -> None:
        if max_links is not None and max_links < 1:
            raise ValueError(f"max_links must be 1 or more, not {max_links}")
        directional = directional or bool(problem.one_way.any())
        self.problem, self.directional, self._allowed = problem, directional, allowed
        demand = problem.demand if directional else np.triu(problem.demand + problem.demand.T)
        self.origins, self.destinations = np.nonzero(demand)
        self.erlangs: Floats = demand[self.origins, self.destinations]
        ends = zip(self.origins.tolist(), self.destinations.tolist(), strict=True)
        self.number = {pair: number for number, pair in enumerate(ends)}

        links = self._links_apart = fewest_links(problem, allowed)
        if stranded := np.argwhere(np.isinf(links) & (problem.demand > 0)).tolist():
            raise UnreachableError([(origin, destination) for origin, destination in stranded])
        fewest = links[self.origins, self.destinations].astype(np.int64)
        self.limits: Ints = np.maximum(fewest, min(max_links or len(demand), len(demand)))

    def __len__(self) -> int:
        return len(self.erlangs)

    def cheapest(self, prices: Floats) -> Cheapest:
        """Price a route at the sum of its groups' `prices`. Ties go to fewer links."""
        costs, before = np.full(len(self), np.inf), []
        for links, (reach, step) in enumerate(_extend(self.problem, prices, self._allowed), 1):
            costs = np.where(links <= self.limits, reach[self.destinations, self.origins], costs)
            before.append(step)
            if links == self.limits.max():
                break
        return Cheapest(costs, self, before)

    def shortest(self) -> Flows:
        """All of each pair's demand on a route of fewest links, over large groups."""
        per_trunk = self.problem.per_trunk
        routes = self.cheapest(self.problem.switches + per_trunk / per_trunk.max()).routes()
        return dict(zip(routes, self.erlangs.tolist(), strict=True))

    def every_route(self, pair: int) -> Iterator[Route]:
        """Every loop-free route that a pair may take."""
        problem, destination = self.problem, self.destinations.item(pair)
        stack: list[Route] = [(self.origins.item(pair),)]
        while stack:
            route = stack.pop()
            if problem.group_between.item(route[-1], destination) >= 0:
                yield (*route, destination)
            if spare := self.limits.item(pair) - len(route):
                near = problem.transit & (self._links_apart[:, destination] <= spare)
                near[[*route, destination]] = False
                onward = np.flatnonzero(near & (problem.group_between[route[-1]] >= 0))
                stack += [(*route, via) for via in onward[::-1].tolist()]

    def in_full(self, flows: Flows) -> Flows:
        """`flows`, scaled to each pair's demand. A pair that has none takes a shortest route."""
        owners = [self.number[route[0], route[-1]] for route in flows]
        if missing := set(range(len(self))).difference(owners):
            shortest = list(self.shortest())
            return self.in_full(flows | {shortest[pair]: 1.0 for pair in missing})
        erlangs = np.array(list(flows.values()))
        shares = erlangs / np.bincount(owners, erlangs)[owners]
        return dict(zip(flows, (shares * self.erlangs[owners]).tolist(), strict=True))

    def ranked(self, flows: Flows) -> Flows:
        """`flows` by direction, largest first; the two directions share in proportion."""
        if not self.directional:
            demand, split = self.problem.demand, {}
            for route, erlangs in flows.items():
                out, back = demand.item(route[0], route[-1]), demand.item(route[-1], route[0])
                split[route] = erlangs * (out / (out + back))
                split[route[::-1]] = erlangs * (back / (out + back))
            flows = {route: erlangs for route, erlangs in split.items() if erlangs}
        return {route: flows[route] for route in sorted(flows, key=lambda r: _rank(r, flows[r]))}


def fewest_links(problem: Problem, allowed: Bools | None = None) -> Floats:
    """The links on a shortest route from each switch to each other; infinite where none."""
    return distances(problem, np.ones(len(problem.trunks)), allowed)


def distances(problem: Problem, prices: Floats, allowed: Bools | None = None) -> Floats:
    """The price of the cheapest route of any length from each switch to each other."""
    for reach, _ in _extend(problem, prices, allowed):
        last = reach
    return last.T


def _extend(
    problem: Problem, prices: Floats, allowed: Bools | None
) -> Iterator[tuple[Floats, Ints]]:
    """Bellman-Ford from all origins at once: the cheapest routes of at most 1, 2, ... links.

    Yields their costs and last steps, shaped (destination, origin). A route is replaced only by
    a strictly cheaper one and no price is negative, so no route loops.
    """
    origins = np.arange(problem.switches)
    at_origin = np.eye(problem.switches, dtype=np.bool_)
    may_leave = at_origin | problem.transit[:, None]
    price = prices[:, None] if allowed is None else np.where(allowed.T, prices[:, None], np.inf)
    neighbours = [np.flatnonzero(entering >= 0) for entering in problem.group_between.T]
    reach = np.where(at_origin, 0.0, np.inf)
    while True:
        leaving = np.where(may_leave, reach, np.inf)
        offer, step = np.full_like(reach, np.inf), np.full(reach.shape, -1)
        for switch, near in enumerate(neighbours):
            if len(near):
                costs = leaving[near] + price[problem.group_between[near, switch]]
                best = costs.argmin(axis=0)
                offer[switch], step[switch] = costs[best, origins], near[best]
        cheaper = offer < reach
        reach = np.minimum(reach, offer)
        yield reach, np.where(cheaper, step, -1)
        if not cheaper.any():
            return


def _rank(route: Route, erlangs: float) -> tuple[int, int, float, int, Route]:
    # Flows equal but for rounding tie; both directions then choose the same, shorter, route.
    return route[0], route[-1], -float(f"{erlangs:.9g}"), len(route), min(route, route[::-1])
