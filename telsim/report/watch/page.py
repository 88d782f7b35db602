"""Put the replay's markup, style, scripts and data into one file."""

import base64
import gzip
import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from telsim.errors import InputError, notice
from telsim.files.writing import FileKind, check_output, write_file
from telsim.report.watch.data import page_data
from telsim.simulation.replay.recording import Recording

if TYPE_CHECKING:
    from jinja2 import Template

REPLAY = FileKind("a replay", '<meta name="generator" content="telsim replay">')


def check_page(path: Path) -> None:
    """Refuse a name that a browser would not open, or that would cost someone a file."""
    if not path.is_dir() and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"a replay is a web page, so end its name in .html, unlike {str(path)!r}")
    check_output(path, REPLAY)


def template(name: str, *packages: str) -> "Template":
    """One of the replay's templates, or one in `packages` that builds on them."""
    from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

    return Environment(
        loader=ChoiceLoader([PackageLoader(each, ".") for each in (*packages, __package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template(name)


def page_values(runs: Sequence[tuple[str, Recording]]) -> dict[str, Any]:
    """What the templates need to show `runs`, each under its heading."""
    data, cuts = page_data(runs)
    packed = gzip.compress(json.dumps(data, separators=(",", ":")).encode(), 4, mtime=0)
    first = runs[0][1]
    return {
        "scenario": first.run.scenario,
        "load": first.run.load,
        "seed": first.sampling.seed,
        "headings": [heading for heading, _ in runs],
        "cuts": cuts,
        "data": base64.b64encode(packed).decode(),
    }


def write_page(path: Path, runs: Sequence[tuple[str, Recording]]) -> str:
    """Write the page of `runs`, with a notice of whatever had to be left out, and return it."""
    values = page_values(runs)
    write_file(path, page := template("page.html").render(values), REPLAY)
    for cut in values["cuts"]:
        notice(f"{path}: {cut}")
    return page
