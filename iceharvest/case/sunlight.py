"""Checks a file's clock against the sun."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from iceharvest.core.profile import Floats
from iceharvest.readers.table import DAY_S, Recording, moment

# An hour's mistake shows as more than this. Cloud, and readings at an instant, make less.
TOLD_SHIFT_H = 0.75
YEAR_DAYS = 365.2422


def shifted_light(recording: Recording, light: Floats, longitude_deg: float) -> Iterator[str]:
    """A sentence, if the middle of the daylight is not the sun's noon."""
    starts_s, ends_s = recording.starts_s, recording.ends_s
    in_whole_days = starts_s - starts_s[0] < (ends_s[-1] - starts_s[0]) // DAY_S * DAY_S
    light = np.nan_to_num(light).clip(0) * in_whole_days
    if recording.step_s > 2 * 3600 or not light.any():
        return
    # With a cap, sunrise and sunset count, and not which half of the day was cloudier.
    weights = np.minimum(light, light.max() / 8) * (ends_s - starts_s)
    days = (starts_s + ends_s) / 2 / DAY_S
    season = 2 * np.pi * (days % YEAR_DAYS - 80) / YEAR_DAYS
    sundial_min = 9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season)
    from_noon = 2 * np.pi * (days + longitude_deg / 360 + sundial_min / 1440 - 0.5)
    middle = np.average(np.exp(1j * from_noon), weights=weights)
    late_h = float(np.angle(middle)) * 12 / np.pi
    if abs(late_h) < TOLD_SHIFT_H or abs(middle) < 0.15:  # The latter is a polar day.
        return
    offset = moment(starts_s[len(starts_s) // 2], recording.zone).utcoffset()
    offset_h = round((offset.total_seconds() if offset else 0) / 3600 + late_h)
    text = (
        f"its daylight comes {abs(late_h):.1f} h {'after' if late_h > 0 else 'before'} the sun's "
        f"at longitude {longitude_deg:g}; check the longitude and the stamps"
    )
    if recording.takes_zone and abs(offset_h) <= 14:
        text += f', and set timezone = "UTC{offset_h:+}" if they are on that clock'
    yield text
