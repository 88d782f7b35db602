"""Routing tables as index arrays: the numbering that engines and policies share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise

import numpy as np
from scipy.sparse import csr_array

from telsim.network.arrays import Bools, Floats, Ints, frozen
from telsim.network.scenario import Scenario
from telsim.network.table import Pair, Route, RoutingTable
from telsim.network.topology import Network
from telsim.network.traffic import CallClass, TrafficStream
from telsim_models.teletraffic.loss_network import is_protected, owners, starts


@dataclass(frozen=True, eq=False, repr=False)
class Layout:
    """Pairs, routes and groups by number. A policy's `prepare` function receives one.

    Routes are numbered pair by pair in table order. When tables change with the time of day,
    each table's routes follow the one before.
    """

    network: Network
    pairs: tuple[Pair, ...]
    streams: tuple[TrafficStream, ...]
    #: The scenario's call classes; without any, one plain class with no name.
    classes: tuple[CallClass, ...]
    routes: tuple[Route, ...]
    #: Pair p's routes in table t run from first_route[t, p] up to first_route[t, p + 1].
    first_route: Ints
    #: Route r's groups are group[first_group[r]:first_group[r + 1]], origin first.
    first_group: Ints
    group: Ints
    #: Likewise all that a route can run out of, numbered as in `network.capacity`.
    first_resource: Ints
    resource: Ints
    #: For each route: its pair, its place in the pair's list from 0, and a model's erlangs on it.
    pair: Ints
    rank: Ints
    flow: Floats
    #: For each route: whether it must leave reserved trunks alone.
    overflow: Bools
    #: For each stream: the erlangs that a planner expects, and the mean call length in seconds.
    stream_erlangs: Floats
    stream_holding: Floats

    @classmethod
    def of(
        cls, scenario: Scenario, tables: Sequence[RoutingTable], erlangs: Floats, holding: Floats
    ) -> "Layout":
        """Number the routes of `tables`. The two arrays follow `scenario.streams`."""
        network, pairs = scenario.network, scenario.pairs
        choices = [[table.get(pair, ()) for pair in pairs] for table in tables]
        first, listed = starts(map(len, chain(*choices))), [[*chain(*own)] for own in choices]
        routes = tuple(chain(*listed))
        first_group = starts(map(len, routes)) - np.arange(len(routes) + 1)
        group = frozen([*map(network.group_index.get, chain(*map(pairwise, routes)))], np.int64)
        first_resource, resource = first_group, group
        if network.limited:
            held = [network.resources_on(route) for route in routes]
            first_resource, resource = starts(map(len, held)), frozen([*chain(*held)], np.int64)
        rank = np.arange(len(routes)) - first[owners(first)]
        flows = (map(table.flow, own) for table, own in zip(tables, listed, strict=True))
        by_table = [first[t * len(pairs) : (t + 1) * len(pairs) + 1] for t in range(len(tables))]
        protect_first = scenario.settings.protect == "first"
        return cls(
            network=network,
            pairs=pairs,
            streams=scenario.streams,
            classes=scenario.classes or (CallClass(""),),
            routes=routes,
            first_route=frozen(by_table, np.int64),
            first_group=frozen(first_group, np.int64),
            group=group,
            first_resource=frozen(first_resource, np.int64),
            resource=resource,
            pair=frozen(owners(first) % len(pairs), np.int64),
            rank=frozen(rank, np.int64),
            flow=frozen([*chain(*flows)], np.float64),
            overflow=frozen(~is_protected(protect_first, rank, np.diff(first_group)), np.bool_),
            stream_erlangs=frozen(erlangs, np.float64),
            stream_holding=frozen(holding, np.float64),
        )

    @property
    def trunks(self) -> Ints:
        return self.network.trunks

    @property
    def reserved(self) -> Ints:
        return self.network.reserved

    @cached_property
    def hops(self) -> Ints:
        return frozen(np.diff(self.first_group), np.int64)

    @cached_property
    def ends(self) -> Ints:
        """The origin and destination switch of each pair, shaped (pairs, 2)."""
        index = self.network.switch_index
        return frozen([(index[a], index[b]) for a, b in self.pairs], np.int64)

    @cached_property
    def stream_pair(self) -> Ints:
        """The pair of each stream of traffic."""
        index = {pair: number for number, pair in enumerate(self.pairs)}
        return frozen([index[stream.pair] for stream in self.streams], np.int64)

    @cached_property
    def stream_class(self) -> Ints:
        """The class of each stream, by its place in `classes`."""
        index = {each.name: number for number, each in enumerate(self.classes)}
        return frozen([index[stream.call_class] for stream in self.streams], np.int64)

    @cached_property
    def route_streams(self) -> Ints:
        """Shaped (classes, routes): the stream of that class on that route's pair, or -1."""
        streams = np.full((len(self.classes), len(self.pairs)), -1)
        streams[self.stream_class, self.stream_pair] = np.arange(len(self.streams))
        return frozen(np.ascontiguousarray(streams[:, self.pair]), np.int64)

    @property
    def has_classes(self) -> bool:
        return bool(self.classes[0].name)

    @cached_property
    def widths(self) -> Ints:
        """For each class, the trunks that a call holds on each group of its route."""
        return frozen([each.width for each in self.classes], np.int64)

    @cached_property
    def rewards(self) -> Floats:
        """For each class, what carrying a call is worth."""
        return frozen([each.reward for each in self.classes], np.float64)

    @cached_property
    def erlangs(self) -> Floats:
        """For each pair, the erlangs that a planner expects, counted in calls of any width."""
        return frozen(np.bincount(self.stream_pair, self.stream_erlangs), np.float64)

    @cached_property
    def holding(self) -> Floats:
        """For each pair, the mean call length in seconds."""
        if not self.has_classes:
            return self.stream_holding
        erlangs = np.maximum(self.stream_erlangs, 1e-100)  # A pair may be silent in this period.
        rates = np.bincount(self.stream_pair, erlangs / self.stream_holding)
        return frozen(np.bincount(self.stream_pair, erlangs) / rates, np.float64)

    @cached_property
    def incidence(self) -> "csr_array[np.float64, tuple[int, int]]":
        """A sparse matrix shaped (routes, groups), with a 1 where a route uses a group."""
        parts = (np.ones(len(self.group)), self.group.copy(), self.first_group.copy())
        return csr_array(parts, shape=(len(self.routes), len(self.network.groups)))

    @property
    def memory_size(self) -> int:
        """The length of `call.memory`: a number for each pair, route and group, and some spare."""
        return len(self.pairs) + len(self.routes) + len(self.network.groups) + 16

    def groups(self, route: int) -> Ints:
        return self.group[self.first_group[route] : self.first_group[route + 1]]
