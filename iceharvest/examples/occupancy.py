"""How busy a building is, through the day and the week."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from iceharvest.core.profile import Floats
from iceharvest.examples.clock import clock_h

# Ontario's public holidays of 2023, as month and day.
HOLIDAYS = ("01-02", "02-20", "04-07", "05-22", "07-03", "09-04", "10-09", "12-25", "12-26")


@dataclass(frozen=True)
class Occupancy:
    """Activity from 0 to 1 at hours of the local clock, joined by straight lines."""

    weekday: dict[float, float]
    weekend: dict[float, float]

    def at(self, times: pd.DatetimeIndex) -> Floats:
        """The activity in each step. A holiday counts as a weekend day."""
        weekday, weekend = (
            np.interp(clock_h(times), list(points), list(points.values()), period=24)
            for points in (self.weekday, self.weekend)
        )
        day_off = (times.day_of_week >= 5) | times.strftime("%m-%d").isin(HOLIDAYS)
        return np.where(day_off, weekend, weekday)
