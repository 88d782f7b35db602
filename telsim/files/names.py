"""Matching the names in a file to switches."""

import unicodedata
from collections.abc import Iterable

from telsim.errors import suggest


def folded(name: str) -> str:
    """A name without the differences that a reader overlooks: case, spacing, composed accents."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


class Names:
    """Known names, found by their exact spelling or by a folded one that fits just one."""

    def __init__(self, names: Iterable[str] = (), *, growing: bool = False) -> None:
        self.growing = growing
        self._exact: dict[str, None] = {}
        self._folded: dict[str, str | None] = {}
        for name in names:
            self.add(name)

    def add(self, name: str) -> None:
        if name not in self._exact:
            self._exact[name] = None
            self._folded[folded(name)] = None if folded(name) in self._folded else name

    def find(self, text: str) -> str | None:
        return text if text in self._exact else self._folded.get(folded(text))

    def listed(self) -> tuple[str, ...]:
        return tuple(self._exact)

    def hint(self, text: str) -> str:
        for name in self._exact:
            if text.isdigit() and name.lstrip("0") == text.lstrip("0"):
                return f"Did you mean {name!r}? A spreadsheet drops leading zeros from numbers."
        return suggest(text[:200], self._exact)
