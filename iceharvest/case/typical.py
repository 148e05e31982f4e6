"""Lays a typical year, or a measured one, on other dates."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Iterable

import numpy as np

from iceharvest.core.profile import Profile
from iceharvest.errors import InputError
from iceharvest.readers.table import DAY_S, Recording, moment, seconds_at

ONE_DAY = datetime.timedelta(days=1)
SUNDAY = 6
SHIFTS = sorted(range(-7, 8), key=abs)
CLEAR_WEEKEND = 0.05


def first_weekday_in(recording: Recording) -> int | None:
    """The weekday of a typical year's 1 January, if two days of the week are clearly quietest."""
    year = moment(recording.starts_s[len(recording.starts_s) // 2], recording.zone).year
    new_year_s = datetime.datetime(year, 1, 1, tzinfo=recording.zone).timestamp()
    days = (recording.starts_s - int(new_year_s)) // DAY_S
    if days[-1] - days[0] < 55 or recording.step_s > DAY_S:
        return None
    week = np.zeros(7)
    for column in recording.columns.values():
        sizes = np.abs(np.nan_to_num(column.values))
        if sizes.any():
            counts = np.maximum(np.bincount(days % 7, minlength=7), 1)
            week += np.bincount(days % 7, sizes, minlength=7) / counts / sizes.mean()
    order = np.argsort(week)
    low = week[order]
    saturdays = [day for day in order[:2] if (day + 1) % 7 in order[:2]]
    if saturdays and low[2] - low[1] > max(CLEAR_WEEKEND * low[2], (low[6] - low[2]) / 2):
        return int(5 - saturdays[0]) % 7
    return None


def lay(
    profile: Profile, offset_s: int, span_s: tuple[int, int], weekday_shift: int | None
) -> Profile:
    """The profile's days on a span of time, each on its own date or a near one.

    Days run on standard time, `offset_s` from UTC. With `weekday_shift`, which makes the weekdays
    of the profile's dates its true ones, each day takes the nearest of the same weekday.
    """
    edges_s = profile.edges_s + offset_s
    whole = list(_days(-(-int(edges_s[0]) // DAY_S) * DAY_S, int(edges_s[-1]) // DAY_S * DAY_S))
    by_date = {(day.month, day.day): day for day in reversed(whole)}
    if (2, 28) in by_date:
        by_date.setdefault((2, 29), by_date[2, 28])
    days = _days((span_s[0] + offset_s) // DAY_S * DAY_S, span_s[1] + offset_s)
    runs = itertools.groupby(days, key=lambda day: (day.month, day.day) in by_date)
    covered = max((list(run) for found, run in runs if found), key=len, default=[])
    if not covered:
        first, last = (moment(time_s + offset_s, None).date() for time_s in span_s)
        raise InputError(f"has no whole day with a date between {first:%d %b} and {last:%d %b}")
    sources = {day: by_date[day.month, day.day] for day in covered}
    if weekday_shift is not None:
        sources = _by_weekday(sources, set(whole), weekday_shift)
    starts, values = [], []
    for day, source in sources.items():
        begin_s = seconds_at(source)
        first_row = np.searchsorted(edges_s, begin_s, side="right") - 1
        rows = slice(first_row, np.searchsorted(edges_s, begin_s + DAY_S))
        starts.append(np.maximum(edges_s[rows] - begin_s, 0) + seconds_at(day))
        values.append(profile.values[rows])
    laid_s = np.concatenate([*starts, [seconds_at(covered[-1]) + DAY_S]]) - offset_s
    laid_s = np.clip(laid_s, *span_s)
    inside = np.diff(laid_s) > 0
    return Profile(np.unique(laid_s), np.concatenate(values)[inside])


def _by_weekday(
    sources: dict[datetime.date, datetime.date], available: set[datetime.date], weekday_shift: int
) -> dict[datetime.date, datetime.date]:
    """Move each day's source to the nearest one of its weekday."""

    def alike(day: datetime.date, others: Iterable[datetime.date]) -> list[datetime.date]:
        return [d for d in others if (d.weekday() + weekday_shift) % 7 == day.weekday()]

    near = {
        day: alike(day, (source + shift * ONE_DAY for shift in SHIFTS))
        for day, source in sources.items()
    }
    moved = {d: next((n for n in near[d] if n in available), sources[d]) for d in sources}
    # A whole year keeps its energy and its peak: the days pushed off one end fill the other.
    # That leaves one, New Year's Day or Eve, with the wrong weekday.
    ends = [day for day in sources if near[day][0] not in available]
    unused = available - {near[day][0] for day in sources}
    if len(sources) == len(available) == 365 and len(ends) == len(unused):
        for day in sorted(ends, key=lambda day: not alike(day, unused)):
            moved[day] = min(alike(day, unused) or unused)
            unused.remove(moved[day])
    return moved


def _days(start_s: int, end_s: int) -> Iterable[datetime.date]:
    return (moment(time_s, None).date() for time_s in range(start_s, end_s, DAY_S))
