"""The keys and the description of the wind turbine."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import model_validator

from iceharvest.case.families import Renewable
from iceharvest.case.kind import GIVES, Carrier, Kind, Port, Rating
from iceharvest.case.settings import Weather
from iceharvest.core.fields import (
    NonNegative,
    Positive,
    require_order,
)
from iceharvest.core.profile import Floats, Seconds, Signal, mean_over

if TYPE_CHECKING:
    pass

MEASURED_AT_M, SHEAR = 10.0, 1 / 7


class Wind(Renewable):
    """A turbine whose power rises in a straight line from cut-in to its rated speed."""

    cut_in_m_s: NonNegative = 4.0
    """Speed at which it starts."""
    rated_m_s: Positive = 16.0
    """Speed from which it gives its rating."""
    cut_out_m_s: Positive = 25.0
    """Speed above which it stops."""
    height_m: Positive = 10.0
    """Height of its hub. The weather's speed, at 10 m, is raised with the 1/7 power of it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_order(self, "cut_in_m_s", "rated_m_s", strict=True)
        require_order(self, "rated_m_s", "cut_out_m_s")
        return self

    @classmethod
    def weather_needs(cls, given: Mapping[str, Any]) -> dict[str, bool]:
        return {"wind_m_s": True} if given.get("available_kw") is None else {}

    def weather_driver(self, weather: Weather) -> Signal | None:
        return weather.wind_m_s

    def shares(self, weather: Weather, edges_s: Seconds) -> Floats:
        speed_m_s = mean_over(weather.wind_m_s or 0.0, edges_s)
        speed_m_s *= (self.height_m / MEASURED_AT_M) ** SHEAR
        shares = np.interp(speed_m_s, [self.cut_in_m_s, self.rated_m_s], [0, 1])
        return np.asarray(shares * (speed_m_s <= self.cut_out_m_s))


KIND = Kind(
    name="wind",
    plural="wind_turbines",
    title="Wind",
    colour="#88CCEE",
    keys=Wind,
    ports=(Port(Carrier.POWER, GIVES, "power_kw"),),
    series=("power_kw", "available_kw"),
    example={"power_kw": 60},
    set_points=("power_kw",),
    rating=Rating("power_kw"),
)
