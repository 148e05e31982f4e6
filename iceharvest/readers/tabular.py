"""Turns a sheet's cells into stamps and columns of numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from iceharvest.errors import InputError
from iceharvest.readers.conventions import apply_conventions, fold_years
from iceharvest.readers.dates import split_stamp
from iceharvest.readers.numbers import holds_numbers, is_blank, is_number, read_columns
from iceharvest.readers.options import FileOptions
from iceharvest.readers.stamps import TimeColumns, find_time_columns, read_stamps
from iceharvest.readers.table import (
    Cell,
    Cells,
    Column,
    Notes,
    Table,
)
from iceharvest.readers.unit_names import parse_unit, unit_in

UNIT_HEADER = re.compile(r"(?i)units?( of measure\w*)?|uom|einheit|unité")
TITLE_UNIT = re.compile(r"(?i)(?:\bunits?\b[ :=]+|\bin +|[(\[])([^\s,;()\[\]]{2,12})")
HOUR_HEADER = re.compile(r"(?i)(?:he?|hr|hour)? ?(\d\d?)")
TOTAL = re.compile(r"(?i)(sub|grand )?total|sum|mean|average|min|max")


def read_table(cells: Cells, options: FileOptions, notes: Notes) -> Table:
    """The stamps and every column of numbers."""
    if options.rows_with:
        cells = _marked(cells, options.rows_with)
    found = find_time_columns(cells)
    cells = _without_remarks(cells, found, notes)
    if found.date is not None and found.used == [found.date]:
        cells = _one_row_a_step(cells, found.date)
        found = find_time_columns(cells)
    stamps = read_stamps(cells, found, options.date_order, notes)
    fold_years(stamps)
    numeric = {
        at: column
        for at, column in enumerate(cells.columns)
        if at not in found.spare and at not in found.used and holds_numbers(column)
    }
    if not numeric:
        raise InputError("has no column of numbers beside its stamps")
    read = read_columns(numeric, cells.lines, cells.delimiter, options.decimal)
    _find_units(cells, read)
    columns: dict[str, Column] = {}
    for at, column in read.items():
        name = cells.names[at] or f"column {at + 1}"
        if name in columns:
            other = f"{name} #{at + 1}"
            if not np.array_equal(columns[name].values, column.values, equal_nan=True):
                columns[name].notes.doubts.append("several columns have this name; rename one")
            name = other
        columns[name] = column
    table = Table(stamps, columns, cells.lines, notes)
    apply_conventions(cells, table)
    return table


def _keep(cells: Cells, rows: Sequence[int]) -> Cells:
    columns: list[Sequence[Cell]] = [[column[row] for row in rows] for column in cells.columns]
    return replace(cells, columns=columns, lines=[cells.lines[row] for row in rows])


def _marked(cells: Cells, mark: str) -> Cells:
    """The rows that hold a text, in the column that holds it most often."""
    wanted = mark.strip().casefold()
    found = (
        [row for row, cell in enumerate(column) if str(cell).casefold() in (wanted, f"{wanted}.0")]
        for column in cells.columns
    )
    rows = max(found, key=len, default=[])
    if len(rows) < 2:
        raise InputError(f'rows_with: fewer than two rows have a cell "{mark}"')
    return _keep(cells, rows)


def _without_remarks(cells: Cells, found: TimeColumns, notes: Notes) -> Cells:
    """Drop totals, and the remarks under the last row."""
    if not found.used:
        return cells
    key = cells.columns[found.used[0]]
    last = cells.columns[found.time if found.time is not None else found.used[-1]]
    end = len(key)
    while end and not all(
        split_stamp(cell) or is_number(cell) or (cell == "" and column is not last)
        for column in (key, last)
        for cell in column[end - 1 : end]
    ):
        # A broken stamp among values is a mistake to report, not a remark.
        if str(key[end - 1])[:1].isdigit() and any(is_number(c[end - 1]) for c in cells.columns):
            break
        end -= 1
    rows = [row for row in range(end) if not (isinstance(c := key[row], str) and TOTAL.match(c))]
    if len(rows) == len(key):
        return cells
    if len(rows) < 2:
        raise InputError("needs at least two rows of data")
    dropped = sorted(set(range(len(key))) - set(rows))
    notes.told.append(
        f"{len(dropped)} row(s) without a stamp are left out, from line {cells.lines[dropped[0]]}"
    )
    return _keep(cells, rows)


def _one_row_a_step(cells: Cells, date: int) -> Cells:
    """Unfold a table that has a row for each day and a column for each step."""
    times: dict[int, Cell] = {}
    for at, name in enumerate(cells.names):
        if (stamp := split_stamp(name)) and not stamp.date:
            times[at] = name
        elif hour := HOUR_HEADER.fullmatch(name):
            times[at] = float(hour[1])
    if len(times) < 24:
        return cells
    columns: list[Sequence[Cell]] = [
        [day for day in cells.columns[date] for _ in times],
        list(times.values()) * len(cells.lines),
        [cells.columns[at][row] for row in range(len(cells.lines)) for at in times],
    ]
    names = [cells.names[date], "hour", "value"]
    for at, name in enumerate(cells.names):
        if UNIT_HEADER.fullmatch(name):
            names.append(name)
            columns.append([unit for unit in cells.columns[at] for _ in times])
    lines = [line for line in cells.lines for _ in times]
    return replace(cells, names=names, columns=columns, lines=lines, units={})


def _find_units(cells: Cells, read: dict[int, Column]) -> None:
    """Take each unit from the header, a row or column of units, the cells or the title."""
    stated = dict(cells.units)
    for at, name in enumerate(cells.names):
        if UNIT_HEADER.fullmatch(name) and (beside := [n for n in (at - 1, at + 1) if n in read]):
            units = sorted({str(cell) for cell in cells.columns[at] if not is_blank(cell)})
            stated[beside[0]] = " and ".join(units)
    in_title = {text.rstrip(".") for text in TITLE_UNIT.findall(cells.title)}
    in_title = {text for text in in_title if parse_unit(text)}
    for at, column in read.items():
        found = (unit_in(cells.names[at]), stated.get(at, "").strip("-"), column.unit)
        known = {parsed.expression: u for u in found if u and (parsed := parse_unit(u))}
        column.unit = next((unit for unit in found if unit), None)
        # "$" beside a price only repeats the header's "$/MWh".
        if len(known.keys() - {"(money)"}) > 1:
            column.notes.doubts.append(f"is given two units: {' and '.join(known.values())}")
        if not column.unit and len(in_title) == 1:
            column.unit = min(in_title)
            column.notes.told.append(f"its unit, {column.unit}, is taken from the title")
