"""Scales a day's loads to the baseline of Table 4.2 in Lorestani (2023).

No optimised figure of that table is used.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from iceharvest.core.profile import Floats
from iceharvest.examples.clock import clock_h, step_h

GAS_M3 = 3581
DUMPED_KWH = 2650
IMPORT_KWH = {"peak": 2340, "mid-peak": 2950, "off-peak": 1820}

# Assumed, and the same as in cases/ontario-day/case.toml.
GAS_KWH_PER_M3 = 10.55
BOILER_EFFICIENCY = 0.8
CHILLER_COP = 3.5
REFRIGERATION_COP = 2.0
PERIOD_FROM_HOUR = {0: "off-peak", 7: "peak", 11: "mid-peak", 17: "peak", 19: "off-peak"}

# Each period's factor holds at these hours and blends between them, so the load has no jumps.
FACTOR_AT_HOUR = {5: "off-peak", 9: "peak", 14: "mid-peak", 18: "peak", 20: "off-peak"}


def calibrate(series: pd.DataFrame) -> pd.DataFrame:
    """Scale heating to the gas, cooling to the dumped heat, and plug loads to the imports."""
    series = series.copy()
    times = pd.DatetimeIndex(series.index)
    heating, cooling, refrigeration, plug = (
        [column for column in series.columns if column.endswith(f"_{load}_kw")]
        for load in ("heating", "cooling", "refrigeration", "plug")
    )

    def total_kw(columns: list[str]) -> Floats:
        return series[columns].to_numpy().sum(axis=1)

    gas_kwh = total_kw(heating).sum() * step_h(times) / BOILER_EFFICIENCY
    series[heating] *= GAS_M3 * GAS_KWH_PER_M3 / gas_kwh

    dumped_kw = total_kw(cooling) * (1 + 1 / CHILLER_COP)
    dumped_kw += total_kw(refrigeration) * (1 + 1 / REFRIGERATION_COP)
    series[cooling + refrigeration] *= DUMPED_KWH / (dumped_kw.sum() * step_h(times))

    factor = _plug_factor(times, total_kw(plug), total_kw(cooling) / CHILLER_COP)
    series[plug] = series[plug].mul(factor, axis=0)
    return series


def _plug_factor(times: pd.DatetimeIndex, plug_kw: Floats, chiller_kw: Floats) -> Floats:
    """The factor on the plug load in each step that gives every period its import."""
    hour = clock_h(times)
    place = np.searchsorted(list(PERIOD_FROM_HOUR), hour, side="right") - 1
    period = np.array(list(PERIOD_FROM_HOUR.values()))[place]
    duration_h = np.array([period == name for name in IMPORT_KWH]) * step_h(times)
    anchors = np.array(list(FACTOR_AT_HOUR.values()))
    weights = np.array(
        [np.interp(hour, list(FACTOR_AT_HOUR), anchors == name) for name in IMPORT_KWH]
    )
    plug_target_kwh = np.array(list(IMPORT_KWH.values())) - duration_h @ chiller_kw
    return np.linalg.solve(duration_h @ (weights * plug_kw).T, plug_target_kwh) @ weights
