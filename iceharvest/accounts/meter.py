"""The demand meter: its readings, and the charge on each month's highest."""

from __future__ import annotations

from typing import Any

import numpy as np

from iceharvest.case.site import Case
from iceharvest.core.profile import Floats, Profile, Seconds, mean_over


def has_demand_charge(case: Case) -> bool:
    """Whether the site has a meter whose peak is billed."""
    return bool(case.tariff.demand_per_kw and case.grid)


def demand_cost(case: Case, peak_kw: Any) -> Any:
    """The charge on a month's peak, or on a rise of it: a number, an array or an expression."""
    return case.tariff.demand_per_kw * peak_kw


def metered_s(case: Case, time_s: int) -> int:
    """How long the meter's interval has run at a time."""
    since_s = time_s - case.midnight_s(case.date_of(time_s))
    return since_s % (60 * case.tariff.demand_interval_min)


def meter_edges_s(case: Case, edges_s: Seconds) -> Seconds:
    """The edges of the meter's intervals, which are on the clock, within a window."""
    step_s, first_s = 60 * case.tariff.demand_interval_min, int(edges_s[0])
    inner_s = np.arange(first_s - metered_s(case, first_s) + step_s, edges_s[-1], step_s)
    return np.concatenate([edges_s[:1], inner_s, edges_s[-1:]])


def reading_weights(case: Case, edges_s: Seconds) -> list[dict[int, float]]:
    """For each reading, the steps in it and their weights. Readings in one step count once."""
    meter_s = meter_edges_s(case, edges_s)
    cuts_s = np.union1d(meter_s, edges_s)
    places, steps = (np.searchsorted(s, cuts_s[:-1], side="right") - 1 for s in (meter_s, edges_s))
    readings: list[dict[int, float]] = [{} for _ in meter_s[1:]]
    for place, step, weight in zip(
        places, steps.tolist(), (np.diff(cuts_s) / np.diff(meter_s)[places]).tolist(), strict=True
    ):
        readings[place][step] = weight
    return [item for k, item in enumerate(readings) if not k or item != readings[k - 1]]


def peak_import_kw(case: Case, edges_s: Seconds, import_kw: Floats) -> float:
    """The highest step or, with a demand charge, the highest reading."""
    if case.tariff.demand_per_kw:
        import_kw = _readings_kw(edges_s, import_kw, meter_edges_s(case, edges_s))
    return float(import_kw.max())


def _readings_kw(edges_s: Seconds, import_kw: Floats, meter_s: Seconds) -> Floats:
    # A damaged value must not stop the page that says so.
    return mean_over(Profile(edges_s, np.nan_to_num(import_kw)), meter_s)


def peak_rises_kw(
    case: Case, edges_s: Seconds, import_kw: Floats, opening_kw: float
) -> tuple[Floats, float]:
    """How far the month's peak rises in each step, and where it stands at the end."""
    rises_kw = np.zeros(len(import_kw))
    if not case.tariff.demand_per_kw:
        return rises_kw, opening_kw
    meter_s = meter_edges_s(case, edges_s)
    first, last = (case.date_of(int(time_s)) for time_s in (edges_s[0], edges_s[-1] - 1))
    months = np.arange(np.datetime64(first, "M"), np.datetime64(last, "M")) + 1
    firsts = np.searchsorted(meter_s, [case.midnight_s(month.item()) for month in months])
    parts_kw = np.split(_readings_kw(edges_s, import_kw, meter_s), firsts.astype(int))
    peaks_kw = [
        np.maximum.accumulate(np.append(0.0 if place else opening_kw, readings_kw))
        for place, readings_kw in enumerate(parts_kw)
    ]
    closing_steps = np.searchsorted(edges_s, meter_s[1:]) - 1
    np.add.at(rises_kw, closing_steps, np.concatenate([np.diff(item) for item in peaks_kw]))
    return rises_kw, float(peaks_kw[-1][-1])
