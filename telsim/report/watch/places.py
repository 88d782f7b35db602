"""Where to draw each switch."""

import networkx as nx
import numpy as np

from telsim.network.arrays import Floats
from telsim.network.topology import Network

# Placing by distances takes time and memory that grow with the square of the switches.
_MOST_TO_PLACE = 150


def places(network: Network) -> Floats:
    """An (x, y) for each switch: its own, else by distance in a sparse network, else on a ring."""
    count = len(network.switches)
    given = np.array([(switch.x, switch.y) for switch in network.switches], np.float64)
    if np.isfinite(given).all() and np.ptp(given, axis=0).any():
        return given
    sectors = [switch.sector or "" for switch in network.switches]
    turns = np.argsort(np.argsort(sectors, kind="stable")) + 0.5
    angles = np.pi / 2 - 2 * np.pi * (turns - 1) / count
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    graph: nx.Graph[int] = nx.empty_graph(count)
    graph.add_edges_from(network.ends.tolist())
    if count > _MOST_TO_PLACE or nx.density(graph) > 0.4 or not nx.is_connected(graph):
        return ring
    placed = nx.kamada_kawai_layout(graph, pos=dict(enumerate(ring)))
    return np.array([placed[switch] for switch in range(count)])
