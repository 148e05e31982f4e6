"""A design beside business as usual: the baseline's year, payback and net present value."""

from __future__ import annotations

import numpy as np
import pandas as pd

from iceharvest.accounts.baseline import baseline
from iceharvest.case.change import changed
from iceharvest.case.site import ONE_DAY, Case
from iceharvest.plant.inputs import resample
from iceharvest.sizing.candidates import Candidate, annuity
from iceharvest.sizing.days import DAYS_PER_YEAR
from iceharvest.sizing.model import month_weights
from iceharvest.sizing.point import Point


def baseline_year(case: Case) -> tuple[float, float]:
    """The baseline's operating cost and its tonnes of CO₂, scaled to a year."""
    days, step_min = case.days, case.dispatch_step_min
    edges_s = np.unique(np.concatenate([case.step_edges_s(day, step_min) for day in days]))
    usual = baseline(changed(case, {"tariff.demand_per_kw": 0.0}), edges_s)
    scale = DAYS_PER_YEAR / ((days[-1] + ONE_DAY - days[0]).days)
    cost = scale * usual.cost.sum()
    if case.tariff.demand_per_kw:
        clock = pd.to_datetime(edges_s[:-1], unit="s", utc=True).tz_convert(case.timezone)
        peaks_kw = pd.Series(usual.import_kw).groupby([clock.year, clock.month]).max().to_dict()
        weights = month_weights(case)
        cost += case.tariff.demand_per_kw * sum(weights[key] * peaks_kw[key] for key in weights)
    emissions_kg = resample(case, edges_s).emissions_kg(usual.gas_kw, usual.import_kw)
    return float(cost), float(scale * emissions_kg / 1000)


def against_baseline(case: Case, point: Point, baseline_cost: float) -> tuple[float | None, float]:
    """The simple payback in years, or None if nothing is saved, and the net present value.

    The value counts the annuities, so a component with a shorter life is bought again.
    """
    design = case.design
    saving = baseline_cost - point.operating_cost - point.upkeep_cost
    extra_capital = max(point.capital_cost - design.baseline_cost, 0.0)
    value = (saving - point.annuity_cost) / annuity(design.interest, design.life_years)
    return extra_capital / saving if saving > 0 else None, value + design.baseline_cost


def capital_by_component(candidates: list[Candidate], point: Point) -> dict[str, float]:
    """What each new component costs."""
    return {
        item.name: 0.0 if item.existing else item.price(size > 0, size)
        for item in candidates
        for size in [point.sizes[item.name]]
    }
