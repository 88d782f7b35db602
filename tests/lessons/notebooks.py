"""Run the lessons. `python -m tests.lessons.notebooks [FILE...]` stores their fresh outputs."""

import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[2] / "docs" / "lessons"
LESSONS = sorted(FOLDER.glob("*.ipynb"))


def read(path):
    return nbformat.read(path, as_version=4)


def executed(path):
    """The notebook, run from the top in an empty folder, with no trace of when or where."""
    notebook = read(path)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=300, record_timing=False, coalesce_streams=True)
        client.execute(cwd=folder)
    notebook.metadata.language_info = {"name": "python"}
    return notebook


if __name__ == "__main__":
    for lesson in sys.argv[1:] or LESSONS:
        nbformat.write(executed(lesson), lesson)
