"""Lays a typical year, or a measured one, on other dates."""

from __future__ import annotations

import datetime
import itertools
from collections.abc import Iterable

import numpy as np

from iceharvest.case.profile import Profile
from iceharvest.case.readers.table import DAY_S, Recording, moment, seconds_at
from iceharvest.errors import InputError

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
    available = set(whole)
    by_date = {(day.month, day.day): day for day in reversed(whole)}
    if (2, 28) in by_date:
        by_date.setdefault((2, 29), by_date[2, 28])
    days = _days((span_s[0] + offset_s) // DAY_S * DAY_S, span_s[1] + offset_s)
    runs = itertools.groupby(days, key=lambda day: (day.month, day.day) in by_date)
    covered = max((list(run) for found, run in runs if found), key=len, default=[])
    if not covered:
        first, last = (moment(time_s + offset_s, None).date() for time_s in span_s)
        raise InputError(f"has no whole day with a date between {first:%d %b} and {last:%d %b}")
    starts, values = [], []
    for day in covered:
        source = by_date[day.month, day.day]
        if weekday_shift is not None:
            near = (source + shift * ONE_DAY for shift in SHIFTS)
            alike = (d for d in near if (d.weekday() + weekday_shift) % 7 == day.weekday())
            source = next((d for d in alike if d in available), source)
        begin_s = seconds_at(source)
        first_row = np.searchsorted(edges_s, begin_s, side="right") - 1
        rows = slice(first_row, np.searchsorted(edges_s, begin_s + DAY_S))
        starts.append(np.maximum(edges_s[rows] - begin_s, 0) + seconds_at(day))
        values.append(profile.values[rows])
    laid_s = np.concatenate([*starts, [seconds_at(covered[-1]) + DAY_S]]) - offset_s
    laid_s = np.clip(laid_s, *span_s)
    inside = np.diff(laid_s) > 0
    return Profile(np.unique(laid_s), np.concatenate(values)[inside])


def _days(start_s: int, end_s: int) -> Iterable[datetime.date]:
    return (moment(time_s, None).date() for time_s in range(start_s, end_s, DAY_S))
