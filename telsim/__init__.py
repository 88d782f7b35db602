"""Simulate, optimise and compare routing in circuit-switched networks."""

from importlib import import_module
from typing import Any

# Names load on first use, so that `telsim --help` does not wait for NumPy, SCIP or numba.
_HOMES = {
    "BLOCK": "routing.policy",
    "InputError": "errors",
    "Policy": "routing.policy",
    "Result": "simulation.result",
    "RoutingTable": "network.table",
    "Scenario": "network.scenario",
    "Simulation": "verbs.simulation",
    "Study": "studies.outcome",
    "Switch": "simulation.processes.resources",
    "TrunkGroup": "simulation.processes.resources",
    "analyze": "planning.analyze",
    "dimension": "planning.dimension",
    "draw": "report.drawing",
    "erlang": "planning.erlang",
    "from_networkx": "planning.importing",
    "from_pandas": "files.frames",
    "import_files": "verbs.import_files",
    "load": "files.folder",
    "new": "verbs.new",
    "optimize": "planning.optimize",
    "save": "files.folder",
    "simulate": "verbs.simulate",
    "solve": "planning.solve",
    "study": "verbs.study",
    "table": "verbs.simulate",
    "to_networkx": "files.graphs",
    "to_pandas": "files.frames",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'telsim' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"telsim.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
