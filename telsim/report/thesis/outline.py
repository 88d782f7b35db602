"""The order of the thesis report: answers first, then their support."""

from telsim.report import classes
from telsim.report.page import PageSection
from telsim.report.study import Study
from telsim.report.thesis import routing, verdicts
from telsim.report.thesis.checks import checks
from telsim.report.thesis.network import network
from telsim.report.thesis.opening import answer as answer
from telsim.report.thesis.opening import opening as opening
from telsim.report.thesis.view import View
from telsim.studies.answers import condition

_SECTIONS = (
    routing.tables_compared,
    verdicts.findings,
    verdicts.planner,
    routing.across_loads,
    routing.reservation,
    routing.time_of_day,
    routing.routes_and_pairs,
    network,
    checks,
)


def sections(study: Study) -> list[PageSection]:
    view = View(study)
    found = [section(view) for section in _SECTIONS]
    day = view.periods[0]
    top = view.at_top[day]
    where, looks = f"at {condition(top.iloc[0].to_dict())}", {n: view.looks[n] for n in top["name"]}
    found[1:1] = classes.sections(study, top, where, looks, view.by_period(view.sweep)[day])
    return found
