"""The keys and the description of the solar array."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pydantic import Field

from iceharvest.case.families import Renewable
from iceharvest.case.kind import GIVES, Carrier, Kind, Port, Rating
from iceharvest.case.settings import Weather
from iceharvest.core.fields import (
    NonNegative,
    Share,
)
from iceharvest.core.profile import Floats, Seconds, Signal, mean_over

if TYPE_CHECKING:
    pass

POWER_PER_K = -0.0037


class Solar(Renewable):
    """A fixed array, rated at its DC peak."""

    tilt_deg: NonNegative = Field(default=30.0, le=90)
    """Angle from the horizontal."""
    azimuth_deg: NonNegative = Field(default=180.0, le=360)
    """Direction that it faces, clockwise from north."""
    losses: Share = 0.14
    """Share lost to soiling, wiring and the inverter."""

    @classmethod
    def weather_needs(cls, given: Mapping[str, Any]) -> dict[str, bool]:
        if given.get("available_kw") is not None:
            return {}
        needs = dict.fromkeys(("direct_w_m2", "diffuse_w_m2", "wind_m_s"), False)
        return needs | dict.fromkeys(
            ("global_w_m2", "air_c", "latitude_deg", "longitude_deg"), True
        )

    def weather_driver(self, weather: Weather) -> Signal | None:
        return weather.global_w_m2

    def shares(self, weather: Weather, edges_s: Seconds) -> Floats:
        """An isotropic sky, Faiman's cell temperature and the PVWatts module, from pvlib."""
        import pvlib

        times = pd.to_datetime((edges_s[:-1] + edges_s[1:]) // 2, unit="s", utc=True)
        sun = pvlib.solarposition.get_solarposition(
            times, weather.latitude_deg, weather.longitude_deg
        )
        zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
        whole = mean_over(weather.global_w_m2 or 0.0, edges_s).clip(0)
        if weather.direct_w_m2 is None or weather.diffuse_w_m2 is None:
            parts = pvlib.irradiance.erbs(
                whole, sun["zenith"].to_numpy(), times.dayofyear.to_numpy()
            )
            direct, diffuse = parts["dni"], parts["dhi"]
        else:
            direct, diffuse = (
                mean_over(w, edges_s) for w in (weather.direct_w_m2, weather.diffuse_w_m2)
            )
        on_plane = pvlib.irradiance.get_total_irradiance(
            self.tilt_deg, self.azimuth_deg, zenith, azimuth, direct, whole, diffuse
        )["poa_global"]
        air_c = mean_over(weather.air_c or 0.0, edges_s)
        wind_m_s = mean_over(1.0 if weather.wind_m_s is None else weather.wind_m_s, edges_s)
        cell_c = pvlib.temperature.faiman(on_plane, air_c, wind_m_s)
        shares = pvlib.pvsystem.pvwatts_dc(on_plane, cell_c, 1.0, POWER_PER_K) * (1 - self.losses)
        return np.asarray(np.clip(shares, 0, 1))


KIND = Kind(
    name="solar",
    plural="solar_arrays",
    title="Solar",
    colour="#FFE600",
    keys=Solar,
    ports=(Port(Carrier.POWER, GIVES, "power_kw"),),
    series=("power_kw", "available_kw"),
    example={"power_kw": 60},
    set_points=("power_kw",),
    rating=Rating("power_kw"),
)
