"""The local clock of the bundled cases."""

from __future__ import annotations

import numpy as np
import pandas as pd

from iceharvest.core.profile import Floats

TIMEZONE = "America/Toronto"


def stamps(first_day: str, days: int, step_min: int, timezone: str = TIMEZONE) -> pd.DatetimeIndex:
    """The start of every step in whole local days."""
    start = pd.Timestamp(first_day, tz=timezone)
    end = start + pd.DateOffset(days=days)
    return pd.date_range(start, end, freq=f"{step_min}min", inclusive="left", name="time")


def step_h(times: pd.DatetimeIndex) -> float:
    """The length of a step."""
    return (times[1] - times[0]).total_seconds() / 3600


def clock_h(times: pd.DatetimeIndex) -> Floats:
    """The hour on the local clock at the middle of each step."""
    return np.asarray(times.hour + times.minute / 60 + step_h(times) / 2)
