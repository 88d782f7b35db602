"""A study of every combination of the values on its axes."""

from itertools import product

from telsim.errors import InputError
from telsim.network.scenario import PROFILE
from telsim.routing.policies import BUILT_IN
from telsim.simulation.load import Load
from telsim.studies.answers import contestants, tally, verdict
from telsim.studies.cells import Cell
from telsim.studies.detail import group_table, pair_table, series_table
from telsim.studies.outcome import Evidence
from telsim.studies.request import Request
from telsim.studies.routings import Routings, is_optimised
from telsim.studies.trials import Trials

MAX_RUNS = 20_000


def grid_study(request: Request, trials: Trials) -> Evidence:
    axes, scales = request.axes, request.scales(1.0)
    routings = Routings(trials.bench, request.scenario, scales[-1])
    periods = list(dict.fromkeys(axes.period)) or [Load.of(request.scenario).period]
    tables = dict(request.routes) or {routings.own_name(): routings.own}
    policies = list(request.policies) or [BUILT_IN["first-fit"]]
    reserves = list(dict.fromkeys(axes.reserve or (None,)))
    # One table or policy alone is compared with what the scenario does without it.
    if len(tables) * len(policies) * len(reserves) == 1:
        if policies[0].name != "first-fit":
            policies.insert(0, BUILT_IN["first-fit"])
        elif not {"own", routings.own, routings.own_name()} & set(tables):
            tables = {routings.own_name(): routings.own} | tables
    errors = list(dict.fromkeys(axes.forecast_error)) or [0.0]
    conditions = list(product(periods, scales, errors, [None, *dict.fromkeys(axes.failure)]))
    if (runs := len(conditions) * len(tables) * len(policies) * len(reserves)) > MAX_RUNS:
        raise InputError(f"the grid has {runs:,} runs, above the limit of {MAX_RUNS:,}; split it")

    if any(map(is_optimised, tables.values())):
        for period in {each for name in periods for each in routings.periods(name)}:
            routings.plan(period)
        trials.bench.finish(0.3)
    built = {p: [routings.routing(*table, p) for table in tables.items()] for p in periods}
    for period, scale, error, failure in conditions:
        traffic = request.traffic(period, scale, error)
        choices = product(built[period], policies, reserves)
        trials.add("grid", [Cell(traffic, *choice, failure) for choice in choices], bounded=True)
    trials.bench.finish(1.0)

    results = trials.frame()
    heats = [heat for _, heat in results.groupby("heat")]
    plain = [h for h in heats if (h["forecast_error"] == errors[0]).all() and not any(h["failure"])]
    headline = [heat for heat in plain if heat["scale"].iloc[0] == scales[-1]]
    answer = [verdict(heat) for heat in headline[:3]]
    if len(heats) > len(answer) and len(heats[0]) > 1:
        answer.append(tally([contestants(heat) for heat in heats], heats))
    store, details = trials.bench.store, {}
    details["pairs"], details["groups"] = (t(headline[0], store) for t in (pair_table, group_table))
    if headline[0]["period"].iloc[0] == PROFILE or request.scenario.settings.events:
        details["series"] = series_table(headline[0], store)
    return Evidence(answer, details, {"headline": int(headline[0]["heat"].iloc[0])})
