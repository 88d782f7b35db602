"""`telsim.draw`: a network as a picture."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import PercentFormatter

from telsim.analysis.result import Analysis
from telsim.errors import InputError
from telsim.files.scenario_folder import load
from telsim.network.arrays import Floats
from telsim.network.scenario import Scenario
from telsim.network.table import Route, route_fault, spell
from telsim.network.topology import Network
from telsim.report.fonts import fit_fonts
from telsim.report.style import COLOURS, PaperFigure, plain
from telsim.report.watch.places import places
from telsim.simulation.measurement.result import Result
from telsim.solving.solution import Solution

# Beyond these, labels would hide the network.
MOST_SIZES, MOST_NAMES = 30, 60
ROUTE_COLOURS = (COLOURS[4], COLOURS[1], COLOURS[5], COLOURS[3])
# Straight pieces in the line of one group.
_SEGMENTS = 20


def draw(
    scenario: Scenario | str | Path,
    result: Result | Solution | Analysis | None = None,
    *,
    routes: Sequence[Route] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw switches (tandems square) and groups (wider with more trunks), and return the axes.

    A one-way group has an arrowhead, and two opposite ones bend apart.

    Args:
        scenario: A scenario, or its folder or bundled name.
        result: What `simulate`, `analyze` or `solve` returned, to colour the groups by their
            utilisation.
        routes: Routes to trace as numbered arrows, such as `table["A", "B"]`.
        ax: The matplotlib axes to draw on. Without them, a new figure is made.
    """
    network = load(scenario).network
    for route in routes:
        if isinstance(route, str) or len(route) < 2:
            raise InputError("routes takes a list of routes, such as [('A', 'E', 'B')]")
        if fault := route_fault(network, (route[0], route[-1]), tuple(route)):
            raise InputError(f"route {spell(route)} {fault}")
    utilisation = None if result is None else _utilisation(network, result)
    if ax is None:
        _, ax = plt.subplots(layout="constrained", FigureClass=PaperFigure)
    # Rounding error would otherwise be stretched to fill the picture, where switches are in line.
    spots = places(network).round(9)
    _groups(ax, network, spots, utilisation)
    boxes = _switches(ax, network, spots)
    _routes(ax, dict(zip(network.names, spots, strict=True)), boxes, routes)
    ax.margins(0.12)
    ax.set_axis_off()
    fit_fonts(ax.figure)
    return ax


def _utilisation(network: Network, result: Result | Solution | Analysis) -> Floats:
    groups, kind = getattr(result, "groups", None), type(result).__name__
    if isinstance(result, Analysis):
        carried, trunks = result.groups["carried_erlangs"], result.groups["trunks"]
        groups = result.groups.assign(utilisation=carried / trunks.clip(lower=1))
    if not isinstance(groups, pd.DataFrame) or "utilisation" not in groups:
        raise InputError(f"draw takes what simulate, analyze or solve returns, not {kind}")
    if groups[["from", "to"]].to_numpy().tolist() != [[g.a, g.b] for g in network.groups]:
        raise InputError("the result is of another network; draw it with its own scenario")
    return groups["utilisation"].to_numpy(np.float64)


def _groups(ax: Axes, network: Network, spots: Floats, utilisation: Floats | None) -> None:
    paths, few = _paths(network, spots), len(network.groups) <= MOST_SIZES
    widths = np.sqrt(network.trunks / max(network.trunks.max(), 1)) * (5 if few else 2.5) + 0.3
    lines = LineCollection(list(paths), linewidths=widths, zorder=1)
    if utilisation is None:
        lines.set_color("#bbbbbb")
    else:
        scale = Normalize(0, max(1.0, utilisation.max()))
        lines.set(array=utilisation, cmap="viridis_r", norm=scale)
        ax.figure.colorbar(lines, ax=ax, label="Utilisation", format=PercentFormatter(1))
    ax.add_collection(lines)
    if network.one_way.any():
        colours = "#888888" if utilisation is None else lines.to_rgba(utilisation)[network.one_way]
        _arrowheads(ax, paths[network.one_way], colours, 0.2 if few else 0.1)
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
    for group, path in zip(network.groups, paths, strict=True) if few else ():
        # Off centre, since the groups of a symmetric network cross at their middles.
        x, y = path[int(0.4 * _SEGMENTS)]
        ax.text(x, y, str(group.trunks), size=8, ha="center", va="center", bbox=box, zorder=2)


