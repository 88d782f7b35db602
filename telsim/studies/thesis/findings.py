"""The thesis's findings, each with a verdict computed from this study's runs.

A claim about the size of a gain holds if at least half of the thesis's gain is found.
"""

from collections.abc import Callable, Iterable
from functools import partial

import pandas as pd

from telsim.simulation.measurement.intervals import Difference
from telsim.simulation.measurement.result import Result
from telsim.studies.answers import load_name, paired
from telsim.studies.thesis.design import FIXED_RESERVE, Design, ModelTables
from telsim.studies.thesis.names import table_names
from telsim.text import percent

HOLDS, FAILS, UNRESOLVED, UNTESTED = "holds", "does not hold", "unresolved", "not tested"

# Shares of the baseline's lost calls that the thesis's best table saved: 1 point of 5.12 by
# day, and two thirds in the evening.
GAINS = 1 / 5.12, 2 / 3
# A change of less than this share of the lost calls is marginal.
MARGINAL = 0.1
CCS_TOLERANCE = 0.03
# Below this much blocking, five samples are not expected to separate two tables.
MEASURABLE = 0.001

#: What was measured, in words, and the verdict.
Outcome = tuple[str, str]
Test = Callable[[Design, ModelTables], Outcome]


class _UntestableError(Exception):
    """The network gives a finding nothing to act on. The message says why."""


def findings(design: Design, measured: pd.DataFrame | None = None) -> pd.DataFrame:
    """`measured` has the measured and simulated CCS of each group, if the scenario gives any."""
    best = "In the {} period, the combined table is the best order in which to try the routes"
    gain = "In the {} period, the combined table saves at least {:.0%} of the lost calls"
    claims: list[tuple[str, str, str, Test]] = [
        ("13", "Simulated traffic matches measured traffic", "the totals are within 3%",
         lambda *_: _validation(measured)),
        ("15", "The 2MLM's routes alone block more than the existing table",
         "10.75% against 5.12%", _model_alone),
        ("16", best.format("first"), "the best of four orders", partial(_best, 0)),
        ("16", gain.format("first", GAINS[0] / 2), "it saved a fifth", partial(_gain, 0)),
        ("17", best.format("second"), "the best of four orders", partial(_best, 1)),
        ("17", gain.format("second", GAINS[1] / 2), "it saved two thirds",
         partial(_gain, 1)),
        ("Table 8", "The 2MLM gives a pair fewer routes than the existing table, and the combined "
         "table more", "1.36 routes, against 2.34 and 2.72", _routes),
        ("18, 20", "The combined table blocks less at every load", "less at every load",
         _throughout),
        ("19, 21", "The combined table keeps more trunks in use at every load",
         "more at every load",
         _carried),
        ("22", "Reserving up to 10% of every group has no significant effect", "no effect was seen",
         _reservation),
        ("23, 24", f"Reserving {FIXED_RESERVE} on the existing table saves 0 to {MARGINAL:.0%} of "
         "lost calls", "the gain was marginal", _fixed_reservation),
        ("25, 26", f"The first period's table serves the second, losing under {MARGINAL:.0%} more "
         "calls", "the day table serves both", _one_table),
    ]  # fmt: skip
    models = design.one_stage, design.two_stage
    rows = [
        (*words, *(text for model in models for text in _outcome(test, design, model)))
        for *words, test in claims
    ]
    columns = ["figure", "claim", "thesis", "ours", "verdict", "two_stage", "two_stage_verdict"]
    return pd.DataFrame(rows, columns=columns)


def _outcome(test: Test, design: Design, model: ModelTables) -> Outcome:
    try:
        return test(design, model)
    except _UntestableError as reason:
        return str(reason), UNTESTED


def _above(gap: Difference, threshold: float = 0.0) -> str:
    return HOLDS if gap.low > threshold else FAILS if gap.high < threshold else UNRESOLVED


def _below(gap: Difference, threshold: float = 0.0) -> str:
    return {HOLDS: FAILS, FAILS: HOLDS}.get(_above(gap, threshold), UNRESOLVED)


def _all(verdicts: Iterable[str]) -> str:
    seen = set(verdicts)
    return FAILS if FAILS in seen else HOLDS if seen == {HOLDS} else UNRESOLVED


def _solved(design: Design, *tables: str) -> None:
    if not set(tables) <= set(design.recipes):
        raise _UntestableError("the network is too large for this model")


def _period(design: Design, number: int) -> str:
    if number >= len(design.periods):
        raise _UntestableError("the scenario has one period")
    return design.periods[number]


def _differing(design: Design, periods: list[str], *tables: str) -> list[str]:
    """Those of the periods in which the tables are not all the same."""
    _solved(design, *tables)
    if found := [p for p in periods if len({design.routes(t, p) for t in tables}) > 1]:
        return found
    raise _UntestableError("the tables compared are identical")


def _at_top(design: Design, number: int, *tables: str) -> list[Result]:
    (period,) = _differing(design, [_period(design, number)], *tables)
    where = {"period": period, "scale": design.top}
    return [design.comparisons.result("load", table=table, **where) for table in tables]


def _validation(measured: pd.DataFrame | None) -> Outcome:
    if measured is None or not measured["measured_ccs"].sum():
        return "no measured traffic was supplied", UNTESTED
    error = measured["simulated_ccs"].sum() / measured["measured_ccs"].sum() - 1
    ours = f"the total is {abs(error):.1%} {'above' if error > 0 else 'below'} the measured"
    return ours, HOLDS if abs(error) <= CCS_TOLERANCE else FAILS


