"""One cell of a study's grid, and how a worker simulates cells that share their calls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from telsim.analysis.bounds import longest_route, lower_bound
from telsim.network.scenario import PROFILE, Scenario
from telsim.network.settings import RunSettings
from telsim.network.study_settings import Failure
from telsim.network.table import RoutingTable
from telsim.network.topology import Network
from telsim.network.traffic import DEFAULT_HOLDING
from telsim.routing.policies import BUILT_IN
from telsim.routing.policy import Policy
from telsim.simulation.clock import HORIZON, HOUR, Purpose, generator
from telsim.simulation.measurement.sampling import Sampling
from telsim.simulation.run import Run
from telsim.simulation.runner import simulate_runs
from telsim.simulation.traffic.load import Load
from telsim.simulation.training import trained
from telsim.studies.execution.store import Record

# Rough costs in seconds. They only order the jobs and drive the progress bar.
_TO_DRAW, _TO_ROUTE, _TO_ROUTE_IN_SIMPY, _TO_SET_UP = 40e-9, 25e-9, 15e-6, 0.03
_TO_ROUTE_WITH_REDIALS = 120e-9


@dataclass(frozen=True, eq=False)
class NamedTables:
    """A named table for each period, and the network, with its reservation, that they run on."""

    name: str
    tables: Mapping[str, RoutingTable]
    network: Network
    #: The period whose demand shaped the tables, where that is not the one that they serve.
    planned_for: str = ""

    @cached_property
    def longest(self) -> int:
        return longest_route(*self.tables.values())


@dataclass(frozen=True, eq=False)
class StreamSpec:
    """All that decides a call stream and when it is measured."""

    scenario: Scenario
    run: RunSettings
    forecast_error: float = 0.0

    @property
    def steady(self) -> bool:
        settings = self.scenario.settings
        return not (settings.events or settings.redial or self.run.period == PROFILE)

    def true_scenario(self) -> Scenario:
        """The scenario with each stream's demand off its forecast, and each class's total kept."""
        scenario = self.scenario.replace(run=self.run)
        if not self.forecast_error:
            return scenario
        draws = generator(self.run.seed, 0, Purpose.FORECAST).normal(size=len(scenario.streams))
        factor = dict(zip(scenario.streams, np.exp(self.forecast_error * draws), strict=True))
        demand = []
        for period, name in product(scenario.periods, {r.call_class: 0 for r in scenario.demand}):
            rows = [r for r in scenario.demand if (r.period, r.call_class) == (period, name)]
            wrong = np.array([row.erlangs * factor.get(row.stream, 0.0) for row in rows])
            wrong *= sum(row.erlangs for row in rows) / (wrong.sum() or 1.0)
            demand += [replace(r, erlangs=float(e)) for r, e in zip(rows, wrong, strict=True)]
        return scenario.replace(demand=demand)

    @cached_property
    def rewards_differ(self) -> bool:
        """If not, the share of reward that is lost is the share of calls."""
        return len({each.reward for each in self.scenario.stream_classes}) > 1

    def seconds(self, runs: float, engine: str | None) -> float:
        """About how long a worker takes over that many runs."""
        run, scenario = self.run, self.scenario
        rates = [row.erlangs / (row.holding or DEFAULT_HOLDING) for row in scenario.demand]
        hours = run.hours or (14 if run.period == PROFILE else 1)
        calls = sum(rates) / len(scenario.periods) * run.scale * HOUR
        calls *= (hours + 0.5) * (run.replications or 10)
        if run.precision:
            calls = max(calls, min(10 * calls, run.max_calls))
        compiled = _TO_ROUTE_WITH_REDIALS if scenario.settings.redial else _TO_ROUTE
        each = calls * (_TO_ROUTE_IN_SIMPY if engine == "simpy" else compiled) + _TO_SET_UP
        return calls * _TO_DRAW + runs * each


@dataclass(frozen=True, eq=False)
class RunSpec:
    traffic: StreamSpec
    routing: NamedTables
    policy: Policy = BUILT_IN["first-fit"]
    #: None keeps the routing's own reservation.
    reserve: int | str | None = None
    failure: Failure | None = None

    @property
    def effort(self) -> float:
        """Its cost in runs. First-fit runs of one class share a pass over their calls."""
        scenario, first_fit = self.traffic.scenario, BUILT_IN["first-fit"].function
        alone = (
            scenario.classes or scenario.settings.redial or self.policy.function is not first_fit
        )
        return 1.0 if alone else 0.25

    def run(self, plain: Run) -> Run:
        """`plain` has this cell's traffic and tables. The rest changes no route's number."""
        scenario = plain.scenario
        network, events = self.routing.network, scenario.settings.events
        if self.reserve is not None:
            network = network.with_reservation(self.reserve)
        if self.failure:
            # Failed since before the warm-up, so that the samples see a steady state.
            events = (self.failure.event.model_copy(update={"at": -HORIZON}), *events)
        if network is not scenario.network or self.failure:
            scenario = scenario.replace(network=network, events=events)
        return Run(scenario, plain.load, replace(plain.layout, network=network), self.policy)


def runs_of(cells: Sequence[RunSpec]) -> tuple[list[Run], Sampling]:
    """The runs of cells that share their traffic. Policies are told only the forecast."""
    traffic = cells[0].traffic
    scenario, forecast = traffic.true_scenario(), None
    if traffic.forecast_error:
        forecast = Load.of(traffic.scenario.replace(run=traffic.run)).erlangs
    load = Load.of(scenario)
    routings = {cell.routing for cell in cells}
    plain = {each: Run.of(scenario, load, each.tables, forecast=forecast) for each in routings}
    return [cell.run(plain[cell.routing]) for cell in cells], Sampling.of(scenario, load)


def simulate_cells(cells: Sequence[RunSpec], engine: str | None) -> list[Record]:
    runs, sampling = runs_of(cells)
    return [each.to_dict() for each in simulate_runs(list(map(trained, runs)), sampling, engine)]


def bound_of(traffic: StreamSpec, failure: Failure | None, max_links: int) -> Record:
    """The least that any policy could block."""
    scenario = traffic.true_scenario()
    if failure:
        out = failure.groups(scenario.network)
        groups = [
            replace(group, trunks=0, reserved=0) if number in out else group
            for number, group in enumerate(scenario.network.groups)
        ]
        scenario = scenario.replace(network=replace(scenario.network, groups=tuple(groups)))
    bounds = {"bound": lower_bound(scenario, max_links=max_links).best}
    if traffic.rewards_differ:
        bounds["reward_bound"] = lower_bound(scenario, max_links=max_links, reward=True).best
    return bounds
