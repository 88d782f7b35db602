"""The whole thesis study, and the questions that the thesis left open."""

from collections import Counter
from itertools import product

import pandas as pd

from telsim.errors import refuse
from telsim.network.scenario import PROFILE
from telsim.network.settings import RunSettings
from telsim.simulation.measurement.sampling import DEFAULT_REPLICATIONS
from telsim.simulation.traffic.load import Load
from telsim.studies.answers import others, verdict
from telsim.studies.comparisons import Comparisons
from telsim.studies.detail import group_table, pair_table, series_table
from telsim.studies.execution.cells import RunSpec
from telsim.studies.request import Request
from telsim.studies.result import Evidence
from telsim.studies.tables import OPTIMISED
from telsim.studies.thesis import description, diagnostics, planner, replication
from telsim.studies.thesis.design import FEWER_RESERVES, RESERVES, Design
from telsim.studies.thesis.findings import FAILS, HOLDS, UNRESOLVED, UNTESTED, findings
from telsim.studies.thesis.names import in_sentences

# Rare blocking gets this many samples, each twice the usual length.
RARE_SAMPLES = 10
# A whole day is replicated as often as this many calls allow.
PROFILE_CALLS, PROFILE_BINS = 40e6, 48
# With this much blocking already, a network's own load matters more than its growth.
CONGESTED = 0.01


def thesis_study(request: Request, comparisons: Comparisons) -> Evidence:
    request.refuse_axes("policy", "params", "reserve", "forecast_error", "failure")
    design, scheduler = Design(request, comparisons), comparisons.scheduler
    design.recipes[OPTIMISED] = OPTIMISED
    refuse(
        [
            f"the thesis study has a table {name!r} of its own; give yours another name"
            for name, routes in request.routes.items()
            if name in design.recipes and routes not in (name, design.recipes[name])
        ]
    )
    design.recipes = {**design.recipes, **request.routes} | design.recipes
    for name in request.routes.keys() - {OPTIMISED}:
        design.routing(name, design.day)  # A faulty table is refused before any long work.

    # Each stage needs tables from the one before, and has other work to keep every core busy.
    pairs = len(design.scenario.pairs)
    for period, model in product(design.periods, design.models):
        seconds = 6 * (pairs / 1000) ** 3 if model.prefix else pairs / 4000
        design.routings.solve(model.alone, period, seconds)
    networks = replication.ask_for_networks(scheduler, request.axes.networks, request.run.seed)
    diagnostics.add_diagnostics(design)
    done = 0.5 if networks else 0.2
    scheduler.finish(done, "solving routing models" + " and other networks" * bool(networks))

    design.routings.rivals = list(design.recipes.values())
    for period in design.periods:
        design.routings.plan(period)
    scheduler.finish(done + 0.15 * (1 - done), "optimising tables")

    trunks = planner.ask_for_trunks(design)
    scheduler.finish(done + 0.25 * (1 - done), "sizing trunks")

    _add_rare_blocking(design)
    _add_whole_day(design)
    for scale, period in product(design.scales, design.periods):
        names = list(design.recipes) if scale == design.top else design.planned
        design.add_load(period, scale, names, bounded=True)
    design.add_variations(RESERVES, design.periods)
    design.add_reservation(design.baseline, FEWER_RESERVES)
    description.add_validation(design)
    planner.confirm_trunks(design, trunks)
    scheduler.finish(0.97, "comparing tables")

    planner.search_growth(design, 1.0)
    return _evidence(design, networks)


def _add_rare_blocking(design: Design) -> None:
    run = design.sampling
    assert run.hours is not None
    run = run.replace(hours=2 * run.hours, replications=max(RARE_SAMPLES, run.replications or 0))
    traffic = design.request.traffic(design.day, design.scales[0], run)
    tables = [design.baseline, design.combined, OPTIMISED]
    design.comparisons.add("rare", design.cells(traffic, tables))


