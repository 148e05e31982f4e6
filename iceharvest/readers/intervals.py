"""Sorts a file's rows, and gives each the interval for which it holds."""

from __future__ import annotations

import datetime
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from iceharvest.core.profile import Floats, Seconds
from iceharvest.errors import InputError
from iceharvest.readers.clock import NEVER, localize, place, usual_step_s
from iceharvest.readers.options import FileOptions
from iceharvest.readers.table import DAY_S, Recording, Stamps, Table, moment

JITTER_S = 5
STEADY_ROWS = 12
MOST_SKIPPED = 600  # Each minute of ten springs.


def order_rows(table: Table, options: FileOptions, site_zone: str | None) -> Recording:
    """The table as intervals in UTC, in order, with none twice."""
    stamps, told = table.stamps, table.notes.told
    ending = stamps.lengths_s is None and _settle_stamps(table, options.stamp, site_zone)
    times_s, zone, zone_known = place(table, options, site_zone, ending)
    skipped = np.flatnonzero(times_s == NEVER)
    if len(skipped):
        _hand_on(table, skipped)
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
    else:
        starts_s, ends_s = _intervals(times_s, step_s, ending)
    columns = {name: replace(c, values=c.values[rows]) for name, c in table.columns.items()}
    return Recording(
        *(starts_s, ends_s, step_s, columns, zone, zone_known, stamps.typical, table.notes),
        place_deg=table.place_deg,
        ending=ending or stamps.lengths_s is not None,
        takes_zone=stamps.offsets_s is None,
    )


def on_own_step(recording: Recording, values: Floats, told: list[str]) -> tuple[Recording, Floats]:
    """A column without the rows of other columns, such as quarter hours between its own hours."""
    known = np.isfinite(values)
    times_s, blank_s = recording.stamps_s[known], recording.stamps_s[~known]
    if len(times_s) < STEADY_ROWS or not len(blank_s) or recording.step_s >= DAY_S - 3600:
        return recording, values
    step_s = usual_step_s(times_s)
    is_between = (blank_s - times_s[0]) % step_s != 0
    if (np.diff(times_s) == step_s).mean() < 0.8 or is_between.mean() < 0.5:
        return recording, values
    if step_s > recording.step_s:
        told.append(f"the column has a value every {step_s / 60:g} min, and each covers that time")
    intervals = _intervals(times_s, step_s, recording.ending)
    return recording.with_rows(*intervals, step_s, values[known]), values[known]


def _intervals(times_s: Seconds, step_s: int, ending: bool) -> tuple[Seconds, Seconds]:
    if ending:
        return times_s - _lengths_s(-times_s[::-1], step_s)[::-1], times_s
    return times_s, times_s + _lengths_s(times_s, step_s)


def _settle_stamps(table: Table, stamp: str | None, site_zone: str | None) -> bool:
    """Move the stamps onto the edges of their intervals, and say whether they are the ends."""
    stamps, told = table.stamps, table.notes.told
    if stamp in (None, "end") and (short_s := _short_of_the_end_s(stamps.wall_s)):
        stamps.wall_s = stamps.wall_s + short_s
        if not stamp:
            told.append(
                "stamps such as 23:59 are read as ends of intervals; to settle it, set stamp"
            )
        return True
    if usual_step_s(stamps.wall_s) >= 240:
        minutes_s = (stamps.wall_s + 30) // 60 * 60
        is_near = abs(stamps.wall_s - minutes_s) <= JITTER_S
        stamps.wall_s = np.where(is_near, minutes_s, stamps.wall_s)
    if not (step_s := usual_step_s(stamps.wall_s)):
        raise InputError("every row has the same stamp; is the time of day missing?")
    if stamp == "middle" or (not stamp and stamps.middle):
        stamps.wall_s = stamps.wall_s - step_s // 2
        return False
    if stamp or stamps.ending or stamps.starting or not _looks_ending(stamps, site_zone):
        return stamp == "end" if stamp else stamps.ending
    told.append(
        "the stamps run from one step after midnight up to midnight, so each is read as the end of "
        'its interval; to settle it, set stamp = "end" (or "start")'
    )
    return True


def _short_of_the_end_s(wall_s: Seconds) -> int:
    """The minute or second by which every stamp falls short of a whole step, or 0."""
    step_s = min(usual_step_s(wall_s), DAY_S)
    return next((s for s in (1, 60) if step_s >= 900 and not ((wall_s + s) % step_s).any()), 0)


def _looks_ending(stamps: Stamps, site_zone: str | None) -> bool:
    wall_s, step_s = stamps.wall_s, usual_step_s(stamps.wall_s)
    if stamps.offsets_s is not None and site_zone:
        first = moment((wall_s - stamps.offsets_s).min(), ZoneInfo(site_zone))
        if first.time() == datetime.time():
            return False  # They begin on the site's own midnight.
    return step_s < DAY_S and wall_s.min() % DAY_S == step_s and wall_s.max() % DAY_S == 0


def _hand_on(table: Table, skipped: Seconds) -> None:
    """A value at a time that the clock skipped belongs an hour later, if that row has none."""
    wall_s = table.stamps.wall_s
    for row in skipped[:MOST_SKIPPED]:
        for later in np.flatnonzero(wall_s == wall_s[row] + 3600)[:1]:
            for column in table.columns.values():
                if np.isnan(column.values[later]):
                    column.values[later] = column.values[row]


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
