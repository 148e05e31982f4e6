"""Places a file's stamps in UTC, through either form of clock change."""

from __future__ import annotations

import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from iceharvest.core.profile import Seconds
from iceharvest.readers.options import FileOptions
from iceharvest.readers.table import DAY_S, Table, moment
from iceharvest.readers.zones import REGIONS, fixed_zone, standard_offset_s, zone_named

NEVER = np.iinfo(np.int64).min


def usual_step_s(times_s: Seconds) -> int:
    """The middle distance between one stamp and the next."""
    steps_s = np.sort(np.diff(np.unique(times_s)))
    return int(steps_s[(len(steps_s) - 1) // 2]) if len(steps_s) else 0


def place(
    table: Table, options: FileOptions, site_zone: str | None, ending: bool
) -> tuple[Seconds, datetime.tzinfo, bool]:
    """Each stamp in UTC (`NEVER` if the clock skips it), the zone, and whether that is known."""
    stamps, told = table.stamps, table.notes.told
    if stamps.offsets_s is not None:
        zone = ZoneInfo(site_zone) if site_zone else fixed_zone(int(stamps.offsets_s[0]))
        return stamps.wall_s - stamps.offsets_s, zone, True
    year = moment(stamps.wall_s[len(stamps.wall_s) // 2], None).year
    stated = zone_named(options.timezone) if options.timezone else stamps.zone
    if stated and stamps.zone:
        difference_s = standard_offset_s(stated, year) - standard_offset_s(stamps.zone, year)
        if difference_s:
            told.append(f"the file's own zone is {stamps.zone}, but timezone = {stated} is used")
        elif isinstance(stamps.zone, datetime.timezone) and not options.clock:
            stated = stamps.zone
    if not stated and not site_zone:
        told.append(
            "the stamps carry no zone; a case reads them in its own, unless timezone is set"
        )
        times_s, zone = _without_zone(table, ending)
        return times_s, zone, False
    zone = stated or ZoneInfo(str(site_zone))
    standard = fixed_zone(standard_offset_s(zone, year))
    standard_s = stamps.wall_s - standard_offset_s(zone, year)
    if stamps.typical or options.clock == "standard":
        return standard_s, standard, True
    local_s = _on_local_clock(table, zone, ending)
    # Some meters name the spring's first summer hour as the clock was about to: 2:00, and no 3:00.
    renamed_s = np.where((local_s == NEVER) & ~np.isin(standard_s, local_s), standard_s, local_s)
    if _breaks(renamed_s) < min(_breaks(local_s), _breaks(standard_s)):
        local_s = renamed_s
    if options.clock == "local" or usual_step_s(stamps.wall_s) >= DAY_S:
        return local_s, zone, True
    fewer_breaks = _breaks(standard_s) - _breaks(local_s)
    if fewer_breaks > 0 or stamps.clock == "local":
        return local_s, zone, True
    skipped = local_s == NEVER
    filled = any(np.isfinite(column.values[skipped]).any() for column in table.columns.values())
    if stamps.clock == "standard":
        return standard_s, standard, True
    if filled or (fewer_breaks < 0 and not skipped.any()):
        told.append(
            f"the stamps run through a clock change of {zone} without one, so they are read as "
            f'standard time ({standard}); to settle it, set clock = "standard" or "local", '
            "or timezone"
        )
        return standard_s, standard, True
    if not stated and str(zone) != "UTC":
        summer = ', and clock = "standard" if they ignore summer time'
        told.append(
            f"the stamps carry no zone, and are read on the clock of {zone}; to settle it, set "
            f"timezone{summer if (local_s != standard_s).any() else ''}"
        )
    return local_s, zone, True


def _breaks(times_s: Seconds) -> int:
    """How often a row is not one step after the one before."""
    kept_s = np.sort(times_s[times_s != NEVER])
    return int((np.diff(kept_s) != usual_step_s(kept_s)).sum())


def _without_zone(table: Table, ending: bool) -> tuple[Seconds, datetime.tzinfo]:
    """The stamps as they are, unless some region's clock changes explain their breaks."""
    best: tuple[Seconds, datetime.tzinfo] = (table.stamps.wall_s, datetime.UTC)
    breaks = _breaks(best[0])
    for name in dict.fromkeys(region[0] for region in REGIONS):
        if not breaks or table.stamps.typical:
            break
        times_s = _on_local_clock(table, ZoneInfo(name), ending)
        if _breaks(times_s) < breaks:
            best, breaks = (times_s, ZoneInfo(name)), _breaks(times_s)
    return best


def _on_local_clock(table: Table, zone: datetime.tzinfo, ending: bool) -> Seconds:
    """The best of the ways in which files label the hours around a clock change."""
    wall_s, days_s = table.stamps.wall_s, table.stamps.days_s
    step_s = usual_step_s(wall_s)
    if step_s >= DAY_S:
        return localize(wall_s, zone, forward=True)
    readings = [_in_file_order(wall_s, zone)]
    if ending:
        # The label is the start's plus a step, whatever the clock then shows.
        starts_s = _in_file_order(wall_s - step_s, zone)
        readings.insert(0, np.where(starts_s == NEVER, NEVER, starts_s + step_s))
    if days_s is not None:
        # The hours are counted from midnight, up to 23 or 25.
        readings.append(localize(days_s, zone, forward=True) + wall_s - days_s)
    return min(readings, key=lambda times_s: _breaks(times_s) + int((times_s == NEVER).sum()))


def _in_file_order(wall_s: Seconds, zone: datetime.tzinfo) -> Seconds:
    """Of an hour that comes twice, the first row is summer time, or the last in a reversed file."""
    newest_first = (np.diff(wall_s) < 0).mean() > 0.5
    again = pd.Index(wall_s).duplicated(keep="last" if newest_first else "first")
    return np.where(again, localize(wall_s, zone, summer=False), localize(wall_s, zone))


def localize(
    wall_s: Seconds, zone: datetime.tzinfo, *, summer: bool = True, forward: bool = False
) -> Seconds:
    """Clock readings in UTC. One that the clock skips is `NEVER`, or is moved `forward`."""
    clock = pd.DatetimeIndex(wall_s.astype("datetime64[s]")).tz_localize(
        zone,
        ambiguous=np.full(len(wall_s), summer),
        nonexistent="shift_forward" if forward else "NaT",
    )
    return clock.tz_convert(None).to_numpy().astype("datetime64[s]").astype(np.int64)