def _add_whole_day(design: Design) -> None:
    """The profile at the lowest load, to describe it; and at the highest, to compare tables."""
    if not (profile := design.scenario.settings.profile):
        return
    changing, given = [design.combined], design.request.run
    if set(design.routings.periods(PROFILE)) <= set(design.periods):
        changing.append(OPTIMISED)
    for name, scale in (("day", design.scales[0]), ("time of day", design.top)):
        load = Load.of(design.request.traffic(PROFILE, scale).true_scenario())
        affordable = PROFILE_CALLS // (load.calls_per_second * profile.cycle)
        # Two or three days would give intervals too wide to be worth their cost.
        days = int(min(affordable, DEFAULT_REPLICATIONS)) if affordable >= 4 else 1
        run = RunSettings(seed=given.seed, warmup=given.warmup, replications=days)
        run = run.replace(interval=profile.cycle / PROFILE_BINS)
        traffic = design.request.traffic(PROFILE, scale, run)
        cells = design.cells(traffic, [design.baseline, *changing * (name != "day")])
        if name != "day" and len(design.routings.periods(PROFILE)) > 1:
            cells.insert(2, RunSpec(traffic, design.routing(design.combined, PROFILE, design.day)))
        design.comparisons.add(name, cells)


def _evidence(design: Design, networks: list[str]) -> Evidence:
    comparisons = design.comparisons
    results, store = comparisons.frame(), comparisons.scheduler.store
    loads = results[results["experiment"] == "load"]
    top = loads[loads["scale"] == design.top]
    headline = top[top["period"] == design.day]
    measured = description.validation_table(design)
    tables = {
        "findings": findings(design, measured),
        "capacity": description.capacity_table(design),
        "demand": description.demand_table(design),
        "routes": description.route_table(design),
        "worst-pairs": description.worst_pair_table(design),
        "warm-up": diagnostics.welch_table(comparisons.result("warm-up")),
        "autocorrelation": diagnostics.autocorrelation_table(comparisons.result("autocorrelation")),
        "growth": planner.growth_table(design),
        "trunks": planner.trunk_table(design),
    }
    shown = headline[headline["table"].isin([design.baseline, design.combined, OPTIMISED])]
    tables |= {"pairs": pair_table(shown, store), "groups": group_table(shown, store)}
    if measured is not None:
        tables["validation"] = measured
    if len(days := results[results["period"] == PROFILE]):
        tables["series"] = series_table(days, store)
    if networks:
        tables["networks"] = replication.network_table(comparisons.scheduler, networks)

    def in_words(runs: pd.DataFrame) -> str:
        return verdict(runs, in_sentences(list(runs["table"]), design.baseline))

    answer = [in_words(runs) for _, runs in top.groupby("heat")][:2]
    own_load = loads[(loads["scale"] == design.scales[0]) & (loads["period"] == design.day)]
    if own_load["blocking"].iloc[0] >= CONGESTED:
        answer.insert(0, in_words(own_load))
    else:
        answer.append(in_words(results[results["experiment"] == "rare"]))
    facts = {
        "tables": list(design.recipes),
        "baseline": design.baseline,
        "combined": design.combined,
        "periods": design.periods,
        "top": design.top,
        "headline": int(headline["heat"].iloc[0]),
        "switches": list(design.scenario.network.names),
        "gos": design.request.axes.gos,
        "correlation_minutes": diagnostics.dies_after(tables["autocorrelation"]),
    }
    return Evidence([*answer, _summary(tables["findings"])], tables, facts)


def _summary(found: pd.DataFrame) -> str:
    """How many findings hold, with each form of the 2MLM."""
    sentences = [f"This study checks {len(found)} findings of Steven Kabanuk's thesis of 2000."]
    for column, model in (
        ("verdict", "the thesis's own model for choosing routes"),
        ("two_stage_verdict", "telsim's two-stage form of that model"),
    ):
        count = Counter(found[column])
        open_ = count[UNRESOLVED]
        sentences.append(
            f"With {model}, {len(found) - count[UNTESTED]} can be "
            f"tested here: this network confirms {count[HOLDS]} and contradicts {count[FAILS]}"
            + (f", and the runs cannot settle {others(open_)}." if open_ else ".")
        )
    return " ".join(sentences)
