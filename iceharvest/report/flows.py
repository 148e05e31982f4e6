"""A run's powers in each step, under the names that the figures use."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from iceharvest.core.profile import Floats, Signal, mean_over
from iceharvest.core.series import edges_of
from iceharvest.errors import InputError
from iceharvest.results.contents import Contents


class Flows:
    """The dispatch, with each absent component as zeros and the buildings summed."""

    def __init__(self, contents: Contents) -> None:
        if not contents.days:
            raise InputError("the result holds no finished day to report")
        self.contents, self.case = contents, contents.case
        case = self.case
        self.series = contents.series("dispatch")
        self.step_h, self.edges_s = self.series["step_h"], edges_of(self.series)
        self.dates = [day.date for day in contents.days]
        midnights_s = [case.midnight_s(date) for date in self.dates]
        self.day_edges_s = np.append(midnights_s, self.edges_s[-1])
        self.first_steps = np.searchsorted(self.edges_s, self.day_edges_s)
        self.price_per_kwh = self.mean(contents.import_price)

        self.plug_kw = self._load_kw(item.plug_kw for item in case.building)
        self.heating_kw = self._load_kw(item.heating_kw for item in case.building)
        self.served_plug_kw = self.plug_kw - self["buildings/unserved_plug_kw"]
        self.served_heating_kw = self.heating_kw - self["buildings/unserved_heating_kw"]
        self.drawn_kw = self.served_heating_kw - self["buildings/heating_power_kw"]
        self.pumps_kw = self["loop/pump_kw"] + self["buildings/pump_kw"] + self["tower/power_kw"]
        self.flexible_kw = self["room/heating_power_kw"] + self["room/cooling_power_kw"]
        self.flexible_kw += self["appliance/power_kw"]
        cop = np.full(len(self.step_h), case.borefield.discharge_cop if case.borefield else np.inf)
        if case.ground:
            cop += case.ground.cop_change(self["ground/wall_c"])
        self.borefield_discharge_power_kw = self["borefield/discharge_kw"] / (cop - 1)

    def __getitem__(self, path: str) -> Floats:
        values = self.series.get(path)
        if values is None:
            return np.zeros(len(self.step_h))
        return values if values.ndim == 1 else values.sum(axis=1)

    def mean(self, signal: Signal) -> Floats:
        """An input in each step."""
        return mean_over(signal, self.edges_s)

    def total(self, rate: Floats) -> float:
        """A rate per hour, summed over the run."""
        return float(self.step_h @ rate)

    def daily(self, rate: Floats) -> Floats:
        """A rate per hour, summed over each day."""
        return np.add.reduceat(rate * self.step_h, self.first_steps[:-1])

    def monthly(self, rate: Floats) -> pd.Series:
        """A rate per hour, summed over each month, by the month's name."""
        months = [f"{date:%b %Y}" for date in self.dates]
        return pd.Series(self.daily(rate)).groupby(np.array(months), sort=False).sum()

    def _load_kw(self, signals: Iterable[Signal]) -> Floats:
        return sum(map(self.mean, signals), np.zeros(len(self.step_h)))
