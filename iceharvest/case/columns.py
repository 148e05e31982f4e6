"""Finds the column that a case names."""

from __future__ import annotations

import re
import unicodedata

from iceharvest.errors import InputError, suggestion
from iceharvest.readers.table import Column
from iceharvest.readers.unit_names import without_unit


def find_column(columns: dict[str, Column], wanted: str | None, told: list[str]) -> str:
    """The header that a name means: in any letter case, without its unit, or by some words."""
    if wanted is None:
        if len(columns) > 1:
            raise InputError(f"column is needed; the file has: {', '.join(list(columns)[:30])}")
        return next(iter(columns))
    if wanted in columns:
        return wanted
    spellings = (_plain, letters, lambda name: letters(without_unit(name)))
    for spelling in spellings:
        found = [name for name in columns if spelling(name) in (_plain(wanted), letters(wanted))]
        if found:
            return _only(found, wanted)
    words = re.compile(rf"(?<![^\W_]){re.escape(_plain(wanted))}(?![^\W_])")
    if found := [name for name in columns if words.search(_plain(name))]:
        told.append(f'column "{wanted}" is taken to mean "{_only(found, wanted)}"')
        return found[0]
    raise InputError(f'has no column of numbers named "{wanted}"; {suggestion(wanted, columns)}')


def refuse_doubts(name: str, column: Column) -> None:
    """A column whose reading is in doubt is refused only where it is used."""
    if column.notes.doubts:
        raise InputError(f'column "{name}": {column.notes.doubts[0]}')


def _only(names: list[str], wanted: str) -> str:
    if len(names) > 1:
        listed = ", ".join(f'"{name}"' for name in names[:30])
        raise InputError(f'column "{wanted}" could be any of: {listed}; set column to one')
    return names[0]


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def letters(name: str) -> str:
    """A name's letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", _plain(name)) or name
