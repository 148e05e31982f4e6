"""Synthetic weather in the manner of southern Ontario."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from iceharvest.case.psychrometrics import psychrolib
from iceharvest.core.profile import Floats
from iceharvest.examples.clock import clock_h, step_h
from iceharvest.examples.noise import persistent_noise

ANNUAL_MEAN_C = 8.5
SEASONAL_AMPLITUDE_K = 13.5
COLDEST_DAY = 22
WARMEST_HOUR = 15
PRESSURE_PA = 100_000
GROUND_MEAN_C = 10.0
GROUND_AMPLITUDE_K = 6.5
GROUND_LAG_DAYS = 35
WINTER_DAY_MEAN_C = -7.0
WINTER_DAY_AMPLITUDE_K = 3.5


def year_weather(times: pd.DatetimeIndex, random: np.random.RandomState) -> pd.DataFrame:
    """Air and ground temperatures: seasons, days, and warm and cold spells of a few days."""
    summer = _season(times)
    spells = persistent_noise(times, 60, random)
    # Fronts take hours to pass, so the hour-to-hour jitter is smoothed away.
    spells = gaussian_filter1d(spells, 3 / step_h(times))
    clearness = np.tanh(persistent_noise(times, 36, random))
    # Spells are stronger in winter; clear days swing more and are drier.
    mean_c = ANNUAL_MEAN_C + SEASONAL_AMPLITUDE_K * summer + (3.8 - summer) * spells
    amplitude_k = (4 + summer) * (1 + 0.35 * clearness)
    dry_bulb_c = mean_c + amplitude_k * _daily_swing(times)
    dew_point_c = np.minimum(mean_c - (5.5 + summer + 2 * clearness), dry_bulb_c)
    return pd.DataFrame(
        {
            "dry_bulb_c": dry_bulb_c,
            "wet_bulb_c": _wet_bulb_c(dry_bulb_c, dew_point_c),
            "ground_c": _ground_c(times),
        },
        index=times,
    )


def winter_day_weather(times: pd.DatetimeIndex) -> pd.DataFrame:
    """A cold day that ends as it began, as a study with cyclic stores assumes."""
    dry_bulb_c = WINTER_DAY_MEAN_C + WINTER_DAY_AMPLITUDE_K * _daily_swing(times)
    dew_point_c = np.full(len(times), WINTER_DAY_MEAN_C - 5)
    return pd.DataFrame(
        {
            "dry_bulb_c": dry_bulb_c,
            "wet_bulb_c": _wet_bulb_c(dry_bulb_c, dew_point_c),
            "ground_c": _ground_c(times),
        },
        index=times,
    )


def _season(times: pd.DatetimeIndex, lag_days: float = 0) -> Floats:
    """-1 in deep winter and 1 in high summer."""
    return -np.cos(2 * np.pi * (np.asarray(times.day_of_year) - COLDEST_DAY - lag_days) / 365)


def _daily_swing(times: pd.DatetimeIndex) -> Floats:
    return np.cos(2 * np.pi * (clock_h(times) - WARMEST_HOUR) / 24)


def _ground_c(times: pd.DatetimeIndex) -> Floats:
    return GROUND_MEAN_C + GROUND_AMPLITUDE_K * _season(times, GROUND_LAG_DAYS)


def _wet_bulb_c(dry_bulb_c: Floats, dew_point_c: Floats) -> Floats:
    return np.vectorize(psychrolib().GetTWetBulbFromTDewPoint)(dry_bulb_c, dew_point_c, PRESSURE_PA)
