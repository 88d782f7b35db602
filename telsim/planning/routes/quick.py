"""A short search of fixed length, for studies: the same every time, and checked by simulation."""

from collections.abc import Sequence

from telsim.network.scenario import Scenario
from telsim.network.table import RoutingTable
from telsim.planning.plans import as_run, resized
from telsim.planning.request import PlanRequest
from telsim.planning.routes.compare import LIKELY, PlanTrials, Sweep, lost, worse_at
from telsim.planning.routes.initial_table import initial_table
from telsim.planning.routes.search import RouteSearch, levels_for
from telsim.routing.builders import completed, own_table
from telsim.simulation.traffic.steady import Offered

ROUNDS, SNAPSHOTS, CALLS = 24, 170, 2e6
MOST_REPAIRS = 2


def quick_plan(
    scenario: Scenario,
    period: str | None,
    scales: Sequence[float],
    rivals: Sequence[RoutingTable] = (),
    max_routes: int = 8,
) -> Scenario:
    """A table and reservation for one period at all of `scales`. The table serves every period.

    The search starts from the first of `rivals`, which should be the best known; by default there
    is one, the scenario's own table. Where a rival proves better, the search goes on with more
    weight on that load, and then compromises with the first rival are tried. The answer is
    whichever of these plans and rivals falls least behind a rival.
    """
    scenario, scales = as_run(scenario), sorted(scales, reverse=True)
    offers = [Offered.of(scenario, period, scales[0])]
    request = PlanRequest(scenario, offers, max_routes=max_routes, workers=1)
    # A rival may become the plan, which must have a route for every pair.
    rivals = [completed(scenario, table) for table in rivals] or [own_table(scenario, period)]
    search = RouteSearch(*initial_table(request, rivals[0]), levels=levels_for(scales))
    trials, others = (
        PlanTrials(request, scales, CALLS),
        [scenario.replace(routes=t) for t in rivals],
    )
    rounds = search.rounds(ROUNDS, SNAPSHOTS)
    for _ in range(1 + MOST_REPAIRS):
        list(rounds)
        plan = search.plan(every_period=True)
        *known, found = trials.sweep([*others, plan])
        if not (weak := [scale for each in known for scale in worse_at(found, each, LIKELY)]):
            return plan
        rounds = search.repair(max(weak) / scales[0], ROUNDS, SNAPSHOTS)

    compromises = _compromises(plan, own_table(plan, period), rivals[0])
    *sweeps, _ = trials.sweep([*compromises, plan])  # The last plan decides where a sweep ends.
    candidates = zip([plan, *compromises, *others], [found, *sweeps, *known], strict=True)
    return min(candidates, key=lambda candidate: _behind(candidate[1], known))[0]


def _compromises(plan: Scenario, table: RoutingTable, rival: RoutingTable) -> list[Scenario]:
    """The plan, moved toward what a light load needs: more routes, and less reservation."""
    network = plan.network
    return [
        resized(plan, network.trunks, network.reserved // part).replace(routes=routes)
        for routes in (table + rival, rival + table)
        for part in (1, 2)
    ]


def _behind(sweep: Sweep, rivals: Sequence[Sweep]) -> float:
    """The most that it clearly loses beyond some rival, at any load."""
    gaps = (lost(sweep[s]) - lost(rival[s]) for rival in rivals for s in worse_at(sweep, rival))
    return max(gaps, default=0.0)
