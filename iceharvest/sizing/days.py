"""The few days that stand for a case's whole calendar."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.cluster import hierarchy

from iceharvest.case.site import ONE_DAY, Case
from iceharvest.core.profile import Floats
from iceharvest.plant.inputs import Inputs, resample
from iceharvest.solvers.program import Indices

DAYS_PER_YEAR = 365
LOADS = ("heating_kw", "cooling_kw", "plug_kw")
CLOCK = ("edges_s", "step_h")
SERIES = tuple(item.name for item in fields(Inputs) if item.name not in CLOCK)
# What ranks a day's electric peak, before any design is known.
TYPICAL_COP = 3.0
# Arrays with the calendar's days as their first axis, by their names in `Inputs`.
Stack = dict[str, Any]


@dataclass(frozen=True)
class DesignDays:
    """Typical days, which carry the costs, and peak days, which must only be served."""

    typical: list[Inputs]
    stand_in: Indices
    """For each day of the calendar, the typical day that stands for it."""
    peaks: dict[str, Inputs]
    """By date."""

    @property
    def per_year(self) -> Floats:
        """How many days of a year each typical day stands for."""
        return np.bincount(self.stand_in) * DAYS_PER_YEAR / len(self.stand_in)


def design_days(case: Case) -> DesignDays:
    """Clustered days or seasons, as the case asks, and its peak days."""
    first, stack = _calendar(case)
    if case.design.days == "seasons":
        seasons = [day.month % 12 // 3 for day in case.days]
        groups, summarise = np.unique(seasons, return_inverse=True)[1], _mean_day
    else:
        groups, summarise = _clusters(stack, case.design.clusters), _medoid_day
    typical = [replace(first, **summarise(stack, groups == k)) for k in range(groups.max() + 1)]
    peaks = {}
    for place in _peak_places(stack):
        day: dict[str, Any] = {key: values[place] for key, values in stack.items()}
        day |= {key: day[key] * (1 + case.design.reserve_share) for key in LOADS}
        peaks[case.days[place].isoformat()] = replace(first, **day)
    return DesignDays(typical, groups, peaks)


def mean_day(case: Case) -> Inputs:
    """The step-by-step mean of all the case's days."""
    first, stack = _calendar(case)
    return replace(first, **_mean_day(stack, np.ones(len(case.days), bool)))


def _calendar(case: Case) -> tuple[Inputs, Stack]:
    """Every day in the same number of steps, even where the clock changes."""
    step_s = 60 * case.timing.long_term_step_min
    steps, days = 86400 // step_s, case.days
    midnights_s = [case.midnight_s(day) for day in [*days, days[-1] + ONE_DAY]]
    places = np.arange(steps * len(days) + 1) / steps
    edges_s = np.interp(places, range(len(midnights_s)), midnights_s).round().astype(np.int64)
    inputs = resample(case, edges_s)
    stack = {
        key: getattr(inputs, key).reshape(len(days), steps, *getattr(inputs, key).shape[1:])
        for key in SERIES
    }
    clock = edges_s[0] + step_s * np.arange(steps + 1)
    return replace(inputs, edges_s=clock, step_h=np.diff(clock) / 3600), stack


def _features(stack: Stack) -> Floats:
    """Each day as a point. Loads count by their size; the rest by their own spread."""
    loads_kw = [stack[key].sum(axis=2) for key in LOADS]
    spread_kw = max(float(item.std()) for item in loads_kw) or 1.0
    parts = [item / spread_kw for item in loads_kw]
    for key, weight in (
        ("import_per_kwh", 1.0),
        ("export_per_kwh", 0.5),
        ("gas_per_kwh", 0.5),
        ("wet_bulb_c", 0.3),
        ("marginal_kg_per_kwh", 0.3),
    ):
        if stack[key].std() > 1e-9:
            parts.append(weight * stack[key] / stack[key].std())
    return np.hstack(parts)


def _clusters(stack: Stack, count: int) -> Indices:
    """Ward's clusters, numbered in the order in which the calendar meets them."""
    points = _features(stack)
    if len(points) == 1:
        return np.zeros(1, np.int64)
    labels = hierarchy.fcluster(hierarchy.ward(points), count, criterion="maxclust")
    _, firsts, groups = np.unique(labels, return_index=True, return_inverse=True)
    return np.asarray(firsts.argsort().argsort()[groups])


def _mean_day(stack: Stack, members: Indices) -> Stack:
    return {key: values[members].mean(axis=0) for key, values in stack.items()}


def _medoid_day(stack: Stack, members: Indices) -> Stack:
    """The real day nearest the cluster's centre, moved to the cluster's mean of each series."""
    points, mean = _features(stack)[members], _mean_day(stack, members)
    medoid = np.flatnonzero(members)[((points - points.mean(axis=0)) ** 2).sum(axis=1).argmin()]
    day = {}
    for key, values in stack.items():
        own, wanted = values[medoid].mean(axis=0), mean[key].mean(axis=0)
        if key in LOADS:
            scaled = values[medoid] * wanted / np.where(own > 0, own, 1)
            # A load that the medoid hardly has would be scaled beyond any real peak.
            is_real = (own > 0) & (scaled.max(axis=0) <= values.max(axis=(0, 1)) * (1 + 1e-9))
            day[key] = np.where(is_real, scaled, mean[key])
        else:
            day[key] = values[medoid] + wanted - own
    return day


def _peak_places(stack: Stack) -> list[int]:
    """The days with the highest step of net heating, net cooling and power, and the coldest."""
    heating_kw, cooling_kw, plug_kw = (stack[key].sum(axis=2) for key in LOADS)
    ranks = [
        (heating_kw - cooling_kw).max(axis=1),
        (heating_kw - cooling_kw).sum(axis=1),
        (cooling_kw - heating_kw).max(axis=1),
        (plug_kw + (heating_kw + cooling_kw) / TYPICAL_COP).max(axis=1),
    ]
    return sorted({int(rank.argmax()) for rank in ranks if rank.max() > 0})
