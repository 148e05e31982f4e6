"""Settles the order of day and month from a whole column of dates."""

from __future__ import annotations

import datetime
import itertools
import re
from collections.abc import Sequence

import numpy as np

from iceharvest.core.profile import Seconds
from iceharvest.errors import InputError
from iceharvest.readers.dates import Orders, date_fields, full_year
from iceharvest.readers.table import (
    DAY_S,
    TYPICAL_LEAP_YEAR,
    TYPICAL_YEAR,
    Notes,
    moment,
    seconds_at,
)

HEADER_ORDERS = {"dmy": r"(?i)\b(dd?|tt)[-/.]mm?\b", "mdy": r"(?i)(?<![y][-/.])\bmm?[-/.]dd?\b"}


def read_dates(
    dates: Sequence[str], lines: Sequence[object], order: str | None, notes: Notes, header: str = ""
) -> tuple[Seconds, bool]:
    """Each row's midnight, and whether the dates lack a year."""
    fields = {text: date_fields(text) for text in dict.fromkeys(dates)}
    fields = _without_added_year(_as_months(fields), notes)
    open_dates = [text for text, orders in fields.items() if len(orders) > 1]
    readings: dict[str, dict[str, int]] = {}
    failures = []
    for candidate in [order] if order else ["dmy", "mdy", "ymd"] if open_dates else ["ymd"]:
        reading, bad = _midnights(fields, candidate)
        if bad is None:
            readings[candidate] = reading
        else:
            failures.append((dates.index(bad), bad, candidate))
    if not readings:
        row, bad, candidate = max(failures)
        how = f' in the order "{candidate}" (date_order)' if bad in open_dates else ""
        raise InputError(f'line {lines[row]}: "{bad}" is not a date{how}')
    stated = next((o for o, sign in HEADER_ORDERS.items() if re.search(sign, header)), None)
    chosen = _choose(readings, open_dates, len(dates) > len(fields), stated, notes)
    midnights_s = np.array([readings[chosen][text] for text in dates], dtype=np.int64)
    midnights_s = _swapped_back(midnights_s, notes)
    if 0 < len(open_dates) < len(fields) and not _in_order(midnights_s):
        raise InputError(
            f'dates such as "{open_dates[0]}" are mixed with another spelling and out of order: '
            "a spreadsheet may have swapped day and month in some; export the file again"
        )
    return midnights_s, _year(next(iter(fields.values()))) is None


def _year(orders: Orders) -> int | None:
    return next(iter(orders.values()))[0]


def _in_order(midnights_s: Seconds) -> bool:
    steps_s = np.diff(midnights_s)
    return bool((steps_s >= 0).all() or (steps_s <= 0).all())


def _as_months(fields: dict[str, Orders]) -> dict[str, Orders]:
    """A spreadsheet writes months as Jan-23 and Feb-23, where days would be Jan-23 and Jan-24."""
    if len(fields) < 3 or not all(re.fullmatch(r"[^\W\d]+[- ]\d\d", text) for text in fields):
        return fields
    named = {text: orders["named"] for text, orders in fields.items()}
    if any(one[1] == other[1] for one, other in itertools.pairwise(named.values())):
        return fields
    return {text: {"named": (full_year(n), month, 1)} for text, (_, month, n) in named.items()}


def _without_added_year(fields: dict[str, Orders], notes: Notes) -> dict[str, Orders]:
    """A spreadsheet gives a typical year's stamps the present year, but not those at 24:00."""
    years = set(map(_year, fields.values()))
    if None not in years or len(years) == 1:
        return fields
    if len(years) > 2:
        raise InputError("some dates have a year and some have none")
    notes.told.append(
        f"only some dates have a year ({max(filter(None, years))}), as if a spreadsheet had added "
        "it; all are read as a typical year"
    )
    return {
        text: {order: (None, month, day) for order, (_, month, day) in orders.items()}
        for text, orders in fields.items()
    }


def _swapped_back(midnights_s: Seconds, notes: Notes) -> Seconds:
    """A spreadsheet set to the other order swaps day and month, but only up to the 12th."""
    if _in_order(midnights_s):
        return midnights_s
    unique_s, rows = np.unique(midnights_s, return_inverse=True)
    days = (moment(time_s, None).date() for time_s in unique_s)
    swapped = (d.replace(month=d.day, day=d.month) if d.day <= 12 else d for d in days)
    swapped_s = np.array([seconds_at(day) for day in swapped], dtype=np.int64)[rows]
    if not _in_order(swapped_s) or np.ptp(swapped_s) > np.ptp(midnights_s):
        return midnights_s
    notes.told.append(
        "day and month are swapped in the dates up to the 12th, as a spreadsheet does; they are "
        "swapped back, which puts every row in order"
    )
    return swapped_s


def _midnights(fields: dict[str, Orders], order: str) -> tuple[dict[str, int], str | None]:
    """Each date under one order, and the first that this order cannot read."""
    picked = {
        text: next(iter(orders.values())) if len(orders) == 1 else orders.get(order, (0, 0, 0))
        for text, orders in fields.items()
    }
    nominal = TYPICAL_LEAP_YEAR if (None, 2, 29) in picked.values() else TYPICAL_YEAR
    midnights_s = {}
    for text, (year, month, day) in picked.items():
        try:
            date = datetime.date(nominal if year is None else year, month, day)
        except (ValueError, OverflowError):
            return {}, text
        if not 1900 <= date.year <= 2200:
            return {}, text
        midnights_s[text] = seconds_at(date)
    return midnights_s, None


def _choose(
    readings: dict[str, dict[str, int]],
    open_dates: list[str],
    within_days: bool,
    stated: str | None,
    notes: Notes,
) -> str:
    """The order of the dates. Rows within days must run from one day to the next."""
    if len(readings) == 1:
        return next(iter(readings))
    spans_s = {order: max(days.values()) - min(days.values()) for order, days in readings.items()}
    if spans_s.get("ymd", -1) >= min(s for order, s in spans_s.items() if order != "ymd"):
        del spans_s["ymd"]
    best, *others = sorted(spans_s, key=spans_s.__getitem__)
    others = [order for order in others if readings[order] != readings[best]]
    if not others or best == (stated or ("dmy" if "." in open_dates[0] else None)):
        return best
    example = next(text for text in open_dates if readings[best][text] != readings[others[0]][text])
    keys = f'set date_order = "{best}" or "{others[0]}"'
    if within_days and spans_s[others[0]] > spans_s[best] + 20 * DAY_S:
        notes.told.append(
            f'dates such as "{example}" are read as {best}, in which the days follow each other; '
            f"to settle it, {keys}"
        )
    elif stated in others:
        return str(stated)
    else:
        notes.doubts.append(f'the order of day and month in "{example}" is ambiguous; {keys}')
    return best
