"""Finished work, kept under keys that digest everything that affects it."""

import gzip
import json
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import PydanticSerializationError, to_json

from telsim.errors import InputError
from telsim.files.writing import safe_name, write_file

# Format 2 only adds fields, columns and tables, and whatever reads them copes with their absence.
FORMAT = 2

#: JSON's values, and DataFrames.
Record = dict[str, Any]


def dumps(record: Record) -> str:
    """Strict JSON that reads back exactly, under a format version."""
    return json.dumps({"format": FORMAT} | record, default=_encoded, allow_nan=False)


def loads(text: str | bytes, source: Path) -> Record:
    record = dict(json.loads(text, object_hook=_decoded))
    if (version := record.pop("format")) > FORMAT:
        raise InputError(
            f"{source} has format {version}, which is newer than this telsim reads ({FORMAT}); "
            "upgrade telsim"
        )
    return record


class Store:
    """One file for each record, written whole or not at all. With no folder, memory alone."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._known: dict[str, Record] = {}

    def get(self, key: str) -> Record | None:
        """The record, unless it is missing or damaged."""
        if key not in self._known and self.folder:
            path = self._path(key)
            try:
                self._known[key] = loads(gzip.decompress(path.read_bytes()), path)
            except InputError:
                raise
            except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
                return None
        return self._known.get(key)

    def is_empty(self) -> bool:
        return not (self._known or (self.folder and any(self.folder.glob("*.json.gz"))))

    def put(self, key: str, record: Record) -> None:
        self._known[key] = record
        if self.folder:
            write_file(self._path(key), gzip.compress(_compact(record), compresslevel=1, mtime=0))

    def copy(self, keys: Iterable[str], folder: Path) -> None:
        """Put in `folder` those of the records that are here and not yet there."""
        other = Store(folder)
        for key in keys:
            if not other._path(key).exists() and (record := self.get(key)):
                other.put(key, record)

    def _path(self, key: str) -> Path:
        # A key read from someone's study.json must not lead out of the folder.
        return (self.folder or Path()) / f"{safe_name(key)}.json.gz"


def _compact(record: Record) -> bytes:
    """As `dumps`, but without spaces, and many times quicker over a run's tables of numbers."""
    with suppress(PydanticSerializationError):
        text = to_json({"format": FORMAT} | record, fallback=_encoded)
        if b"NaN" not in text and b"Infinity" not in text:
            return text
    return dumps(record).encode()


def _encoded(value: object) -> object:
    if isinstance(value, pd.DataFrame):
        return {"$columns": [_column(str(name), cells) for name, cells in value.items()]}
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"cannot store a {type(value).__name__}")


def _column(name: str, cells: "pd.Series[Any]") -> dict[str, Any]:
    kind = {"f": "float", "i": "int", "b": "bool"}.get(cells.dtype.kind, "text")
    if cells.hasnans:
        cells = cells.astype(object).where(cells.notna(), None)
    return {"name": name, "type": kind, "values": cells.tolist()}


def _decoded(value: dict[str, Any]) -> Any:
    if "$columns" not in value:
        return value
    types = {"float": np.float64, "int": np.int64, "bool": np.bool_}
    return pd.DataFrame(
        {
            c["name"]: np.array(c["values"], types[c["type"]])
            if c["type"] in types
            else c["values"]
            for c in value["$columns"]
        }
    )
