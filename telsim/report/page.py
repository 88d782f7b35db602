"""The parts of a report, and the one self-contained HTML page that they make."""

import base64
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from types import ModuleType

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from telsim.report.study import Study
from telsim.report.style import png
from telsim.report.terms import names, terms
from telsim.text import percent


@dataclass(frozen=True, eq=False)
class Picture:
    #: The file's name, without folder or ending.
    name: str
    figure: Figure
    caption: str

    @cached_property
    def png(self) -> bytes:
        return png(self.figure)

    @property
    def source(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@dataclass(frozen=True, eq=False)
class PageTable:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    #: These many columns hold words; the rest hold numbers.
    text_columns: int = 1
    #: A long table starts folded away.
    folded: bool = False


@dataclass(frozen=True, eq=False)
class PageSection:
    title: str
    #: Text is a paragraph.
    parts: Sequence[str | Picture | PageTable] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Opening:
    """The short answer's figure, and whatever explains the names in it."""

    picture: Picture
    background: Sequence[str | PageTable] = ()


def kind_of_report(study: Study) -> ModuleType:
    """The module with this kind's short `answer`, its `opening` and its `sections`."""
    return import_module(f"telsim.report.{study.kind}{'.outline' * (study.kind == 'thesis')}")


def outline(study: Study) -> tuple[Opening, list[PageSection]]:
    report = kind_of_report(study)
    opening = report.opening(study)
    full = PageSection("The answer in full", [*opening.background, *study.answer])
    return opening, [full, *report.sections(study)]


def interval(low: float, high: float) -> str:
    return f"{percent(low)} to {percent(high)}"


def pictures(opening: Opening, sections: Iterable[PageSection]) -> list[Picture]:
    parts = [part for section in sections for part in section.parts]
    return [opening.picture, *(part for part in parts if isinstance(part, Picture))]


def _terms(study: Study, parts: list[object]) -> list[tuple[str, str]]:
    found = terms(re.sub(r"\w+=", "", repr(parts)))
    if study.kind == "thesis":
        return found
    return found + names(study.results["table"], study.results["base_policy"])


def html(study: Study, opening: Opening, sections: list[PageSection]) -> str:
    environment = Environment(
        loader=PackageLoader("telsim.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["picture"] = lambda part: isinstance(part, Picture)
    settings = json.dumps(study.about["settings"], indent=2, ensure_ascii=False)
    runs, answer = study.results.drop_duplicates("run"), kind_of_report(study).answer(study)
    return environment.get_template("page.html").render(
        study=study,
        about=study.about,
        answer=answer,
        opening=opening,
        terms=_terms(study, [answer, opening, *sections]),
        sections=sections,
        settings=settings,
        runs=len(runs),
        calls=int(runs["offered"].sum()),
    )
