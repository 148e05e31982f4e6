"""What publishers of data leave unsaid, or say only in a title."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from iceharvest.readers.table import DAY_S, Cells, Stamps, Table, typical_start_s
from iceharvest.readers.zones import fixed_zone, zone_in

TITLE_ZONE = re.compile(r"(?im)(?:time ?zone|\btimes? (?:are |is )?in|zeitzone)\b(.{1,60})")
ZONE_FIELDS = {"time zone": 3600, "timezone": 3600, "utc_offset_seconds": 1}


def fold_years(stamps: Stamps) -> None:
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


def apply_conventions(cells: Cells, table: Table) -> None:
    """Add what the title says of the clock, and what known publishers leave unsaid."""
    stamps = table.stamps
    if stamps.zone is None and (offset_s := _offset_in_title(cells)) is not None:
        stamps.zone = fixed_zone(offset_s)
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
    if stamps.typical:
        _drop_design_days(table)


def _offset_in_title(cells: Cells) -> float | None:
    """Weather services describe the site in a table of their own, above the data."""
    for names, values in zip(cells.title_rows, cells.title_rows[1:], strict=False):
        for name, value in zip(names, values, strict=False):
            factor = ZONE_FIELDS.get(str(name).lower())
            if factor and re.fullmatch(r"[-+]?\d{1,5}(\.\d+)?", str(value)):
                offset_s = factor * float(value)
                return offset_s if abs(offset_s) <= 14 * 3600 else None
    return None


def _drop_design_days(table: Table) -> None:
    """EnergyPlus may write its sizing days above the year."""
    stamps = table.stamps
    back = np.flatnonzero(np.diff(stamps.wall_s) < 0)
    first = back[-1] + 1 if len(back) else 0
    year_s = stamps.wall_s[first:]
    if (
        not 0 < first < len(year_s) / 20
        or stamps.days_s is not None
        or stamps.offsets_s is not None
    ):
        return
    if np.isin(stamps.wall_s[:first], year_s).all() and np.ptp(year_s) > 364 * DAY_S:
        table.notes.told.append(f"{first} row(s) above the year are left out as design days")
        stamps.wall_s, table.lines = year_s, table.lines[first:]
        for column in table.columns.values():
            column.values = column.values[first:]