def _paths(network: Network, spots: Floats) -> Floats:
    """Points along each group, shaped (groups, points, 2)."""
    start, end = spots[network.ends[:, :1]], spots[network.ends[:, 1:]]
    along = np.linspace(0, 1, _SEGMENTS + 1)[:, None]
    paired = [g.one_way and (g.b, g.a) in network.group_index for g in network.groups]
    # The picture stretches x and y apart, and a right angle must be one as it is seen.
    extent = np.where(np.ptp(spots, axis=0), np.ptp(spots, axis=0), np.ptp(spots, axis=0).max())
    to_the_right = ((end - start) / extent)[..., ::-1] * (1, -1) * extent
    # To the same side as a route's arrow, but less far.
    bend = 0.15 * along * (1 - along) * np.array(paired)[:, None, None]
    return np.asarray(start + along * (end - start) + bend * to_the_right)


def _arrowheads(ax: Axes, paths: Floats, colours: Any, inches: float) -> None:
    at = int(0.65 * _SEGMENTS)
    heading = paths[:, at + 1] - paths[:, at - 1]
    heading /= np.linalg.norm(heading, axis=1, keepdims=True).clip(1e-12)
    # An arrow as long as its head is a head alone.
    size: dict[str, Any] = {"units": "inches", "scale": 1 / inches, "width": inches / 5}
    size |= {"headwidth": 5, "headlength": 5, "headaxislength": 5}
    ax.quiver(*paths[:, at].T, *heading.T, angles="xy", pivot="mid", color=colours, **size)


def _routes(
    ax: Axes, spots: dict[str, Floats], boxes: dict[str, Any], routes: Sequence[Route]
) -> None:
    for rank, route in enumerate(routes):
        colour = ROUTE_COLOURS[rank % len(ROUTE_COLOURS)]
        arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 2}
        # Routes bend by different amounts, so that those which share a group all show.
        arrow["connectionstyle"] = f"arc3,rad={0.12 + 0.08 * (rank % 5)}"
        for a, b in pairwise(route):
            between = arrow | {"patchA": boxes.get(a), "patchB": boxes.get(b)}
            # Above the boxes, since they must be drawn before an arrow can stop at their edges.
            ax.annotate("", tuple(spots[b]), tuple(spots[a]), arrowprops=between, zorder=5)
        ax.plot([], [], color=colour, label=plain(f"{rank + 1}. {spell(route)}"))
    if routes:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0.02), ncols=2, frameon=False)


def _switches(ax: Axes, network: Network, spots: Floats) -> dict[str, Any]:
    """Returns the box around each name."""
    ax.scatter(spots[:, 0], spots[:, 1], s=14, color="black", zorder=3)
    if len(spots) > MOST_NAMES:
        return {}
    boxes = {}
    style: dict[str, Any] = {"ha": "center", "va": "center", "size": 10 if len(spots) < 15 else 7}
    for switch, (x, y) in zip(network.switches, spots, strict=True):
        shape = "square,pad=0.5" if switch.tandem else "round,pad=0.45,rounding_size=0.8"
        fill = "#dddddd" if switch.tandem else "white"
        box = {"boxstyle": shape, "facecolor": fill, "edgecolor": "black"}
        label = ax.text(x, y, plain(switch.name), color="black", bbox=box, zorder=4, **style)
        boxes[switch.name] = label.get_bbox_patch()
    return boxes
