"""Writing files whole or not at all, with users' names kept as text."""

import csv
import hashlib
import io
import json
import re
import shutil
import unicodedata
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from telsim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# A file too large to hold at once comes as pieces of text.
Content = str | bytes | Iterable[str]

# What telsim wrote in a folder, so that it can tell its own files from a user's work.
MANIFEST = ".telsim.json"

# A spreadsheet reads these as a formula, and the table reader reads "# " as a comment.
_RISKY = re.compile(r"'*(\s*[=+\-@]|[\t\r]|# )")
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def guarded(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would take it for a formula."""
    return "'" + text if _RISKY.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _RISKY.match(text) else text


def rows_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV text. None is a blank, and a number is written so that it reads back exactly."""
    # With both characters as its line end, the writer quotes a cell that holds either.
    writer = csv.writer(line := io.StringIO(), lineterminator="\r\n")
    lines = []
    for row in (header, *rows):
        writer.writerow([_cell(value) for value in row])
        lines.append(line.getvalue()[:-2] + "\n")
        line.seek(0)
        line.truncate()
    return "".join(lines)


def csv_text(frame: "pd.DataFrame", *, header: bool = True) -> str:
    """A frame as CSV, without its index. Its text stays text in a spreadsheet."""
    safe = frame.rename(columns=_guarded_value)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufmM":
            safe.isetitem(position, frame.iloc[:, position].map(_guarded_value).array)
    return safe.to_csv(index=False, header=header, lineterminator="\n")


def write_file(path: str | Path, content: Content) -> None:
    """Write or replace one file in a single step. Text is UTF-8."""
    with replacing(path) as draft:
        _write(draft, content)


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a draft to write, which becomes `path` only if the block succeeds."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path} is a folder; name a file to write")
    if target.exists() and not target.is_file():
        yield target  # A pipe or a device can be written to but must not be replaced.
        return
    target = target.resolve()
    with _staging(target.parent) as stage:
        yield stage / target.name
        if target.exists():
            shutil.copymode(target, stage / target.name)
        target.parent.mkdir(parents=True, exist_ok=True)
        (stage / target.name).replace(target)


def safe_name(name: str) -> str:
    """A file name, or part of one, for any system. Names that differ stay different."""
    plain = re.sub(r"[^\w-]+", "-", unicodedata.normalize("NFC", name)).strip("-")[:50]
    if plain == name and name and not _DEVICES.fullmatch(name):
        return name
    return f"{plain or 'name'}-{zlib.crc32(name.encode(errors='replace')):08x}"


def write_folder(
    folder: str | Path,
    files: Mapping[str, Content],
    clashes: Callable[[str], bool] = lambda name: False,
) -> None:
    """Write `files`, named by relative paths, in place of those that telsim wrote there before.

    Other files stay. Nothing is written if one of them would be overwritten, if a file has been
    edited since telsim wrote it, or if `clashes` says that a name cannot stay beside the new files.
    """
    earlier = check_folder(folder, lambda name: clashes(name) or name in files, files)
    target = Path(folder).resolve()
    with _staging(target) as stage:
        for name, content in files.items():
            _write(stage / "new" / name, content)
        manifest = {"format": 1, "files": {name: _digest(stage / "new" / name) for name in files}}
        _write(stage / "new" / MANIFEST, json.dumps(manifest, indent=1) + "\n")
        if target.exists():
            # The folder itself stays, since it may be a shell's working directory.
            moves = [(target / name, stage / "old" / name) for name in earlier]
            _move_all(
                moves + [(stage / "new" / name, target / name) for name in (*files, MANIFEST)]
            )
        else:
            _move_all([(stage / "new", target)])


def check_folder(
    folder: str | Path, clashes: Callable[[str], bool], names: Iterable[str] = ()
) -> list[str]:
    """Refuse a folder where writing would lose something; else list telsim's own files in it."""
    folder = Path(folder)
    blocker = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not blocker.is_dir():
        raise InputError(f"{blocker} is a file; name a folder to write to")
    if not folder.exists():
        return []
    written = _written(folder)
    present = {path.name for path in folder.iterdir()}
    present |= {name for name in (*written, *names) if (folder / name).exists()}
    for name in sorted(present):
        path = folder / name
        if name in written and path.is_file() and _digest(path) == written[name]:
            continue
        if name in written or clashes(name):
            why = "has changed since telsim wrote it" if name in written else "is already there"
            raise InputError(
                f"{path} {why}, so nothing was written. Name another folder, or move that file"
            )
    return [name for name in (*written, MANIFEST) if name in present]


def _written(folder: Path) -> dict[str, str]:
    try:
        files = dict(json.loads((folder / MANIFEST).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    inside = folder.resolve()
    return {n: digest for n, digest in files.items() if inside in (inside / n).resolve().parents}


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """A scratch folder on the same disk as `folder`, so that a rename moves files into place."""
    home = next(path for path in (folder, *folder.parents) if path.exists())
    stage = home / f".telsim-{uuid.uuid4().hex[:12]}"
    try:
        stage.mkdir()
    except OSError as error:
        raise InputError(f"cannot write in {home}: {error.strerror}; name another place") from None
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


def _cell(value: object) -> object:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return _guarded_value(value)


def _guarded_value(value: object) -> object:
    return guarded(value) if isinstance(value, str) else value


def _write(path: Path, content: Content) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as stream:
        for part in [content] if isinstance(content, str | bytes) else content:
            stream.write(part.encode() if isinstance(part, str) else part)


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
