"""The real days that set each month's demand charge, as the meter sees them."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from iceharvest.case.kind import GIVES, TAKES, Carrier
from iceharvest.case.members import units_of
from iceharvest.case.site import ONE_DAY, Case
from iceharvest.core.profile import Floats
from iceharvest.plant.inputs import Inputs, resample
from iceharvest.sizing.year import (
    TYPICAL_COP,
    Month,
    edges_of_days,
    flattened,
    flexible_kw,
    least_available,
    plain_import_kw,
    stack_days,
    with_series,
)
from iceharvest.solvers.program import Indices

# A store can shave a short peak and not a long one, so the highest mean over each of these counts.
WINDOWS_H = (1, 4, 12)
# A day is added if it beats those that are already chosen by this share.
MATERIAL_SHARE = 0.05
# A day's readings are merged into this many steps, which are shortest where the import is highest.
MOST_STEPS = 8


@dataclass(frozen=True)
class DemandDays:
    """Each month's billed peak is above that of its own days, and of its typical days."""

    days: dict[datetime.date, Inputs]
    """With the least sun and wind of their months."""
    overstated_kw: dict[tuple[Month, int], float]
    """For each typical day of a month, how far its loads peak above the days it stands for."""


def demand_days(case: Case, typical: list[Inputs], stand_in: Indices) -> DemandDays:
    """The day of each month's highest reading, and any whose peak lasts longer."""
    dates, meter_min = case.days, case.tariff.demand_interval_min
    year = resample(case, edges_of_days(case, meter_min))
    midnights_s = [case.midnight_s(day) for day in [*dates, dates[-1] + ONE_DAY]]
    spans = [slice(*ends) for ends in pairwise(np.searchsorted(year.edges_s, midnights_s))]
    imports_kw, weather = _likely_imports_kw(case, year), stack_days(case, meter_min)[1]
    months = [(day.year, day.month) for day in dates]
    days, overstated_kw = {}, {}
    for month in dict.fromkeys(months):
        places = [place for place, item in enumerate(months) if item == month]
        for k in sorted(set(stand_in[places].tolist())):
            real_kw = max(imports_kw[0][spans[p]].max() for p in places if stand_in[p] == k)
            typical_kw = plain_import_kw(case, typical[k]).max()
            overstated_kw[month, k] = max(float(typical_kw - real_kw), 0.0)
        for place in _hardest(imports_kw, {p: spans[p] for p in places}, meter_min):
            span = spans[place]
            series = {key: values[span] for key, values in flattened(year).items()}
            for key, least_kw in least_available(case, weather, place).items():
                steps = np.linspace(0, len(least_kw) - 1, len(series[key])).round().astype(int)
                series[key] = np.minimum(series[key], least_kw[steps])
            edges_s = year.edges_s[span.start : span.stop + 1]
            day = with_series(replace(year, edges_s=edges_s, step_h=year.step_h[span]), series)
            days[dates[place]] = _merged(day, np.array([item[span] for item in imports_kw]))
    return DemandDays(days, overstated_kw)


def _likely_imports_kw(case: Case, inputs: Inputs) -> list[Floats]:
    """With no plant; and, if that may differ, with flexible loads and electric heat."""
    plain_kw = plain_import_kw(case, inputs)
    added_kw = flexible_kw(case, inputs.edges_s)
    if case.loop or any(
        item.kind.ports_of(Carrier.POWER, TAKES) and item.kind.ports_of(Carrier.HEAT, GIVES)
        for item in units_of(case)
    ):
        added_kw += inputs.heating_kw.sum(axis=1) / TYPICAL_COP
    return [plain_kw, plain_kw + added_kw] if added_kw.any() else [plain_kw]


def _hardest(imports_kw: list[Floats], spans: dict[int, slice], meter_min: int) -> list[int]:
    """The day of the first import's highest reading, and then each that adds something."""
    chosen: list[int] = []
    for import_kw in imports_kw:
        for steps in (1, *(60 * hours // meter_min for hours in WINDOWS_H)):
            means_kw = {
                place: np.convolve(import_kw[span], np.full(steps, 1 / steps), "valid").max()
                for place, span in spans.items()
            }
            highest = max(means_kw, key=means_kw.__getitem__)
            if all(means_kw[highest] > (1 + MATERIAL_SHARE) * means_kw[p] for p in chosen):
                chosen.append(highest)
    return sorted(chosen)


def _merged(day: Inputs, imports_kw: Floats) -> Inputs:
    """Join the most alike neighbours, again and again. A highest reading is never diluted."""
    shape = (imports_kw / imports_kw.max(axis=1, keepdims=True).clip(1e-9)) ** 3
    tops = imports_kw.argmax(axis=1)
    starts = np.arange(len(day.step_h))
    while len(starts) > MOST_STEPS:
        hours = np.add.reduceat(day.step_h, starts)
        means = np.add.reduceat(shape * day.step_h, starts, axis=1) / hours
        gaps = (np.diff(means, axis=1) ** 2).sum(axis=0)
        # The small term keeps the steps of a flat day even.
        costs = (gaps + 1e-12) * hours[1:] * hours[:-1] / (hours[1:] + hours[:-1])
        holds_top = np.isin(range(len(starts)), np.searchsorted(starts, tops, side="right") - 1)
        costs[(holds_top[1:] | holds_top[:-1]) & (gaps > 1e-24)] = np.inf
        starts = np.delete(starts, costs.argmin() + 1)
    hours = np.add.reduceat(day.step_h, starts)
    series = {
        key: (np.add.reduceat(values.T * day.step_h, starts, axis=-1) / hours).T
        for key, values in flattened(day).items()
    }
    edges_s = np.append(day.edges_s[starts], day.edges_s[-1])
    return with_series(replace(day, edges_s=edges_s, step_h=hours), series)
