"""Keys for stored work. A key changes whenever anything that could change the work does."""

import uuid
from dataclasses import fields
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from telsim.errors import notice
from telsim.fingerprint import fingerprint, unseen_input
from telsim.network.scenario import Scenario
from telsim.network.table import RoutingTable, spell
from telsim.network.topology import Network
from telsim.routing.policy import Policy
from telsim.studies.execution.cells import RunSpec, StreamSpec, runs_of
from telsim.studies.execution.isolation import isolated, users_own
from telsim_models.sources import package_digest

# These only show results, so an edit to them leaves stored work good.
_PRESENTATION = ("cli", "report")
_PREPARING = ("prepare", "params")
_MOOT = ("title", "description", "synthetic", "study")


@cache
def code_key() -> str:
    """Names the code that computes results: telsim's own, and the libraries that draw and solve."""
    own = package_digest("telsim_models", "telsim", without=_PRESENTATION)
    return fingerprint(own, [version(name) for name in ("numpy", "scipy", "pyscipopt")])


class Keys:
    """Digests each large object once, however many cells share it."""

    def __init__(self) -> None:
        # Holding each object keeps its id from being reused.
        self._known: dict[int, tuple[object, str]] = {}
        self._this_study = uuid.uuid4().hex

    def of(self, *things: object) -> str:
        return fingerprint(code_key(), self.of_data(*things))

    def of_data(self, *things: object) -> str:
        return fingerprint([self._digest(thing) for thing in things])

    def of_cell(self, cell: RunSpec, engine: str | None) -> str:
        routing = cell.routing
        tables = [self.of_data(period, table) for period, table in routing.tables.items()]
        # Reserving nothing on a network that reserves nothing is the plain run.
        moot = cell.reserve in (0, "0%") and not routing.network.reserved.any()
        choices = (
            cell.policy,
            self._unwritten(cell),
            None if moot else cell.reserve,
            cell.failure,
            engine,
        )
        return self.of(cell.traffic, routing.network, tables, *choices)

    def _unwritten(self, cell: RunSpec) -> str | None:
        """A digest of what a user's policy depends on that its code does not show."""
        if not users_own(policy := cell.policy):
            return None
        arguments = dict(policy.params)
        if policy.prepare:
            # It may read files or set globals, and what it leaves behind shows that.
            run = runs_of([isolated(cell)])[0][0]
            policy, arguments = run.policy, run.fresh_arguments()
        code = [getattr(policy, f.name) for f in fields(policy) if f.name not in _PREPARING]
        if unseen := unseen_input(code, arguments):
            notice(
                f"policy {policy.name} uses {unseen}, whose changes telsim cannot see, so its "
                "stored runs are never reused; read such input in `prepare`"
            )
            return self._this_study
        return fingerprint(code, arguments) if policy.prepare else None

    def _digest(self, thing: object) -> str:
        if not isinstance(thing, Scenario | StreamSpec | Network | RoutingTable | Policy | tuple):
            return fingerprint(thing)
        if id(thing) not in self._known:
            self._known[id(thing)] = thing, fingerprint(self._parts(thing))
        return self._known[id(thing)][1]

    def _parts(self, thing: Any) -> object:
        if isinstance(thing, StreamSpec):
            return self._problem(thing.scenario), thing.run, thing.forecast_error
        if isinstance(thing, Scenario):
            tables = [self.of_data(*entry) for entry in thing.period_routes.items()]
            return self._problem(thing), self.of_data(thing.routes), tables, thing.settings.run
        if isinstance(thing, RoutingTable):
            routes = [route for choices in thing.values() for route in choices]
            names = ">>".join(map(spell, routes))  # No switch has ">" in its name.
            return names, np.array([thing.flow(route) for route in routes])
        # The text of plain data is exact, and far quicker to digest than its pieces.
        return thing if isinstance(thing, Policy) else repr(thing)

    def _problem(self, scenario: Scenario) -> str:
        settings = {k: v for k, v in scenario.settings if k not in (*_MOOT, "run")}
        return self.of_data(scenario.network, scenario.demand, scenario.classes, repr(settings))
