"""Turns a sheet's cells into stamps and columns of numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from iceharvest.case.readers.dates import split_stamp
from iceharvest.case.readers.numbers import holds_numbers, is_blank, is_number, read_columns
from iceharvest.case.readers.options import FileOptions
from iceharvest.case.readers.stamps import TimeColumns, find_time_columns, read_stamps
from iceharvest.case.readers.table import (
    DAY_S,
    Cell,
    Cells,
    Column,
    Notes,
    Stamps,
    Table,
    typical_start_s,
)
from iceharvest.case.readers.unit_names import parse_unit, unit_in
from iceharvest.case.readers.zones import fixed_zone, zone_in
from iceharvest.errors import InputError

UNIT_HEADER = re.compile(r"(?i)units?( of measure\w*)?|uom|einheit|unité")
TITLE_UNIT = re.compile(r"(?i)(?:\bunits?\b[ :=]+|\bin +|[(\[])([^\s,;()\[\]]{2,12})")
TITLE_ZONE = re.compile(r"(?im)(?:time ?zone|\btimes? (?:are |is )?in|zeitzone)\b(.{1,60})")
HOUR_HEADER = re.compile(r"(?i)(?:he?|hr|hour)? ?(\d\d?)")
TOTAL = re.compile(r"(?i)(sub|grand )?total|sum|mean|average|min|max")


def read_table(cells: Cells, options: FileOptions, notes: Notes) -> Table:
    """The stamps and every column of numbers."""
    found = find_time_columns(cells)
    cells = _without_remarks(cells, found, notes)
    if found.date is not None and found.used == [found.date]:
        cells = _one_row_a_step(cells, found.date)
        found = find_time_columns(cells)
    stamps = read_stamps(cells, found, options.date_order, notes)
    _fold_years(stamps)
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
    _apply_conventions(cells, table)
    return table


def _keep(cells: Cells, rows: Sequence[int]) -> Cells:
    columns: list[Sequence[Cell]] = [[column[row] for row in rows] for column in cells.columns]
    return replace(cells, columns=columns, lines=[cells.lines[row] for row in rows])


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


def _fold_years(stamps: Stamps) -> None:
    """Recognise a typical year whose months come from different years."""
    if stamps.typical:
        if stamps.wall_s[-1] == typical_start_s(False) and len(stamps.wall_s) > 365:
            later = stamps.wall_s[-2] > stamps.wall_s[0]
            stamps.wall_s[-1] += 365 * DAY_S * later
            stamps.ending |= bool(later and stamps.wall_s[0] > typical_start_s(False))
        return
    if stamps.offsets_s is not None or (np.abs(np.diff(stamps.wall_s)) > 300 * DAY_S).sum() < 3:
        return
    clock = pd.to_datetime(stamps.wall_s - stamps.ending, unit="s")
    leap = bool(((clock.month == 2) & (clock.day == 29)).any())
    days = clock.dayofyear - 1 + (clock.month > 2) * (leap - clock.is_leap_year.astype(int))
    within_s = (stamps.wall_s - stamps.ending) % DAY_S + stamps.ending
    folded_s = np.asarray(days, dtype=np.int64) * DAY_S + within_s
    if (np.diff(folded_s) > 0).all() and np.diff(folded_s).max() <= 2 * DAY_S:
        stamps.wall_s, stamps.typical = typical_start_s(leap) + folded_s, True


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


def _apply_conventions(cells: Cells, table: Table) -> None:
    """Add what the title says of the clock, and what known publishers leave unsaid."""
    stamps = table.stamps
    if not stamps.zone and (match := TITLE_ZONE.search(cells.title)):
        zone, clock = zone_in(match[1])
        stamps.zone, stamps.clock = zone, stamps.clock or clock
    if re.search(r"(?i)(hour|interval|period)[ -]ending", cells.title):
        stamps.ending = True
    if re.search(r"(?im)^\\+ ?created at", cells.title):
        # The IESO's reports are hour-ending, on Eastern Standard Time, and priced per MWh.
        stamps.zone, stamps.ending = fixed_zone(-5 * 3600), True
        for name, column in table.columns.items():
            if re.search(r"(?i)hoep|predispatch|^or \d|price", name):
                column.unit = column.unit or "CAD/MWh"
    if "climate id" in (name.lower() for name in cells.names):
        stamps.clock = "standard"  # Environment Canada keeps local standard time.
