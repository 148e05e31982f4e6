"""Sorts a file's rows, and gives each the interval for which it holds."""

from __future__ import annotations

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from iceharvest.core.profile import Seconds
from iceharvest.errors import InputError
from iceharvest.readers.clock import NEVER, localize, place, usual_step_s
from iceharvest.readers.options import FileOptions
from iceharvest.readers.table import DAY_S, Recording, Table, moment

JITTER_S = 5
STEADY_ROWS = 12


def order_rows(table: Table, options: FileOptions, site_zone: str | None) -> Recording:
    """The table as intervals in UTC, in order, with none twice."""
    stamps, told = table.stamps, table.notes.told
    ending = options.stamp == "end" if options.stamp else stamps.ending
    if stamps.lengths_s is not None:
        ending = False
    elif options.stamp != "start" and (short_s := _short_of_the_end_s(stamps.wall_s)):
        stamps.wall_s, ending = stamps.wall_s + short_s, True
        if not options.stamp:
            told.append(
                "stamps such as 23:59 are read as ends of intervals; to settle it, set stamp"
            )
    elif usual_step_s(stamps.wall_s) >= 240:
        minutes_s = (stamps.wall_s + 30) // 60 * 60
        stamps.wall_s = np.where(
            abs(stamps.wall_s - minutes_s) <= JITTER_S, minutes_s, stamps.wall_s
        )
    if not usual_step_s(stamps.wall_s):
        raise InputError("every row has the same stamp; is the time of day missing?")
    if not options.stamp and not ending and _looks_ending(stamps.wall_s):
        told.append(
            "the stamps run from one step after midnight up to midnight, as if each marked the end "
            'of its interval; they are read as starts unless you set stamp = "end" (or "start")'
        )
    times_s, zone, zone_known = place(table, options, site_zone, ending)
    skipped = np.flatnonzero(times_s == NEVER)
    if len(skipped):
        told.append(
            f"{len(skipped)} row(s) from line {table.lines[skipped[0]]} name a time that the clock "
            f"skipped ({moment(stamps.wall_s[skipped[0]], None):%Y-%m-%d %H:%M}), and are dropped"
        )
    rows = np.argsort(times_s, kind="stable")[len(skipped) :]
    _warn_of_shuffled_hour(table, times_s, rows)
    rows = _without_repeats(table, times_s, rows)
    if len(rows) < 2:
        raise InputError("needs at least two rows of data")
    times_s = times_s[rows]
    step_s = usual_step_s(times_s)
    if stamps.lengths_s is not None:
        starts_s, ends_s = times_s, times_s + stamps.lengths_s[rows]
        if (overlap := ends_s[:-1] > starts_s[1:]).any():
            raise InputError(f"readings overlap at {moment(starts_s[1:][overlap][0], zone)}")
    elif step_s >= DAY_S - 3600:
        starts_s, ends_s = _calendar_intervals(times_s, step_s, zone, ending)
    elif ending:
        starts_s, ends_s = times_s - _lengths_s(-times_s[::-1], step_s)[::-1], times_s
    else:
        starts_s, ends_s = times_s, times_s + _lengths_s(times_s, step_s)
    columns = {name: replace(c, values=c.values[rows]) for name, c in table.columns.items()}
    clock = zone, zone_known, stamps.typical
    return Recording(starts_s, ends_s, step_s, columns, *clock, table.notes, table.place_deg)


def _short_of_the_end_s(wall_s: Seconds) -> int:
    """The minute or second by which every stamp falls short of a whole step, or 0."""
    step_s = min(usual_step_s(wall_s), DAY_S)
    return next((s for s in (1, 60) if step_s >= 900 and not ((wall_s + s) % step_s).any()), 0)


def _looks_ending(wall_s: Seconds) -> bool:
    step_s = usual_step_s(wall_s)
    return step_s < DAY_S and wall_s.min() % DAY_S == step_s and wall_s.max() % DAY_S == 0


def _warn_of_shuffled_hour(table: Table, times_s: Seconds, rows: Seconds) -> None:
    if table.stamps.offsets_s is None and 0.1 < (np.diff(rows) < 0).mean() < 0.9:
        wall_s = table.stamps.wall_s[rows]
        if len(np.unique(wall_s)) < len(np.unique(times_s[rows])):
            table.notes.told.append(
                "the rows are out of order, so the two readings of the autumn's repeated hour "
                "may be swapped"
            )


def _without_repeats(table: Table, times_s: Seconds, rows: Seconds) -> Seconds:
    repeats = np.flatnonzero(np.diff(times_s[rows]) == 0)
    if not len(repeats):
        return rows
    first, second = rows[repeats], rows[repeats + 1]
    for column in table.columns.values():
        one, other = column.values[first], column.values[second]
        differ = (one != other) & ~(np.isnan(one) & np.isnan(other))
        if differ.any():
            at = int(np.argmax(differ))
            column.notes.doubts.append(
                f"lines {table.lines[first[at]]} and {table.lines[second[at]]} give different "
                f"values for {moment(table.stamps.wall_s[first[at]], None):%Y-%m-%d %H:%M}; keep "
                "one, or set rows_with if they are of different meters or places, or timezone if "
                "the clock went back then"
            )
    table.notes.told.append(
        f"{len(repeats)} row(s) repeat a stamp and are dropped, from line {table.lines[second[0]]}"
    )
    return np.delete(rows, repeats + 1)


def _lengths_s(starts_s: Seconds, step_s: int) -> Seconds:
    """Each row lasts up to the next, unless that is much further than the step in force."""
    distances_s = np.diff(starts_s)
    # A long run of one distance is a change of the meter's step, and not a row of gaps.
    runs = np.cumsum(np.diff(distances_s, prepend=-1) != 0)
    steady = (np.bincount(runs)[runs] >= STEADY_ROWS) & (distances_s <= max(step_s, 3600))
    in_force = pd.Series(np.where(steady, distances_s, np.nan)).ffill().bfill().fillna(step_s)
    steps_s = in_force.to_numpy(dtype=np.int64)
    return np.append(np.where(distances_s < 1.5 * steps_s, distances_s, steps_s), steps_s[-1])


def _calendar_intervals(
    times_s: Seconds, step_s: int, zone: datetime.tzinfo, ending: bool
) -> tuple[Seconds, Seconds]:
    """Days, weeks and months, which are as long as the calendar makes them."""
    days = round(step_s / DAY_S)
    months = round(days / 30.4) if days >= 28 else 0
    step = pd.DateOffset(months=months) if months else pd.DateOffset(days=days)
    clock = pd.to_datetime(times_s, unit="s", utc=True).tz_convert(zone).tz_localize(None)
    other = (clock - step if ending else clock + step).to_numpy().astype("datetime64[s]")
    other_s = localize(other.astype(np.int64), zone, forward=True)
    near = np.diff(times_s) < 1.2 * step_s
    if ending:
        other_s[1:] = np.where(near, times_s[:-1], np.maximum(other_s[1:], times_s[:-1]))
        return other_s, times_s
    other_s[:-1] = np.where(near, times_s[1:], np.minimum(other_s[:-1], times_s[1:]))
    return times_s, other_s
