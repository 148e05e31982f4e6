"""What gas, power and water cost."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from iceharvest.case.fields import NonNegative, Number, Section, Varying
from iceharvest.case.profile import Profile, Seconds, Signal


class Period(Section):
    """One price period, on the local clock. The first period that matches a time wins."""

    name: str
    """Name shown in reports."""
    per_kwh: Number
    """Import price."""
    hours: tuple[str, ...] = ("00:00-24:00",)
    """Clock ranges such as "23:00-07:00"."""
    days: Literal["all", "weekday", "weekend"] = "all"
    """Days on which it applies."""


class Tariff(Section):
    """Prices, in the case's currency."""

    gas_per_kwh: Varying = 0.0
    """Gas price."""
    carbon_tax_per_kwh: Varying = 0.0
    """Carbon tax per kWh of gas."""
    water_per_m3: Varying = 0.0
    """Price of the tower's make-up water."""
    import_per_kwh: Varying | None = None
    """Import price, unless periods give it."""
    period: tuple[Period, ...] = ()
    """Import prices by time of use."""
    export_per_kwh: Varying = 0.0
    """Export price."""
    export_share: NonNegative = 0.0
    """Share of the import price that exports earn, on top of `export_per_kwh`."""
    demand_per_kw: NonNegative = 0.0
    """Charge on each calendar month's highest import, as a mean over the meter's interval."""
    demand_interval_min: Literal[5, 10, 15, 30, 60] = 15
    """The meter's interval."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.period and self.import_per_kwh is not None:
            raise ValueError("give import_per_kwh or [[tariff.period]], not both")
        return self

    def import_price(self, start_s: int, end_s: int, timezone: str) -> Signal:
        """The import price between two times, however the tariff states it."""
        if not self.period:
            return 0.0 if self.import_per_kwh is None else self.import_per_kwh
        edges_s = np.arange(start_s, end_s + 60, 60)
        index = self.period_index(edges_s[:-1], timezone)
        changes = np.flatnonzero(np.diff(index, prepend=-1))
        prices = np.array([period.per_kwh for period in self.period])
        return Profile(np.append(edges_s[changes], edges_s[-1]), prices[index[changes]])

    def period_index(self, times_s: Seconds, timezone: str) -> Seconds:
        """For each time, the place in `period` of the period that holds."""
        clock = pd.to_datetime(times_s, unit="s", utc=True).tz_convert(timezone)
        minute = np.asarray(clock.hour * 60 + clock.minute)
        weekend = np.asarray(clock.dayofweek >= 5)
        index = np.full(len(times_s), -1)
        for place, period in enumerate(self.period):
            match = np.zeros(len(times_s), dtype=bool)
            for text in period.hours:
                start, end = (int(part[:2]) * 60 + int(part[3:]) for part in text.split("-"))
                after, before = minute >= start, minute < end
                match |= (after & before) if start < end else (after | before)
            if period.days != "all":
                match &= weekend == (period.days == "weekend")
            index[match & (index < 0)] = place
        if (index < 0).any():
            raise ValueError(f"no tariff period holds at {clock[np.argmin(index)]}")
        return index
