"""Solar and wind: their keys, and the power that the weather makes available."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from iceharvest.case.equipment import Unit
from iceharvest.case.settings import Weather
from iceharvest.core.fields import Load, NonNegative, Positive, Share, require_order
from iceharvest.core.profile import Floats, Profile, Seconds, mean_over

if TYPE_CHECKING:
    from iceharvest.case.site import Case

POWER_PER_K = -0.0037
MEASURED_AT_M, SHEAR = 10.0, 1 / 7


class Renewable(Unit):
    """A source whose power the weather gives, and which may be curtailed."""

    power_kw: Positive | None = None
    """Rated power. Give this or `available_kw`."""
    available_kw: Load | None = None
    """What it could give, if that is already known."""

    @model_validator(mode="after")
    def _check_rating(self) -> Self:
        if (self.power_kw is None) == (self.available_kw is None):
            raise ValueError("give either power_kw, to work from the weather, or available_kw")
        return self


class Solar(Renewable):
    """A fixed array, rated at its DC peak."""

    tilt_deg: NonNegative = Field(default=30.0, le=90)
    """Angle from the horizontal."""
    azimuth_deg: NonNegative = Field(default=180.0, le=360)
    """Direction that it faces, clockwise from north."""
    losses: Share = 0.14
    """Share lost to soiling, wiring and the inverter."""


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


def available_kw(case: Case, unit: Solar | Wind, edges_s: Seconds) -> Floats:
    """The mean in each step. It is worked out on the weather's own steps, and at least hourly."""
    if unit.available_kw is not None:
        return mean_over(unit.available_kw, edges_s)
    driver = case.weather.global_w_m2 if isinstance(unit, Solar) else case.weather.wind_m_s
    days = pd.date_range(case.date_of(int(edges_s[0])), case.date_of(int(edges_s[-1]) - 1)).date
    cuts_s = np.unique(np.concatenate([case.step_edges_s(day, 60) for day in days]))
    if isinstance(driver, Profile):
        inside = (driver.edges_s > cuts_s[0]) & (driver.edges_s < cuts_s[-1])
        cuts_s = np.union1d(cuts_s, driver.edges_s[inside])
    if isinstance(unit, Solar):
        shares = _solar_shares(unit, case.weather, cuts_s)
    else:
        speed_m_s = mean_over(driver or 0.0, cuts_s) * (unit.height_m / MEASURED_AT_M) ** SHEAR
        shares = np.interp(speed_m_s, [unit.cut_in_m_s, unit.rated_m_s], [0, 1])
        shares *= speed_m_s <= unit.cut_out_m_s
    return mean_over(Profile(cuts_s, (unit.power_kw or 0.0) * shares), edges_s)


def _solar_shares(array: Solar, weather: Weather, edges_s: Seconds) -> Floats:
    """An isotropic sky, Faiman's cell temperature and the PVWatts module, from pvlib."""
    import pvlib

    times = pd.to_datetime((edges_s[:-1] + edges_s[1:]) // 2, unit="s", utc=True)
    sun = pvlib.solarposition.get_solarposition(times, weather.latitude_deg, weather.longitude_deg)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    whole = mean_over(weather.global_w_m2 or 0.0, edges_s).clip(0)
    if weather.direct_w_m2 is None or weather.diffuse_w_m2 is None:
        parts = pvlib.irradiance.erbs(whole, sun["zenith"].to_numpy(), times.dayofyear.to_numpy())
        direct, diffuse = parts["dni"], parts["dhi"]
    else:
        direct, diffuse = (
            mean_over(w, edges_s) for w in (weather.direct_w_m2, weather.diffuse_w_m2)
        )
    on_plane = pvlib.irradiance.get_total_irradiance(
        array.tilt_deg, array.azimuth_deg, zenith, azimuth, direct, whole, diffuse
    )["poa_global"]
    air_c = mean_over(weather.air_c or 0.0, edges_s)
    wind_m_s = mean_over(1.0 if weather.wind_m_s is None else weather.wind_m_s, edges_s)
    cell_c = pvlib.temperature.faiman(on_plane, air_c, wind_m_s)
    shares = pvlib.pvsystem.pvwatts_dc(on_plane, cell_c, 1.0, POWER_PER_K) * (1 - array.losses)
    return np.asarray(np.clip(shares, 0, 1))
