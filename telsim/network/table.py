"""The routing table: each directed pair's routes, in the order they are tried."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from telsim import notebook_html
from telsim.errors import InputError, suggest
from telsim.network.topology import Network
from telsim.text import counted

if TYPE_CHECKING:
    import pandas as pd

Pair = tuple[str, str]
Route = tuple[str, ...]

SHOWN_ROUTES = 4
_FORM = "a routing table gives each pair a list of routes, as in {('A', 'B'): ['A>B', 'A>E>B']}"


def spell(route: Route) -> str:
    return ">".join(route)


class UnknownPairError(InputError, KeyError):
    """A table has no such key. Its arguments are the key, then the message."""

    def __str__(self) -> str:
        return str(self.args[1])


class RoutingTable(Mapping[Pair, tuple[Route, ...]]):
    """An immutable mapping from (origin, destination) to routes, each a tuple of switch names.

    Args:
        routes: Each pair's routes, in the order they are tried. A route is a sequence of switch
            names, or text such as `"A>E>B"`.
        flows: The erlangs that a model sends on each route. Only load-sharing policies read them.
    """

    def __init__(
        self,
        routes: Mapping[Pair, Iterable[Sequence[str]]],
        flows: Mapping[Route, float] | None = None,
    ) -> None:
        try:
            listed = {_as_pair(key): tuple(map(_as_route, each)) for key, each in routes.items()}
        except (AttributeError, TypeError):
            raise InputError(_FORM) from None
        self._routes = {pair: choices for pair, choices in listed.items() if choices}
        known = {route for choices in self._routes.values() for route in choices} if flows else ()
        self._flows = {r: float(flow) for r, flow in (flows or {}).items() if flow and r in known}

    def __getitem__(self, pair: Pair) -> tuple[Route, ...]:
        try:
            return self._routes[pair]
        except (KeyError, TypeError):
            raise UnknownPairError(pair, self._why_missing(pair)) from None

    # These two spare a missing pair the search for a hint.
    def __contains__(self, pair: object) -> bool:
        return pair in self._routes

    def get(self, key: Pair, default: Any = None) -> Any:
        """A pair's routes, if it has any.

        Args:
            key: The pair, as (origin, destination).
            default: What to return for a pair that has no routes.
        """
        return self._routes.get(key, default)

    def __iter__(self) -> Iterator[Pair]:
        return iter(self._routes)

    def __len__(self) -> int:
        return len(self._routes)

    def __repr__(self) -> str:
        return f"<RoutingTable: {sum(map(len, self.values()))} routes for {len(self)} pairs>"

    def _repr_html_(self) -> str:
        def shown(routes: tuple[Route, ...]) -> str:
            flows = (f" ({self.flow(r):.4g})" if self.flow(r) else "" for r in routes)
            listed = [spell(route) + flow for route, flow in zip(routes, flows, strict=True)]
            more = f" and {len(listed) - SHOWN_ROUTES} more" if len(listed) > SHOWN_ROUTES else ""
            return ", ".join(listed[:SHOWN_ROUTES]) + more

        routes = counted(sum(map(len, self.values())), "route")
        order = "routes, in the order tried" + (" (erlangs planned)" if self._flows else "")
        rows = [(*pair, shown(choices)) for pair, choices in self.items()]
        return notebook_html.paragraph(
            f"Routing table: {routes} for {counted(len(self), 'pair')}."
        ) + notebook_html.table(("origin", "destination", order), rows, words=3)

    def __add__(self, other: "RoutingTable") -> "RoutingTable":
        """This table's routes, then the other's, with repeats removed."""
        if not isinstance(other, RoutingTable):
            raise _not_a_table(other)
        both = RoutingTable({})  # Both parts have been checked already.
        both._flows = other._flows | self._flows
        both._routes = {
            pair: tuple(dict.fromkeys(self._routes.get(pair, ()) + other._routes.get(pair, ())))
            for pair in self._routes | other._routes
        }
        return both

    def __radd__(self, other: object) -> "RoutingTable":
        raise _not_a_table(other)

    def flow(self, route: Route) -> float:
        """The erlangs that a model sends on a route; 0 where none are planned.

        Args:
            route: The route's switches, from end to end.
        """
        return self._flows.get(route, 0.0)

    def to_frame(self) -> "pd.DataFrame":
        """One row a route, with the columns of `routes.csv`."""
        import pandas as pd

        rows = [
            (*pair, rank, spell(route), self.flow(route))
            for pair, routes in self.items()
            for rank, route in enumerate(routes, 1)
        ]
        frame = pd.DataFrame(rows, columns=["origin", "destination", "rank", "route", "flow"])
        return frame if self._flows else frame.drop(columns="flow")

    def problems(self, network: Network) -> Iterator[str]:
        """Why a network cannot use this table, naming each faulty pair and route.

        Args:
            network: The network to check the routes against, such as `scenario.network`.
        """
        for pair, routes in self.items():
            for position, route in enumerate(routes):
                fault = route_fault(network, pair, route)
                if fault is None and route in routes[:position]:
                    fault = "is listed twice; remove one"
                if fault:
                    yield f"pair {pair[0]} to {pair[1]}: route {spell(route)} {fault}"

    def _why_missing(self, key: object) -> str:
        if not (isinstance(key, tuple) and len(key) == 2):
            example = ", ".join(map(repr, next(iter(self), ("A", "B"))))
            return f"{key!r} is not a pair; give origin and destination, as in table[{example}]"
        names = sorted({name for pair in self for name in pair})
        hints = [suggest(str(name), names) for name in key if name not in names]
        hint = hints[0] if hints else "A table built for a scenario lists only pairs with demand."
        return f"the table has no routes from {key[0]!r} to {key[1]!r}. {hint}"


def route_fault(network: Network, pair: Pair, route: Route) -> str | None:
    """What is wrong with `route` as a way between `pair`, worded to follow the route's name."""
    if unknown := network.unknown_switches(*route):
        return f"cannot be followed: {unknown[0]}"
    if len(route) < 2 or (route[0], route[-1]) != pair:
        return f"must start at {pair[0]} and end at {pair[1]}"
    if len(set(route)) < len(route):
        again = next(name for name in route if route.count(name) > 1)
        return f"loops through {again}; a route may visit a switch only once"
    for a, b in pairwise(route):
        if (a, b) not in network.group_index:
            if (b, a) in network.group_index:
                return (
                    f"goes from {a} to {b}, against the one-way group from {b} to {a}; add a "
                    f"one-way group from {a} to {b}, or change the route"
                )
            return f"needs a trunk group between {a} and {b}; add the group or change the route"
    for name in route[1:-1]:
        if not network.switches[network.switch_index[name]].transit:
            return f"passes through {name}, which is barred from transit; route around it"
    return None


def _not_a_table(other: object) -> InputError:
    recipe = other if isinstance(other, str) else "shortest"
    return InputError(
        "only a table can be added to a table; telsim.table makes one, as in "
        f"telsim.table(scenario, {recipe!r})"
    )


def _as_pair(key: Pair) -> Pair:
    if not isinstance(key, tuple) or len(key) != 2:
        raise InputError(f"{key!r} is not an origin and a destination; {_FORM}")
    return key


def _as_route(route: Sequence[str]) -> Route:
    if isinstance(route, str):
        if ">" not in route:
            raise InputError(f"{route!r} is not a route; give each pair a list such as ['A>E>B']")
        return tuple(name.strip() for name in route.split(">"))
    return tuple(route)