def _model_alone(design: Design, model: ModelTables) -> Outcome:
    alone, own = _at_top(design, 0, model.alone, design.baseline)
    ours = f"{percent(alone.blocking)} against {percent(own.blocking)}"
    # The thesis tried this by day alone, so other periods are shown but not judged.
    for other in design.comparisons.results("load", table=model.alone, scale=design.top)[1:]:
        where = {"period": other.period, "scale": design.top}
        there = design.comparisons.result("load", table=design.baseline, **where)
        ours += f" ({other.period}: {percent(other.blocking)} against {percent(there.blocking)})"
    return ours, _above(alone.minus(own))


def _best(period: int, design: Design, model: ModelTables) -> Outcome:
    names = design.baseline, model.last, model.first
    combined, *others = _at_top(design, period, model.combined, *names)
    name, rival = min(zip(names, others, strict=True), key=lambda named: named[1].blocking)
    gap = combined.minus(rival)
    name = table_names(design.baseline)[name].partition(" (")[0]
    ours = f"it blocks {percent(combined.blocking)}, and its best rival, the {name}, blocks "
    ours += percent(rival.blocking) + ("" if gap.significant else " (no significant difference)")
    beaten = any(combined.minus(other).low > 0 for other in others)
    return ours, FAILS if beaten else _below(combined.minus(others[0]))


def _gain(period: int, design: Design, model: ModelTables) -> Outcome:
    own, combined = _at_top(design, period, design.baseline, model.combined)
    ours = f"blocking goes from {percent(own.blocking)} to {percent(combined.blocking)}"
    return ours, _above(own.minus(combined), own.blocking * GAINS[period] / 2)


def _routes(design: Design, model: ModelTables) -> Outcome:
    names = model.alone, design.baseline, model.combined
    (day,) = _differing(design, [design.day], *names)
    alone, own, combined = (design.route_counts(name, day)["routes_per_pair"] for name in names)
    ours = f"{alone:.2f} routes in the 2MLM, {own:.2f} existing and {combined:.2f} combined"
    return ours, HOLDS if alone < own < combined else FAILS


def _sweep(design: Design, model: ModelTables) -> list[tuple[Result, Result]]:
    periods = _differing(design, design.periods, design.baseline, model.combined)
    runs = (design.comparisons.results("load", table=t) for t in (design.baseline, model.combined))
    return [(own, combined) for own, combined in zip(*runs, strict=True) if own.period in periods]


def _throughout(design: Design, model: ModelTables) -> Outcome:
    gaps = [(own.blocking, _below(combined.minus(own))) for own, combined in _sweep(design, model)]
    verdicts = [verdict for _, verdict in gaps]
    ours = f"of {len(gaps)} loads and periods, it blocks significantly less in "
    ours += f"{verdicts.count(HOLDS)}, and significantly more in {verdicts.count(FAILS)}"
    return ours, _all(v for blocking, v in gaps if blocking >= MEASURABLE or v != UNRESOLVED)


def _carried(design: Design, model: ModelTables) -> Outcome:
    # Where next to nothing is blocked, both tables carry the same calls.
    sweep = [runs for runs in _sweep(design, model) if runs[0].blocking >= MEASURABLE]
    more = [combined.carried_ccs > own.carried_ccs for own, combined in sweep]
    ours = f"it does in {sum(more)} of the {len(more)} cases with over {MEASURABLE:.1%} blocked"
    return ours, _all(HOLDS if higher else FAILS for higher in more)


def _reserving_acts(none: Result, most: Result) -> bool:
    return none.links_per_call > 1 and bool(most.groups["reserved"].any())


def _reservation(design: Design, model: ModelTables) -> Outcome:
    _solved(design, model.combined)
    none, *others = design.comparisons.results(f"{model.prefix}reservation", table=model.combined)
    if not _reserving_acts(none, others[-1]):
        return "no call takes two links, or 10% rounds to no trunk", UNTESTED
    gaps = [other.minus(none) for other in others]
    most = max(gaps, key=lambda gap: (gap.significant, abs(gap.difference)))
    ours = f"at {load_name(none.scale)} blocking is {percent(none.blocking)}, and reservation "
    ours += f"changes it by up to {paired(most)}"
    return ours, FAILS if most.significant else HOLDS if none.blocked else UNRESOLVED


def _fixed_reservation(design: Design, _: ModelTables) -> Outcome:
    verdicts, figures = [], []
    for period in design.periods:
        plain, reserved = design.comparisons.results("fixed reservation", period=period)
        if _reserving_acts(plain, reserved):
            gain = plain.minus(reserved)
            verdicts += [_above(gain), _below(gain, MARGINAL * plain.blocking)]
            change = f"from {percent(plain.blocking)} to {percent(reserved.blocking)}"
            figures.append(change + f" ({period})" * (len(design.periods) > 1))
    if not figures:
        return f"no call takes two links, or {FIXED_RESERVE} rounds to no trunk", UNTESTED
    return f"blocking goes {', and '.join(figures)}", _all(verdicts)


def _one_table(design: Design, model: ModelTables) -> Outcome:
    evening, name = _period(design, 1), model.combined
    _solved(design, name)
    if design.routes(name, evening) == design.routes(name, evening, design.day):
        return "the tables compared are identical", UNTESTED
    own, borrowed, *_ = design.comparisons.results(f"{model.prefix}swap", period=evening)
    ours = f"the second period blocks {percent(borrowed.blocking)} on the first's table, and "
    ours += f"{percent(own.blocking)} on its own"
    return ours, _below(borrowed.minus(own), MARGINAL * own.blocking)
