"""`telsim study`."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from telsim.cli import options
from telsim.cli.options import passed_on
from telsim.cli.output import print_json, progress_bar

_REPEAT = " Repeat it for several."


def command(
    scenario: options.ScenarioArgument,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="DIR", help="Where to write. [default: NAME-study]"),
    ] = None,
    kind: Annotated[
        str | None,
        Option(metavar="NAME", help="thesis, grid, tournament or instability."),
    ] = None,
    routes: Annotated[
        list[str] | None, Option(metavar="FILE|RECIPE", help="A table to compare." + _REPEAT)
    ] = None,
    policy: Annotated[
        list[str] | None,
        Option(metavar="NAME|FILE.py:FUNCTION", help="A policy to compare." + _REPEAT),
    ] = None,
    param: Annotated[
        list[str] | None,
        Option(metavar="NAME=V1,V2", help="Values to try for a policy parameter." + _REPEAT),
    ] = None,
    period: Annotated[
        list[str] | None, Option(metavar="NAME", help="A period of demand." + _REPEAT)
    ] = None,
    scale: Annotated[list[float] | None, Option(help="A multiple of the demand." + _REPEAT)] = None,
    reserve: Annotated[
        list[str] | None, Option(metavar="N|P%", help="Trunks reserved on every group." + _REPEAT)
    ] = None,
    forecast_error: Annotated[
        list[float] | None, Option(help="How far each pair's demand is off: 0.2." + _REPEAT)
    ] = None,
    gos: Annotated[float | None, Option(help="The grade of service to plan for: 0.001.")] = None,
    networks: Annotated[
        int | None, Option(help="Also try the thesis's findings on this many generated networks.")
    ] = None,
    seed: options.Seed = None,
    hours: options.Hours = None,
    replications: options.Replications = None,
    precision: options.Precision = None,
    max_calls: options.MaxCalls = None,
    engine: options.Engine = None,
    workers: Annotated[int | None, Option(help="Processes to use. [default: one a core]")] = None,
    cluster: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
    ] = None,
    figures: Annotated[
        list[str] | None,
        Option(metavar="svg|pdf", help="Also write the figures in this form." + _REPEAT),
    ] = None,
    json: options.Json = False,
) -> None:
    """Compare ways of routing, and write a report.

    With no options this runs the thesis's experiments on SCENARIO. Listing routes, policies or
    reservations makes a grid of them. A study that was stopped resumes where it left off. Name
    a finished study's folder as SCENARIO to draw its report again without simulating.
    """
    from telsim.api.study import finished_study, study
    from telsim.files.scenario_folder import load
    from telsim.files.writing import safe_name
    from telsim.report.folder import REPORT_FILE
    from telsim.studies.execution.notes import collected

    params = _parameters(param) if param else None
    if output is None:
        with collected(shown=False):
            own = (
                scenario if finished_study(scenario) else f"{safe_name(load(scenario).name)}-study"
            )
        output = Path(own)
    with progress_bar("study") as progress:
        found = study(**passed_on(locals(), study))
    report = output / REPORT_FILE
    if json:
        summary = {"kind": found.kind, "answer": found.answer, "seed": found.about["seed"]}
        print_json(summary | {"report": str(report), "results": found.results})
    else:
        from telsim.report.page import kind_of_report

        answer = kind_of_report(found).answer(found)
        print(textwrap.fill(answer, 100, break_on_hyphens=False), end="\n\n")
        print(f"The report is {report}")


def _parameters(texts: list[str]) -> dict[str, list[Any]]:
    """k=1,2 and k=[1,2] both list two values, as does k=1 followed by k=2."""
    params: dict[str, list[Any]] = {}
    for text in texts:
        name, value = options.parameter(text)
        values = value if isinstance(value, list) else [value]
        if value == text.partition("=")[2]:
            values = [options.parameter(f"{name}={part.strip()}")[1] for part in value.split(",")]
        params.setdefault(name, []).extend(values)
    return params
