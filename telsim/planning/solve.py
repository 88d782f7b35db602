"""Solve a routing model for a scenario."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from telsim.errors import InputError, notice
from telsim.files.folder import load
from telsim.network.scenario import Scenario
from telsim.planning.problems import routing_problem, routing_table
from telsim.planning.solution import Solution
from telsim_models.min_max import two_link_model


def solve(
    scenario: Scenario | str | Path,
    model: str = "2mlm",
    *,
    period: str | None = None,
    scale: float | None = None,
    time_limit: float | None = None,
    max_links: int | None = None,
    directional: bool = False,
    stages: int | None = None,
) -> Solution:
    """Find routes for one period's demand."""
    if model not in ("2mlm", "mcfm"):
        raise InputError(f"there is no model {model!r}")
    scenario, start = load(scenario), time.perf_counter()
    problem = routing_problem(scenario, period, scale)
    limit = (max_links or 2) if model == "2mlm" else None
    found = two_link_model(
        problem, max_links=limit, directional=directional, stages=stages or 2, time_limit=time_limit
    )
    if limit and any(len(route) - 1 > limit for route in found.flows):
        notice(f"pairs with no route of {limit} links or fewer take their shortest routes")
    groups = pd.DataFrame(
        {
            "from": [group.a for group in scenario.network.groups],
            "to": [group.b for group in scenario.network.groups],
            "trunks": scenario.network.trunks,
            "load": found.loads,
            "utilisation": found.loads * problem.per_trunk,
            "shadow_price": found.prices,
            "bottleneck": np.greater(found.prices * problem.trunks, 1e-9),
        }
    )
    table = routing_table(scenario, found.flows)
    return Solution(
        model,
        found.status,
        "λ, the load per trunk of the fullest group",
        found.objective,
        found.bound,
        found.gap,
        time.perf_counter() - start,
        table,
        groups,
    )
