"""Shadow prices: how many later calls are lost, on average, by taking one more unit now.

Ott and Krishnan's rule is one step of policy improvement on load sharing. Under load sharing each
resource is an Erlang group with some load x, and with n of its C units busy one more costs
B(x, C) / B(x, n) calls. The loads here are those of the load sharing that loses fewest calls.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from telsim_models.erlang import blocking_and_idle
from telsim_models.loss_network import LossNetwork, owners, starts
from telsim_models.problem import Floats, Ints

_STEPS = 200
# Alternates, and turning calls away, start with this logarithm of the first route's share.
_START = -5.0


class Prices(NamedTuple):
    """With f units of resource r idle, one costs `price[min(first[r] + f, first[r + 1] - 1)]`.

    That is for a call of the resource's mean `holding` time; `average` is its mean over time.
    """

    first: Ints
    price: Floats
    average: Floats
    holding: Floats


def shadow_prices(network: LossNetwork, holding: Floats) -> Prices:
    """The prices, in calls, where each pair's calls have mean length `holding`."""
    erlangs, calls = shared_loads(network, holding)
    first, price = erlang_prices(erlangs, network.capacity)
    blocking, idle = blocking_and_idle(erlangs, network.capacity)
    mean = np.divide(erlangs, calls, out=np.full_like(calls, holding.mean()), where=calls > 0)
    return Prices(first, price, blocking * idle / np.maximum(1 - blocking, 1e-12), mean)


def erlang_prices(erlangs: Floats, capacity: Ints) -> tuple[Ints, Floats]:
    first = starts(capacity + 1)
    owner = owners(first)
    idle = np.arange(first[-1]) - first[owner]
    b = blocking_and_idle(erlangs[owner], capacity[owner] - idle)[0]
    return first, np.where(idle == 0, 1.0, b[first[owner]] / np.maximum(b, 1e-300))


def shared_loads(network: LossNetwork, holding: Floats) -> tuple[Floats, Floats]:
    """Erlangs and calls a second on each resource, when calls are shared so as to lose fewest.

    A call is lost at each resource in proportion to Erlang B, or is turned away at the start.
    The shares are found by exponentiated gradient descent.
    """
    pair, pairs = owners(network.first_route), len(holding)
    parts = (np.ones(len(network.resource)), network.resource.copy(), network.first_hop.copy())
    uses = csr_array(parts, shape=(len(pair), len(network.capacity)))
    rates, seconds = network.erlangs / holding, holding[pair]

    def assess(share: Floats, away: Floats) -> tuple[float, Floats, Floats, Floats]:
        sent = share * rates[pair]
        erlangs, calls = (sent * seconds) @ uses, sent @ uses
        blocking, idle = blocking_and_idle(erlangs, network.capacity)
        rent = blocking * idle * calls / np.maximum(erlangs, 1e-100)
        cost = uses @ blocking + seconds * (uses @ rent)
        return float(calls @ blocking + rates @ away), cost, erlangs, calls

    def normalised(share: Floats, away: Floats) -> tuple[Floats, Floats]:
        total = np.bincount(pair, share, pairs) + away
        return np.maximum(share / total[pair], 1e-12), np.maximum(away / total, 1e-12)

    later = np.arange(len(pair)) > network.first_route[pair]
    share, away = normalised(np.exp(_START * later), np.full(pairs, np.exp(_START)))
    (lost, cost, erlangs, calls), step = assess(share, away), 1.0
    for _ in range(_STEPS):
        least = np.ones(pairs)
        np.minimum.at(least, pair, cost)
        moved = normalised(
            share * np.exp(step * (least[pair] - cost)), away * np.exp(step * (least - 1))
        )
        trial = assess(*moved)
        if trial[0] < lost:
            (share, away), (lost, cost, erlangs, calls), step = moved, trial, step * 1.2
        else:
            step /= 2
    return erlangs, calls
