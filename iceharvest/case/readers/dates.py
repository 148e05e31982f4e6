"""Reads the many spellings of a date and a time of day."""

from __future__ import annotations

import datetime
import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iceharvest.case.profile import Seconds
from iceharvest.case.readers.table import (
    DAY_S,
    TYPICAL_LEAP_YEAR,
    TYPICAL_YEAR,
    Cell,
    Notes,
    seconds_at,
)
from iceharvest.case.readers.zones import offset_of
from iceharvest.errors import InputError

# English, French, German, Spanish, Dutch and Swedish.
MONTH_NAMES = (
    "january janvier januar jänner enero januari",
    "february février fevrier februar febrero februari",
    "march mars märz mrz marzo maart mrt",
    "april avril abril",
    "may mai mayo mei maj",
    "june juin juni junio",
    "july juillet juli julio",
    "august août aout agosto augustus augusti",
    "september septembre septiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december décembre decembre dezember diciembre",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
FILLERS = re.compile(
    r"(?i)\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
    r"|at|of|de|uhr)\b|(?<=\d)(?:st|nd|rd|th|er)\b"
)
ZONE = r"\s*\(?(?P<zone>(?:UTC|GMT)?\s?[+-]\d{1,2}(?::?\d\d)?|Z|[A-Z]{3,4})?\)?(?:\[[\w/]+\])?"
HALF = r"\s*(?:(?P<half>[AaPp])\.? ?[Mm]\b\.?)"
TIMES = [
    re.compile(pattern + ZONE)
    for pattern in (
        r"(?<![\d:+])(?P<h>\d{1,2})[:h](?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?" + HALF + "?",
        r"(?<![\d:./-])(?P<h>\d{1,2})(?P<m>)(?P<s>)" + HALF,
        r"(?<=\d[ T])(?P<h>\d{1,2})\.(?P<m>\d\d)(?:\.(?P<s>\d\d))?(?![\d.])" + HALF + "?",
        r"(?:(?<=^\d{8})[T :_]?|(?<=^\d{4}-\d\d-\d\d)[T _]|(?<=^\d\d[./]\d\d[./]\d{4}) )"
        r"(?P<h>\d\d)(?P<m>\d\d)?(?P<s>\d\d)?(?!\d)" + HALF + "?",
    )
]
RANGE = re.compile(r"(?<=[\dMmZT)])(?:\s+(?:-|to|bis)\s+|\s*[–—]\s*|/(?=\d{4}-))(?=\d)")
LONGEST_STAMP = 90


class Written(NamedTuple):
    """A stamp taken apart. Its date is still text, since the whole column settles the order."""

    date: str
    time_s: int | None
    offset_s: int | None
    begins_range: bool = False


def split_stamp(cell: Cell) -> Written | None:
    """Take apart a date, a time or both. Of a range, the start is kept."""
    if not isinstance(cell, str):
        cell = f"{cell:.0f}" if cell % 1 == 0 else ""
    if not cell or len(cell) > LONGEST_STAMP:
        return None
    text, *rest = RANGE.split(cell.lstrip("'").replace("\u202f", " ").replace("\xa0", " "), 1)
    if rest and ":" not in text and ":" in rest[0]:
        text, rest = f"{text} {rest[0]}", []
    match = next(filter(None, (pattern.search(text) for pattern in TIMES)), None)
    if not match:
        return Written(text, None, None) if _date_fields(text) else None
    date = f"{text[: match.start()].rstrip('T _,:-')} {text[match.end() :]}".strip(" ,")
    hour, minute = int(match["h"]), int(match["m"] or 0)
    second = round(float((match["s"] or "0").replace(",", ".")))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] in "Pp") if hour <= 12 else hour
    time_s = 3600 * hour + 60 * minute + second
    offset_s = offset_of(match["zone"]) if match["zone"] else None
    unknown_zone = match["zone"] and offset_s is None
    if minute > 59 or second > 60 or hour > 24 or unknown_zone:
        return None
    return Written(date, time_s, offset_s, bool(rest)) if not date or _date_fields(date) else None


