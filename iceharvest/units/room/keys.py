"""The keys and the description of a building as one thermal node, with electric HVAC."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from iceharvest.case.kind import TAKES, Carrier, Equipment, Kind, Port
from iceharvest.core.fields import (
    Load,
    NonNegative,
    Positive,
    Varying,
)
from iceharvest.core.profile import Floats, Profile, Seconds, mean_over

if TYPE_CHECKING:
    from iceharvest.case.site import Case

SIGNS = {"heating": (1,), "cooling": (-1,), "both": (1, -1)}


class Room(Equipment):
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

    @property
    def limits_kw(self) -> Mapping[str, float]:
        names = {1: "heating_power_kw", -1: "cooling_power_kw"}
        return {names[sign]: self.most_kw for sign in SIGNS[self.mode]}

    @property
    def loss_kw_k(self) -> float:
        """All its conductance."""
        return self.outdoor_kw_k + self.ground_kw_k + self.ventilation_kw_k

    @property
    def extra_series(self) -> tuple[str, ...]:
        return ("air_c",)

    @classmethod
    def weather_needs(cls, given: Mapping[str, Any]) -> dict[str, bool]:
        return {"air_c": True}

    def inputs(self, case: Case, edges_s: Seconds) -> dict[str, Floats]:
        """Its comfort band, and the heat that it would gain if it were at 0 °C."""
        air_c = case.weather.air_c or 0.0
        paths = (
            (self.outdoor_kw_k, air_c),
            (self.ground_kw_k, case.weather.ground_c),
            (self.ventilation_kw_k, air_c if self.ventilation_c is None else self.ventilation_c),
        )
        gain_kw = sum(kw_k * mean_over(outside_c, edges_s) for kw_k, outside_c in paths)
        return {
            "gain_kw": gain_kw + mean_over(self.gains_kw, edges_s),
            "min_c": mean_over(self.min_c, edges_s),
            "max_c": mean_over(self.max_c, edges_s),
        }

    def unscheduled_kw(self, case: Case, edges_s: Seconds) -> Floats:
        """As recorded, or else the steady power, within the rating, that holds mid-band."""
        if self.recorded_kw is not None:
            return mean_over(self.recorded_kw, edges_s)
        given = self.inputs(case, edges_s)
        lost_kw = self.loss_kw_k * (given["min_c"] + given["max_c"]) / 2 - given["gain_kw"]
        needed_kw = np.multiply.outer(SIGNS[self.mode], lost_kw).max(axis=0)
        return np.asarray(np.clip(needed_kw / self.efficiency, 0, self.most_kw))


KIND = Kind(
    name="room",
    plural="rooms",
    title="HVAC",
    colour="#882255",
    keys=Room,
    ports=(
        Port(Carrier.POWER, TAKES, "heating_power_kw"),
        Port(Carrier.POWER, TAKES, "cooling_power_kw"),
    ),
    series=("heating_power_kw", "cooling_power_kw"),
    example={"capacity_kwh_k": 20, "outdoor_kw_k": 0.5, "power_kw": 30},
    level="air_c",
    set_points=("heating_power_kw", "cooling_power_kw"),
    building_keys={"room": (Room | None, None)},
)
