"""The parts of a building that can flex: its air temperature, and its appliances."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, field_validator, model_validator

from iceharvest.core.fields import (
    Efficiency,
    Load,
    Name,
    NonNegative,
    Positive,
    Section,
    Varying,
)
from iceharvest.core.profile import Floats, Profile, Seconds, mean_over


class Room(Section):
    """A building as one thermal node, kept comfortable by electric HVAC of its own."""

    capacity_kwh_k: Positive
    """Heat capacity."""
    outdoor_kw_k: Positive
    """Conductance to `weather.air_c`."""
    ground_kw_k: NonNegative = 0.0
    """Conductance to `weather.ground_c`."""
    ventilation_kw_k: NonNegative = 0.0
    """Conductance to the ventilation air."""
    ventilation_c: Varying | None = None
    """Temperature of that air. `weather.air_c` if left out."""
    gains_kw: Load = 0.0
    """Heat from people, equipment and the sun."""
    min_c: Varying = 20.0
    """Lowest comfortable temperature."""
    max_c: Varying = 24.0
    """Highest comfortable temperature."""
    mode: Literal["heating", "cooling", "both"] = "heating"
    """What the HVAC can do: "heating", "cooling" or "both"."""
    power_kw: Positive | None = None
    """Largest power of HVAC that modulates. Give this or `levels_kw`."""
    levels_kw: tuple[Positive, ...] | None = Field(default=None, min_length=1, max_length=20)
    """The powers of stepped HVAC, besides off."""
    efficiency: Positive = 1.0
    """Heat given or removed, over power. Above 1 for a heat pump."""
    recorded_kw: Load | None = None
    """The HVAC's power in the baseline. If left out, what holds the middle of the band."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.power_kw is None) == (self.levels_kw is None):
            raise ValueError("give either power_kw, for HVAC that modulates, or levels_kw")
        series = [item.edges_s for item in (self.min_c, self.max_c) if isinstance(item, Profile)]
        edges_s = np.unique(np.concatenate(series)) if series else np.arange(2)
        for own_s in series:
            edges_s = edges_s[(edges_s >= own_s[0]) & (edges_s <= own_s[-1])]
        if len(edges_s) > 1 and np.any(
            mean_over(self.min_c, edges_s) > mean_over(self.max_c, edges_s)
        ):
            raise ValueError("min_c must be at most max_c")
        return self

    @property
    def most_kw(self) -> float:
        """The HVAC's largest power."""
        return self.power_kw or max(self.levels_kw or ())


class Appliance(Section):
    """An electric load that must run for some hours of each day, at times that are free."""

    name: Name
    """Unique in its building."""
    power_kw: Positive
    """Rated power."""
    run_h: Positive = Field(le=24)
    """Its energy each day, in hours at rated power."""
    earliest_h: NonNegative = Field(default=0.0, lt=24)
    """Hour of the clock from which it may run."""
    latest_h: Positive = Field(default=24.0, le=24)
    """Hour by which it must stop. Before `earliest_h`, it leaves the two ends of the day."""
    min_load: Efficiency = 1.0
    """Lowest power while on, as a share of the rating. Below 1, it modulates."""
    uninterrupted: bool = False
    """It starts only once a day."""

    def window(self, timezone: str, edges_s: Seconds) -> tuple[Profile, Floats]:
        """1 in each minute in which it may run, else 0; and each minute's day, as a number."""
        minutes_s = np.append(np.arange(edges_s[0], edges_s[-1], 60), edges_s[-1])
        clock = pd.to_datetime(minutes_s[:-1], unit="s", utc=True).tz_convert(timezone)
        hours = np.asarray(clock.hour + (clock.minute + 0.5) / 60)
        after, before = hours >= self.earliest_h, hours < self.latest_h
        is_open = after & before if self.earliest_h < self.latest_h else after | before
        days = np.asarray(clock.year * 400 + clock.dayofyear)
        return Profile(minutes_s, is_open.astype(float)), days


class Rule(Section):
    """One appliance's status forces another's. Outside the day, every appliance counts as off."""

    when: str
    """An appliance and its status, such as "washer on"."""
    then: str
    """What that forces, such as "dryer off"."""
    after_h: NonNegative = Field(default=0.0, lt=24)
    """How much later."""

    @field_validator("when", "then")
    @classmethod
    def _has_status(cls, text: str) -> str:
        name, _, status = text.strip().rpartition(" ")
        if not name or status.lower() not in ("on", "off"):
            raise ValueError(f'must be an appliance and "on" or "off", not "{text}"')
        return f"{name.strip()} {status.lower()}"

    @property
    def sides(self) -> list[tuple[str, bool]]:
        """The cause and the effect, each as an appliance's name and whether it is on."""
        return [(text.rpartition(" ")[0], text.endswith(" on")) for text in (self.when, self.then)]