@functools.lru_cache(maxsize=4096)
def _date_fields(text: str) -> dict[str, tuple[int | None, int, int]]:
    """The year, month and day under each order that the spelling allows."""
    if re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", text):
        return {"ymd": (int(text[:4]), int(text[4:6]), int(text[6:]))}
    text = FILLERS.sub(" ", re.sub("[年月日]", " ", text)).strip(" ,")
    if not re.fullmatch(r"\w[\w ,./-]*", text):
        return {}
    digits = re.findall(r"[0-9]+", text)
    numbers = [int(part) for part in digits]
    lengths = [len(part) for part in digits]
    if words := re.findall(r"[^\W\d_]+", text.lower()):
        month = MONTHS.get(words[0]) if len(words) == 1 else None
        if not month or not 0 < len(numbers) < 3:
            return {}
        if len(numbers) == 1:
            year_only = lengths == [4]
            return {"named": (numbers[0], month, 1) if year_only else (None, month, numbers[0])}
        day, year = numbers[::-1] if lengths[0] == 4 else numbers
        return {"named": (_full_year(year), month, day)}
    if re.fullmatch(r"\d{4}[-/]\d\d", text):
        return {"ymd": (numbers[0], numbers[1], 1)}
    if re.fullmatch(r"\d\d?/ ?\d\d?|\d\d-\d\d|\d\d?\.\d\d?\.", text):
        return {"mdy": (None, numbers[0], numbers[1]), "dmy": (None, numbers[1], numbers[0])}
    if not re.fullmatch(r"\d{1,4}([-/. ]) ?\d\d?\1 ?(\d\d?|\d{4})\.?", text) or lengths[0] == 3:
        return {}
    first, second, third = numbers
    if lengths[0] == 4:
        return {"ymd": (first, second, third)}
    orders: dict[str, tuple[int | None, int, int]] = {
        "dmy": (_full_year(third), second, first),
        "mdy": (_full_year(third), first, second),
    }
    return orders if lengths[2] == 4 else orders | {"ymd": (_full_year(first), second, third)}


def _full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 70 else 1900)


def read_dates(
    dates: Sequence[str], lines: Sequence[int], order: str | None, notes: Notes
) -> tuple[Seconds, bool]:
    """Each row's midnight, and whether the dates lack a year."""
    fields = {text: _date_fields(text) for text in dict.fromkeys(dates)}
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
    chosen = _choose(readings, open_dates, len(dates) > len(fields), notes)
    midnights_s = np.array([readings[chosen][text] for text in dates], dtype=np.int64)
    steps_s = np.diff(midnights_s)
    if 0 < len(open_dates) < len(fields) and (steps_s < 0).any() and (steps_s > 0).any():
        raise InputError(
            f'dates such as "{open_dates[0]}" are mixed with another spelling and out of order: '
            "a spreadsheet may have swapped day and month in some; export the file again"
        )
    years = {next(iter(orders.values()))[0] is None for orders in fields.values()}
    if len(years) > 1:
        raise InputError("some dates have a year and some have none")
    return midnights_s, years.pop()


def _midnights(
    fields: dict[str, dict[str, tuple[int | None, int, int]]], order: str
) -> tuple[dict[str, int], str | None]:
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
    readings: dict[str, dict[str, int]], open_dates: list[str], within_days: bool, notes: Notes
) -> str:
    """The order of the dates. Rows within days must run from one day to the next."""
    if len(readings) == 1:
        return next(iter(readings))
    spans_s = {order: max(days.values()) - min(days.values()) for order, days in readings.items()}
    if spans_s.get("ymd", -1) >= min(s for order, s in spans_s.items() if order != "ymd"):
        del spans_s["ymd"]
    best, *others = sorted(spans_s, key=spans_s.__getitem__)
    others = [order for order in others if readings[order] != readings[best]]
    if not others or (best == "dmy" and "." in open_dates[0]):
        return best
    example = next(text for text in open_dates if readings[best][text] != readings[others[0]][text])
    keys = f'set date_order = "{best}" or "{others[0]}"'
    if within_days and spans_s[others[0]] > spans_s[best] + 20 * DAY_S:
        notes.told.append(
            f'dates such as "{example}" are read as {best}, in which the days follow each other; '
            f"to settle it, {keys}"
        )
    else:
        notes.doubts.append(f'the order of day and month in "{example}" is ambiguous; {keys}')
    return best
