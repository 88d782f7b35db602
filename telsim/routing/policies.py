"""The built-in policies. Each uses only the public interface, so any can be copied and changed."""

from typing import Any

import numpy as np

from telsim.network.arrays import Floats, Ints
from telsim.routing.layout import Layout
from telsim.routing.policy import BLOCK, Call, Policy


def first_fit(call: Call) -> int:
    """The first route in the table with room."""
    for route in call.routes:
        if call.room(route) > 0:
            return route
    return BLOCK


def random_alternate(call: Call, tries: int = 1) -> int:
    """The first route; failing that, `tries` alternates, each drawn at random."""
    routes = call.routes
    if call.room(routes[0]) > 0:
        return routes[0]
    for _ in range(tries if len(routes) > 1 else 0):
        route = routes[1 + int(call.random() * (len(routes) - 1))]
        if call.room(route) > 0:
            return route
    return BLOCK


def sticky_random(call: Call) -> int:
    """Dynamic alternative routing (DAR): keep one alternate until it fails, then draw another."""
    routes = call.routes
    if call.room(routes[0]) > 0:
        return routes[0]
    if len(routes) == 1:
        return BLOCK
    route = routes[1 + int(call.memory[call.pair] * (len(routes) - 1))]
    if call.room(route) > 0:
        return route
    call.memory[call.pair] = call.random()
    return BLOCK


def least_loaded(call: Call) -> int:
    """The first route; failing that, the alternate with the most room."""
    routes = call.routes
    if call.room(routes[0]) > 0:
        return routes[0]
    best, most = BLOCK, 0
    for route in routes[1:]:
        room = call.room(route)
        if room > most:
            best, most = route, room
    return best


def least_loaded_periodic(call: Call, spare: Ints, taken: Floats, refresh: float = 10.0) -> int:
    """Least-loaded, choosing on a snapshot of the groups taken every `refresh` seconds."""
    if call.now >= taken[0] + refresh:
        taken[0] = call.now
        for group in range(len(spare)):
            spare[group] = call.free(group) - call.reserved(group)
    routes = call.routes
    if call.room(routes[0]) > 0:
        return routes[0]
    best, most = BLOCK, 0
    for route in routes[1:]:
        room = spare[call.groups(route)[0]]
        for group in call.groups(route):
            room = min(room, spare[group])
        if room > most:
            best, most = route, room
    return best if best != BLOCK and call.room(best) > 0 else BLOCK


def _empty_snapshot(layout: Layout) -> dict[str, Any]:
    return {"spare": np.zeros(len(layout.trunks), np.int64), "taken": np.array([-np.inf])}


def load_sharing(call: Call, flow: Floats) -> int:
    """A route drawn in proportion to a model's flows; failing that, the first with room."""
    total = 0.0
    for route in call.routes:
        total += flow[route]
    draw = total * call.random()
    for route in call.routes:
        draw -= flow[route]
        if draw < 0:
            if call.room(route) > 0:
                return route
            break
    return first_fit(call)


def _flows(layout: Layout) -> dict[str, Any]:
    if not layout.flow.any():
        raise ValueError("the table has no flows; use routes from a model, such as --routes 2mlm")
    return {"flow": layout.flow}


def shadow_price(
    call: Call, price: Floats, first: Ints, holding: Floats, worth: float = 1.15
) -> int:
    """The route that costs fewest later calls, unless that is more than this call is worth."""
    best, least = BLOCK, worth / holding[call.pair]
    for route in call.routes:
        cost = 0.0
        for group in call.groups(route):
            cost += price[min(first[group] + call.free(group), first[group + 1] - 1)]
        if cost < least and call.room(route) > 0:
            best, least = route, cost
    return best


def _prices(layout: Layout) -> dict[str, Any]:
    from telsim_models.loss_network import LossNetwork, owners
    from telsim_models.shadow_prices import shadow_prices

    routes = (layout.first_route[0], layout.first_group, layout.group, ~layout.overflow)
    last = layout.first_route[0, -1]
    hops = layout.first_group[: last + 1]
    network = LossNetwork(
        layout.trunks,
        layout.reserved,
        layout.erlangs,
        routes[0],
        hops,
        layout.group[: hops[-1]],
        routes[3][:last],
    )
    prices = shadow_prices(network, layout.holding)
    price = prices.price / prices.holding[owners(prices.first)]
    return {"price": price, "first": prices.first, "holding": layout.holding}


BUILT_IN = {
    policy.name: policy
    for policy in (
        Policy(first_fit, "first-fit"),
        Policy(random_alternate, "random-alternate"),
        Policy(load_sharing, "load-sharing", prepare=_flows),
        Policy(sticky_random, "sticky-random"),
        Policy(least_loaded, "least-loaded"),
        Policy(least_loaded_periodic, "least-loaded-periodic", prepare=_empty_snapshot),
        Policy(shadow_price, "shadow-price", prepare=_prices),
    )
}
