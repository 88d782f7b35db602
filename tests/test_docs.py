"""The README and the manual: their examples run, and their links lead somewhere."""

import inspect
import re
import shlex
import sys
import textwrap
from pathlib import Path
from types import ModuleType

import pytest
import typer.main

import telsim
import telsim_models
from telsim.cli.commands import app
from telsim.network.settings import RunSettings, Settings
from telsim.network.study_settings import StudySettings
from telsim.simulation.simpy_engine.call import CallProcess

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# A fence whose language is followed by a file's name is saved under that name.
FENCE = re.compile(r"^```(\w+) *([\w./-]*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def is_run(language, name, body):
    return name or language == "python" or (language == "sh" and re.search("^telsim ", body, re.M))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if any(is_run(*fence) for fence in FENCE.findall(text_of(p)))],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "example", example := ModuleType("example"))
    for language, name, body in FENCE.findall(text_of(page)):
        if name:
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(body, "utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), vars(example))
        elif language == "sh":
            for line in re.findall("^telsim .*", body.replace("\\\n", ""), re.MULTILINE):
                outcome = cli(*shlex.split(line, comments=True)[1:])
                assert outcome.code == 0, f"{line}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", FENCE.sub("", text_of(page))
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert [
        p.name for p in ROOT.glob("docs/*.md") if f"(docs/{p.name})" not in text_of("README.md")
    ] == []


def test_every_public_name_is_in_the_reference():
    assert [name for name in telsim.__all__ if f"`{name}" not in text_of("docs/api.md")] == []


def test_every_flag_is_in_the_reference():
    page = text_of("docs/commands.md")
    commands = typer.main.get_command(app).commands
    flags = {
        flag for c in commands.values() for p in c.params for flag in p.opts if flag[:2] == "--"
    }
    assert sorted(flag for flag in flags if not re.search(rf"{flag}(?![\w-])", page)) == []


@pytest.mark.parametrize("section", [Settings, RunSettings, StudySettings])
def test_every_setting_is_in_the_reference(section):
    page = text_of("docs/settings.md")
    assert [key for key in section.model_fields if not re.search(rf"`\[*{key}\]*`", page)] == []


def test_the_tutorial_quotes_what_its_first_command_prints(cli):
    assert cli("simulate", "village").out.splitlines()[0] in text_of("docs/tutorial.md")


def test_the_manual_prints_the_life_of_a_call_as_it_is():
    assert textwrap.dedent(inspect.getsource(CallProcess.life)) in text_of("docs/simpy.md")


def public_callables():
    for package in (telsim, telsim_models):
        for name in package.__all__:
            if inspect.isclass(thing := getattr(package, name)) and issubclass(thing, Exception):
                continue
            if callable(thing):
                yield name, thing
            for member, method in inspect.getmembers(thing) if inspect.isclass(thing) else ():
                own = inspect.isroutine(method) and str(
                    getattr(method, "__module__", "")
                ).startswith("telsim")
                if own and member[0] != "_":
                    yield f"{name}.{member}", method


def test_every_public_parameter_is_documented():
    missing = [
        f"{name}({parameter})"
        for name, thing in public_callables()
        for parameter in inspect.signature(thing).parameters
        if not re.match("self$|_", parameter)
        and not re.search(rf"^ +\**{parameter}:", inspect.getdoc(thing) or "", re.MULTILINE)
    ]
    assert missing == []
