"""The keys and the description of an appliance that may run at any time in its window."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from iceharvest.case.kind import TAKES, Carrier, Equipment, Kind, Port
from iceharvest.core.fields import (
    Efficiency,
    Name,
    NonNegative,
    Positive,
    Section,
)
from iceharvest.core.profile import Floats, Profile, Seconds, mean_over

if TYPE_CHECKING:
    from iceharvest.case.site import Case


class Appliance(Equipment):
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

    @property
    def limits_kw(self) -> Mapping[str, float]:
        return {"power_kw": self.power_kw}

    @property
    def extra_series(self) -> tuple[str, ...]:
        return ("on",)

    def require(self, case: Case, key: str) -> None:
        where, step_h = f'building "{key.split("/")[1]}"', case.day_ahead_step_min / 60
        for name in ("earliest_h", "latest_h", *["run_h"] * (self.min_load == 1)):
            _require_whole_steps(f"{where}: {self.name}.{name}", getattr(self, name) / step_h)
        spans_h = [self.latest_h - self.earliest_h]
        spans_h = spans_h if spans_h[0] > 0 else [self.latest_h, 24 - self.earliest_h]
        if self.run_h > sum(spans_h) + 1e-9:
            raise ValueError(f"{where}: {self.name}.run_h is longer than its window")
        if self.uninterrupted and self.run_h > max(spans_h) + 1e-9:
            raise ValueError(
                f"{where}: {self.name}.run_h fits its window only across midnight, and an "
                "uninterrupted run lies within one day; set uninterrupted = false"
            )

    @classmethod
    def require_of_site(cls, case: Case) -> None:
        for building in case.building:
            where, names = f'building "{building.name}"', [item.name for item in building.appliance]
            for rule in building.rule:
                steps = 60 * rule.after_h / case.day_ahead_step_min
                _require_whole_steps(f"{where}: rule.after_h", steps)
                for name, _ in rule.sides:
                    if name not in names:
                        raise ValueError(
                            f'{where}: a rule names "{name}", which is not an appliance of it'
                        )

    def inputs(self, case: Case, edges_s: Seconds) -> dict[str, Floats]:
        return {"open_share": mean_over(self.window(case.timezone, edges_s)[0], edges_s)}

    def unscheduled_kw(self, case: Case, edges_s: Seconds) -> Floats:
        """Rated power from each day's first open minute."""
        midnight_s = case.midnight_s(case.date_of(int(edges_s[0])))
        window, days = self.window(case.timezone, np.array([midnight_s, edges_s[-1]]))
        opened_min = np.cumsum(window.values) - window.values
        before_min = opened_min - opened_min[np.searchsorted(days, days)]
        running = window.values * np.clip(60 * self.run_h - before_min, 0, 1)
        return mean_over(Profile(window.edges_s, self.power_kw * running), edges_s)


def _require_whole_steps(what: str, steps: float) -> None:
    if abs(steps - round(steps)) > 1e-6:
        raise ValueError(f"{what} is not whole steps of timing.day_ahead_step_min")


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


KIND = Kind(
    name="appliance",
    plural="appliances",
    title="Appliance",
    colour="#882255",
    keys=Appliance,
    ports=(Port(Carrier.POWER, TAKES, "power_kw"),),
    series=("power_kw",),
    example={"name": "washer", "power_kw": 10, "run_h": 6},
    set_points=("on", "power_kw"),
    building_keys={"appliance": (tuple[Appliance, ...], ()), "rule": (tuple[Rule, ...], ())},
)
