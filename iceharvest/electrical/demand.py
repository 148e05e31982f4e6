"""The monthly demand charge, on the meter's own interval."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from iceharvest.case.site import Case
from iceharvest.core.series import Series
from iceharvest.plant.model import Plant


def _meter_intervals(case: Case, starts_s: Any, step_h: Any) -> list[dict[int, float]]:
    """For each reading of the meter, the steps in it and their weights."""
    reading = (starts_s - starts_s[0]) // (60 * case.tariff.demand_interval_min)
    groups = np.split(np.arange(len(starts_s)), np.flatnonzero(np.diff(reading)) + 1)
    return [{int(t): float(step_h[t] / step_h[group].sum()) for t in group} for group in groups]


def add_demand_peak(plant: Plant, block: Any) -> None:
    """Add `block.peak_kw`, above every reading. What it costs is for the layer to say."""
    if not plant.case.tariff.demand_per_kw:
        return
    block.peak_kw = pyo.Var(bounds=(0, None), initialize=plant.start("grid/import_kw").max())
    block.readings = pyo.ConstraintList()
    for weights in _meter_intervals(plant.case, plant.inputs.edges_s[:-1], plant.inputs.step_h):
        reading_kw = sum(weight * block.import_kw[t] for t, weight in weights.items())
        block.readings.add(reading_kw <= block.peak_kw)


def bill_demand(case: Case, series: Series, peak_kw: float) -> float:
    """Add to a day's `cost` each rise of the month's peak, and return the new peak."""
    if not case.tariff.demand_per_kw or case.grid is None:
        return peak_kw
    for weights in _meter_intervals(case, series["time"], series["step_h"]):
        reading_kw = sum(weight * series["grid/import_kw"][t] for t, weight in weights.items())
        series["cost"][max(weights)] += case.tariff.demand_per_kw * max(reading_kw - peak_kw, 0)
        peak_kw = max(peak_kw, float(reading_kw))
    return peak_kw
