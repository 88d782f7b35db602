"""A SCIP model that is quiet, names its parts after switches, and stops on Ctrl-C."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from threading import Event, Thread
from typing import Any, TypeVar

from pyscipopt import Model, quicksum

from telsim_models.problem import Deadline, Flows, NoRoutingError, Route
from telsim_models.programs.solvers.shortest_routes import Pairs

Key = TypeVar("Key")

MAX_VARIABLES = 1_000_000
# How long Ctrl-C waits for SCIP, which finishes its current linear program before it stops.
GRACE = 1.0


class TooManyVariablesError(ValueError):
    """Written out in full, the model would have more than `MAX_VARIABLES` variables."""


def check_size(variables: int) -> None:
    if variables > MAX_VARIABLES:
        raise TooManyVariablesError(
            f"written out in full, the model has over {MAX_VARIABLES:,} variables"
        )


def is_chosen(method: str) -> bool:
    if method not in ("auto", "scip"):
        raise ValueError(f"method must be 'auto' or 'scip', not {method!r}")
    return method == "scip"


class ScipModel(Model):  # type: ignore[misc]
    """A PySCIPOpt model that routes `pairs`. `labels` names the switches in an LP or MPS file."""

    def __init__(self, name: str, pairs: Pairs, labels: Sequence[str]) -> None:
        super().__init__(name)
        self.hideOutput()
        # SCIP's own handler prints to standard output and swallows the KeyboardInterrupt.
        self.setParam("misc/catchctrlc", False)
        # The LP presolver reports rounding trouble on the terminal, whatever the output level.
        self.setParam("lp/presolving", False)
        self.pairs, self._labels = pairs, labels or list(map(str, range(pairs.problem.switches)))
        self._flows: dict[Route, Any] = {}
        self._on_group: dict[int, list[Any]] = defaultdict(list)

    def add_variable(self, letter: str, *switches: int, **options: Any) -> Any:
        return self.addVar(self._name(letter, switches), **options)

    def add_flow(self, letter: str, switches: Route, along: Route) -> Any:
        """Add a variable that counts in the load of each group `along` a route."""
        flow = self._flows[switches] = self.add_variable(letter, *switches)
        for group in self.pairs.problem.groups_on(along):
            self._on_group[group].append(flow)
        return flow

    def require(self, constraint: Any, family: str, *switches: int) -> None:
        self.addCons(constraint, self._name(family, switches))

    def loads(self) -> list[tuple[int, Any]]:
        """Each group that a flow may use, and the sum of those flows."""
        return [(group, quicksum(flows)) for group, flows in sorted(self._on_group.items())]

    def values(self, variables: Mapping[Key, Any]) -> dict[Key, float]:
        """Those of `variables` that the best solution sets above zero."""
        best = self.getBestSol()
        return {key: best[v] for key, v in variables.items() if self.isPositive(best[v])}

    def route_flows(self) -> Flows:
        """The best solution, as the erlangs on each route."""
        return self.pairs.in_full(self.values(self._flows))

    def run(self, deadline: Deadline, required: bool = True) -> bool:
        """Solve, and say whether to the end. If a solution is `required`, raise for want of one.

        SCIP runs in a thread, which leaves this one free for signals.
        """
        self.setParam("limits/time", min(deadline.left, 1e20))
        finished = Event()

        def optimise() -> None:
            # PySCIPOpt raises nothing more specific for numerical trouble.
            with suppress(Exception):
                self.optimizeNogil()
            finished.set()

        try:
            Thread(target=optimise, name="SCIP", daemon=True).start()
            while not finished.wait(0.05):
                pass
        except KeyboardInterrupt:
            grace = Deadline(GRACE)
            while grace.left and not finished.wait(0.01):
                self.interruptSolve()
            raise
        if required and not self.getNSols():
            raise NoRoutingError(deadline.status(solved=False))
        return bool(self.getStatus() == "optimal")

    def _name(self, family: str, switches: Route) -> str:
        return "_".join([family, *map(self._labels.__getitem__, switches)])
