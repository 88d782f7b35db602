"""The lessons run, their own assertions hold, and they read well as committed."""

import ast
import re

import pytest

import telsim
import telsim_models
from tests.lessons.notebooks import FOLDER, LESSONS, executed, read

each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)


def cells(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def outputs(notebook):
    return [output for cell in cells(notebook, "code") for output in cell.outputs]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def test_the_index_lists_all_six():
    index = (FOLDER / "README.md").read_text("utf-8")
    assert re.findall(r"\]\((\d[\w-]+\.ipynb)\)", index) == [path.name for path in LESSONS]
    assert len(LESSONS) == 6


@each_lesson
def test_it_runs_without_a_warning(lesson):
    notebook = executed(lesson)
    assert [o.text for o in outputs(notebook) if "Warning" in o.get("text", "")] == []
    assert pictures(notebook) == pictures(read(lesson)) > 0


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
