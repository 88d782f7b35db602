"""How the thesis report opens: the short answer, its figure, and what each table is."""

import pandas as pd
from matplotlib.figure import Figure

from telsim.report import charts
from telsim.report.page import Opening, PageTable, Picture
from telsim.report.study import Study
from telsim.report.style import COLOURS, GREY, Look, legend_below, panels, plain
from telsim.report.thesis.view import View
from telsim.studies.answers import short_answer
from telsim.studies.tables import OPTIMISED
from telsim.studies.thesis.design import ONE_STAGE, TWO_STAGE, ModelTables
from telsim.studies.thesis.names import in_sentences

_ORDERS = (
    "2MLM routes only",
    "2MLM routes last, after the existing ones",
    "2MLM routes first, before the existing ones",
    "combined: direct route, 2MLM, existing",
)
_MODELS = {
    ONE_STAGE: ("The thesis's two-link model (2MLM)", COLOURS[1]),
    TWO_STAGE: ("The same model, in two stages", COLOURS[4]),
}
_TRIES = (
    "Only the routes of {}.",
    "The existing routes, and then those of {}.",
    "The routes of {}, and then the existing ones.",
    "The direct route, then the routes of {}, and then the existing ones.",
)
_INTRODUCTION = (
    "This study repeats the experiments of Steven Kabanuk's thesis of 2000 on routing telephone "
    "calls. The thesis finds new routes with a linear program, the two-link maximum linear model "
    "(2MLM). It spreads the demand over routes of one or two links, so that the fullest trunk "
    "group is as empty as it can be. telsim's two-stage form of it then also puts as much traffic "
    "as it can on direct routes. The tables differ in which routes they try, and in what order."
)


def answer(study: Study) -> str:
    view = View(study)
    runs = view.at_top[view.periods[0]]
    return short_answer(runs, in_sentences(list(runs["table"]), study._facts["baseline"]))


def opening(study: Study) -> Opening:
    view = View(study)
    sets = dict(list(view.at_top.items())[:2])
    caption = (
        "Each bar is one routing table, which is a list of the routes that calls may try; shorter "
        "is better. All the tables were given the same calls. Compare the thesis's Figures 15 "
        "to 17."
    )
    picture = Picture("tables", _figure(view, sets), caption)
    return Opening(picture, [_INTRODUCTION, _definitions(view)])


def _definitions(view: View) -> PageTable:
    baseline = view.study._facts["baseline"]
    tries = {
        baseline: "The routes that the scenario already has.",
        OPTIMISED: "Routes and reservation that telsim's own search chose for each period.",
    }
    for model, words in ((ONE_STAGE, "the thesis's 2MLM"), (TWO_STAGE, "the two-stage 2MLM")):
        orders = zip(ModelTables.of(model, baseline), _TRIES, strict=True)
        tries |= {table: text.format(words) for table, text in orders}
    rows = [
        (view.name(table), tries.get(table, "Routes that were given to this study."), table)
        for table in view.study._facts["tables"]
    ]
    header = ["Table", "What a call tries", "Name in results.csv"]
    return PageTable("The routing tables in this report.", header, rows, 3)


def _rows(view: View) -> list[tuple[str, str | None, str, bool]]:
    """Each row's label, table (none for a heading) and colour, and whether it is bold."""
    baseline, tables = view.study._facts["baseline"], view.study._facts["tables"]
    kind = "" if baseline == "existing" else f" ({baseline})"
    rows: list[tuple[str, str | None, str, bool]]
    rows = [(f"The existing table{kind}", baseline, GREY, True)]
    for model, (heading, colour) in _MODELS.items():
        orders = zip(_ORDERS, ModelTables.of(model, baseline), strict=True)
        if own := [(label, table, colour, False) for label, table in orders if table in tables]:
            rows += [(heading, None, colour, True), *own]
    rows.append(("Optimised by telsim", OPTIMISED, COLOURS[5], True))
    listed = {table for _, table, _, _ in rows}
    return rows + [(table, table, COLOURS[3], True) for table in tables if table not in listed]


def _figure(view: View, sets: dict[str, pd.DataFrame]) -> Figure:
    rows, places, place = _rows(view), [], 0.0
    for *_, bold in rows:
        places.append(place := place + (1.45 if bold else 1))
    # The panels have one scale, and each is as wide as its longest bar and that bar's label.
    longest = [runs["high"].max() for runs in sets.values()]
    widths = [each + 0.3 * max(longest) or 1 for each in longest]
    figure, axes = panels(len(sets), 0.285 * place + 1.5, sharey=True, width_ratios=widths)
    for panel, width, (period, runs) in zip(axes, widths, sets.items(), strict=True):
        by_table = runs.drop_duplicates("table").set_index("table")
        bars = [(t, y, c) for (_, t, c, _), y in zip(rows, places, strict=True) if t is not None]
        shown = by_table.loc[[table for table, _, _ in bars]]
        shown = shown.assign(name=shown.index, place=[y for _, y, _ in bars])
        palette = {table: Look(colour, "") for table, _, colour in bars}
        charts.solid_bars(panel, shown, palette, width)
        panel.set_title(plain(f"{period} period".capitalize() if period else ""), loc="left")
    axes[0].set_yticks(places, [plain(label) for label, *_ in rows])
    axes[0].set_ylim(place + 0.8, 0.6)
    for label, (*_, bold) in zip(axes[0].get_yticklabels(), rows, strict=True):
        label.set_fontweight("bold" if bold else "normal")
    about = view.study.about
    source = f"{about['name']}{', a synthetic network' if about['synthetic'] else ''}"
    figure.suptitle(f"Calls blocked at {view.top} ({plain(source, 40)})", size=13)
    legend_below(figure)
    return figure
