"""A scenario: a network, its demand, and how calls are routed over it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from telsim import notebook_html
from telsim.errors import InputError, refuse, suggest
from telsim.network.arrays import Floats
from telsim.network.checks import problems_of, unknown_period
from telsim.network.editing import edited_demand, edited_network
from telsim.network.fields import field_value
from telsim.network.settings import RunSettings, Settings
from telsim.network.table import Pair, RoutingTable
from telsim.network.topology import Network
from telsim.network.traffic import PROFILE as PROFILE
from telsim.network.traffic import CallClass, Demand, Measurement, TrafficStream
from telsim.network.widths import check_widths
from telsim.text import counted


@dataclass(frozen=True, repr=False)
class Scenario:
    """Immutable problem data, checked when it is made. Variants come from `replace`.

    Attributes:
        network: The switches and the trunk groups.
        demand: The erlangs offered from one switch to another, a row for each pair, class and
            period.
        routes: The routing table of every period that has none in `period_routes`. Without
            either, the table is hierarchical where sectors are given, else shortest routes.
        period_routes: Routing tables by the name of their period.
        measured: The loads that real groups carried, to check a simulation against.
        settings: The contents of `scenario.toml`.
        name: What summaries and reports call the scenario, unless the settings give a title.
        folder: Where relative file names in the settings start from.
        classes: The call classes, each with a width, a reward and a reservation. Without them,
            every call holds one trunk.
    """

    network: Network
    demand: tuple[Demand, ...]
    routes: RoutingTable | None = None
    period_routes: Mapping[str, RoutingTable] = field(default_factory=dict)
    measured: tuple[Measurement, ...] = ()
    settings: Settings = field(default_factory=Settings)
    name: str = field(default="scenario", compare=False)
    folder: Path | None = field(default=None, compare=False)
    classes: tuple[CallClass, ...] = ()

    def __post_init__(self) -> None:
        for each in fields(self):
            object.__setattr__(self, each.name, field_value(each.name, getattr(self, each.name)))
        refuse(problems_of(self))

    def __repr__(self) -> str:
        switches, groups = len(self.network.switches), len(self.network.groups)
        classes = f", {counted(len(self.classes), 'class', 'classes')}" if self.classes else ""
        return (
            f"<Scenario {self.name!r}: {switches} switches, "
            f"{counted(groups, 'group')}, {counted(len(self.pairs), 'pair')}{classes}>"
        )

    def _repr_html_(self) -> str:
        network, totals = self.network, dict.fromkeys(self.periods, 0.0)
        for row in self.demand:
            totals[row.period] += row.erlangs
        sizes = [
            counted(len(network.switches), "switch", "switches"),
            counted(len(network.groups), "group"),
            counted(int(network.trunks.sum()), "trunk"),
            counted(len(self.pairs), "pair"),
        ]
        loads = [
            f"{erlangs:,.6g}" + (f" ({period})" if period else "")
            for period, erlangs in totals.items()
        ]
        label = " (synthetic data)" if self.settings.synthetic else ""
        title = f"{self.settings.title or self.name}{label}"
        page = notebook_html.paragraph(
            f"{title}: {', '.join(sizes)}. Erlangs offered: {', '.join(loads)}."
        )
        if self.classes:
            classes = [(c.name, c.width, c.reward, c.reserved) for c in self.classes]
            page += notebook_html.table(("class", "width", "reward", "reserved"), classes, words=1)
        header = ("from", "to", "trunks", "reserved", "one way")[
            : 5 if network.one_way.any() else 4
        ]
        rows = [
            (g.a, g.b, g.trunks, g.reserved, "yes" if g.one_way else "no") for g in network.groups
        ]
        return page + notebook_html.table(header, [row[: len(header)] for row in rows], words=2)

    def replace(self, **changes: Any) -> "Scenario":
        """A checked copy with other fields or other settings.

        Args:
            **changes: New values, by the name of a field, such as `routes`, or of a top-level key
                of `scenario.toml`, such as `events` or `protect`. New `routes` serve every
                period, unless `period_routes` is given too. `network`, `demand`, `measured` and
                `classes` may be lists of rows, as in `demand=[("A", "B", 5)]`.
        """
        settings = {key: changes.pop(key) for key in Settings.model_fields if key in changes}
        if settings:
            others = field_value("settings", changes.get("settings", self.settings))
            changes["settings"] = Settings.parse(dict(others) | settings)
        known = [*(each.name for each in fields(self)), *Settings.model_fields]
        for key in sorted(changes.keys() - known):
            run = f"It is a run setting: pass run={{{key!r}: ...}}, or give it to simulate."
            hint = run if key in RunSettings.model_fields else suggest(key, known)
            if key in ("trunks", "reserved", "erlangs"):
                hint = f"Use scenario.edit({key}={{('A', 'B'): 24}})."
            raise InputError(f"a scenario has no {key!r} to replace. {hint}")
        if "routes" in changes:
            changes.setdefault("period_routes", {})
        if not isinstance(changes.get("network", self.network), Network):
            groups = field_value("network", changes["network"]).groups
            changes["network"] = Network.of(groups, self.network.switches)
        changed = replace(self, **changes)
        if "demand" not in changes:  # Sorting the streams again would take longer than the checks.
            vars(changed).update(streams=self.streams, pairs=self.pairs)
        if "classes" in changes:
            check_widths(changed)
        return changed

    def edit(
        self,
        *,
        trunks: Mapping[Pair, int] | None = None,
        reserved: Mapping[Pair, int | str] | None = None,
        erlangs: Mapping[Pair, float] | Mapping[tuple[str, str, str], float] | None = None,
        period: str | None = None,
    ) -> "Scenario":
        """A checked copy with some groups or demands changed, as in `trunks={("A", "B"): 24}`.

        Args:
            trunks: New sizes, by the ends of each group. Ends that have no group get one.
            reserved: New reservations, such as 2 or "5%", by the ends of each group.
            erlangs: New demand, by (origin, destination), or by (origin, destination, class)
                where there are several classes. The opposite direction stays as it is.
            period: The period whose demand `erlangs` changes. None takes the run setting.
        """
        network = edited_network(self.network, trunks, reserved)
        demand = edited_demand(self, erlangs, self.period(period))
        check_widths(edited := replace(self, network=network, demand=demand))
        return edited

    @cached_property
    def periods(self) -> tuple[str, ...]:
        """Period names in the order of the demand; a single "" where it names none."""
        return tuple(dict.fromkeys(row.period for row in self.demand))

    @cached_property
    def streams(self) -> tuple[TrafficStream, ...]:
        """Every stream of traffic with demand in some period, sorted so that row order is moot."""
        return tuple(sorted({row.stream for row in self.demand if row.erlangs > 0}))

    @cached_property
    def stream_classes(self) -> tuple[CallClass, ...]:
        """The class of each of `streams`. Without classes, each has a plain one with no name."""
        by_name = {each.name: each for each in self.classes or [CallClass("")]}
        return tuple(by_name[stream.call_class] for stream in self.streams)

    @cached_property
    def pairs(self) -> tuple[Pair, ...]:
        """Every directed pair with demand in some period, sorted."""
        return tuple(dict.fromkeys(stream.pair for stream in self.streams))

    def period(self, name: str | None = None) -> str:
        """A period's name, checked against the demand.

        Args:
            name: The period. None means the one in the run settings, or else the first.
        """
        if name is None:
            default = self.settings.run.period
            return default if default in self.periods else self.periods[0]
        if name not in self.periods:
            raise InputError(unknown_period(self, name))
        return name

    def erlangs(self, period: str | None = None, scale: float | None = None) -> Floats:
        """Offered erlangs of all classes, shaped (origin, destination) as in `network.names`.

        Args:
            period: The period of demand. None takes the run setting.
            scale: A factor on all demand. None takes the run setting.
        """
        return self._matrix(period, scale, {})

    def bandwidth(self, period: str | None = None, scale: float | None = None) -> Floats:
        """Offered load in trunks, shaped as `erlangs`: each class's erlangs times its width.

        Args:
            period: The period of demand. None takes the run setting.
            scale: A factor on all demand. None takes the run setting.
        """
        return self._matrix(period, scale, {each.name: each.width for each in self.classes})

    def given_routes(self, period: str | None = None) -> RoutingTable | None:
        """The table that the scenario itself lists for a period, if any.

        Args:
            period: The period. None takes the run setting.
        """
        return self.period_routes.get(self.period(period), self.routes)

    def _matrix(self, period: str | None, scale: float | None, widths: Mapping[str, int]) -> Floats:
        period, index = self.period(period), self.network.switch_index
        matrix = np.zeros((len(index), len(index)))
        for row in self.demand:
            if row.period == period:
                load = row.erlangs * widths.get(row.call_class, 1)
                matrix[index[row.origin], index[row.destination]] += load
        return matrix * self.settings.run.replace(scale=scale).scale
