"""The lessons run, with their own inputs and with others, and they read well as committed."""

import ast
import re
import shlex

import nbformat
import pytest

import telsim
import telsim_models
from tests.lessons.notebooks import FOLDER, LESSONS, ROOT, executed, read

each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)

# Other inputs for each lesson, and then words that it must print with those and not with its own.
CHANGES = {
    "1": ("ERLANGS, OVERLOAD = 8, 0.5", "10 trunks: 12.17%", "The group of 15 trunks blocks most"),
    "2": (
        'SHORTCUTS[-1] = ("A", "D", 10); TRUNKS = 50',
        "Clearly worse off: no pair",
        "overflow: none",
        "They are the same routes, reversed",
    ),
    "3": (
        "TRUNKS, LOADS, USUAL = 10, [5, 7, 9], 7",
        "loses to it at [9]",
        "Groups of 10 trunks have one stable state",
    ),
    "4": (
        'HEAVY, SCALES, RESIZED = 2, [0.3, 0.5], {("Mill", "Harbour"): 60}',
        "y = 0 and λ = 0.200. The LP found λ = 0.200",
        "beats the hierarchy at no load",
    ),
    "5": ("SWITCHES, TRUNKS, LOADS = 3, 70, [23, 30]", "cannot be told from in_order"),
    "6": (
        'CUT, MENDED, END, CABLE, SPARE, PEOPLE = 600, 1200, 1500, ("Market", "Harbour"), 0, 3',
        "The engineer helps in 0 of",
        "Engset: 0.0%",
    ),
    "7": (
        'TRUNKS, ERLANGS = {"BA": 3, "CB": 2}, {"ABC": 30, "CB": 1}',
        "85 trunks\n  It blocks exactly 0.85%, and so meets the grade",
        "saves most on CB",
    ),
    "8": ("WIDTH = 1", "video: 0.24% by formula", "makes voice worse on reaching no size"),
    "9": (
        'TRUNKS, HOURS = {"AB": 2, "BC": 12, "AC": 3}, [2, 8]',
        "Direct routes alone block 38.98%, and first-fit 39.66%",
        "Trained for 8 h",
    ),
}


def cells(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def outputs(notebook):
    return [output for cell in cells(notebook, "code") for output in cell.outputs]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def printed(notebook):
    return "".join(output.get("text", "") for output in outputs(notebook))


def check_clean(notebook, lesson):
    assert [o.text for o in outputs(notebook) if o.get("name") == "stderr"] == []
    assert not re.search(r"\b(nan|inf)\b", printed(notebook))
    assert pictures(notebook) == pictures(read(lesson)) > 0


def test_the_index_lists_every_lesson():
    index = (FOLDER / "README.md").read_text("utf-8")
    assert re.findall(r"\]\((\d[\w-]+\.ipynb)\)", index) == [path.name for path in LESSONS]
    assert len(LESSONS) == len(CHANGES)


@each_lesson
def test_its_conclusions_hold_and_its_commands_make_the_same_files(
    lesson, tmp_path, cli, monkeypatch
):
    notebook = read(lesson)
    check = f"""
import runpy, types
lesson = runpy.run_path({str(ROOT / "tests/lessons/conclusions.py")!r})["lesson_{lesson.name[0]}"]
lesson(types.SimpleNamespace(**globals()))
"""
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    check_clean(executed(notebook, tmp_path), lesson)

    monkeypatch.chdir(tmp_path)
    text = "\n".join(cell.source for cell in cells(notebook, "markdown"))
    for command in map(shlex.split, re.findall("^telsim (.*)", text, re.MULTILINE)):
        replay = tmp_path / command[command.index("--watch") + 1]
        from_python = replay.read_bytes()
        replay.unlink()
        assert cli(*command).code == 0
        assert replay.read_bytes() == from_python


@each_lesson
def test_its_verdicts_follow_other_inputs(lesson, tmp_path):
    notebook = read(lesson)
    change, *verdicts = CHANGES[lesson.name[0]]
    assert [verdict for verdict in verdicts if verdict in printed(notebook)] == []
    cells(notebook, "code")[0].source += f"\n{change}"
    check_clean(executed(notebook, tmp_path), lesson)
    assert [verdict for verdict in verdicts if verdict not in printed(notebook)] == []


def test_the_lesson_on_classes_runs_with_one_of_them_silent(tmp_path):
    notebook = read(LESSONS[7])
    cells(notebook, "code")[0].source += "\nVIDEO = 0"
    check_clean(executed(notebook, tmp_path), LESSONS[7])


@each_lesson
def test_its_inputs_come_first_and_nothing_asserts_their_outcome(lesson):
    inputs, *others = cells(read(lesson), "code")
    assert inputs.source.startswith("# INPUTS")
    nodes = list(ast.walk(ast.parse("\n".join(cell.source for cell in others))))
    assert not any(isinstance(node, ast.Assert) for node in nodes)
    names = [node for node in nodes if isinstance(node, ast.Name) and len(node.id) > 1]
    capitals = [node for node in names if node.id.isupper()]
    declared = {n.id for n in ast.walk(ast.parse(inputs.source)) if isinstance(n, ast.Name)}
    assert {node.id for node in capitals} == declared
    assert all(isinstance(node.ctx, ast.Load) for node in capitals)


def test_a_students_copy_runs(tmp_path, cli):
    assert cli("lessons", tmp_path).code == 0
    for lesson in LESSONS:
        nbformat.validate(read(tmp_path / lesson.name))
    # Each copy is the start of its lesson, so one will do: this one writes files beside itself.
    assert "Clearly worse off" in printed(executed(read(tmp_path / LESSONS[1].name), tmp_path))


@each_lesson
def test_it_is_stored_as_one_clean_run(lesson):
    notebook = read(lesson)
    counts = [cell.execution_count for cell in cells(notebook, "code")]
    assert counts == list(range(1, len(counts) + 1))
    assert not any("execution" in cell.metadata for cell in notebook.cells)
    for output in outputs(notebook):
        assert output.output_type != "error"
        assert output.get("name") != "stderr", output.text


@each_lesson
def test_it_uses_only_public_names(lesson):
    code = "\n".join(cell.source for cell in cells(read(lesson), "code"))
    public = {package.__name__: package.__all__ for package in (telsim, telsim_models)}
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("telsim"):
            assert {alias.name for alias in node.names} <= set(public.get(node.module, ()))
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            assert node.attr in public.get(ast.unparse(node.value), [node.attr])


@each_lesson
def test_its_links_lead_somewhere(lesson):
    text = "\n".join(cell.source for cell in cells(read(lesson), "markdown"))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert targets
    assert [target for target in targets if not (FOLDER / target).exists()] == []
