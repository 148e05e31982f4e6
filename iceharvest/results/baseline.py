"""Business as usual: a boiler and a chiller in each building, and all power bought."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from iceharvest.case.network import Building
from iceharvest.case.site import Case
from iceharvest.case.usual import usual_appliance_kw, usual_hvac_kw
from iceharvest.core.profile import Floats, Profile, Seconds, Signal, mean_over


@dataclass(frozen=True)
class BaselineSeries:
    """The baseline in each step. `cost` includes demand charges."""

    gas_kw: Floats
    import_kw: Floats
    dumped_kw: Floats
    cost: Floats


def baseline(case: Case, edges_s: Seconds, import_price: Signal | None = None) -> BaselineSeries:
    """The baseline on the steps between the edges, with the month's peak starting at 0."""
    if import_price is None:
        import_price = case.import_price(int(edges_s[0]), int(edges_s[-1]))
    gas_kw, import_kw, dumped_kw = np.zeros((3, len(edges_s) - 1))
    for building in case.building:
        cooling_kw = mean_over(building.cooling_kw, edges_s)
        chiller_kw = cooling_kw / case.baseline.chiller_cop
        refrigeration_kw = mean_over(building.refrigeration_kw, edges_s)
        gas_kw += mean_over(building.heating_kw, edges_s) / case.baseline.boiler_efficiency
        import_kw += mean_over(building.plug_kw, edges_s) + chiller_kw
        dumped_kw += cooling_kw + chiller_kw
        dumped_kw += refrigeration_kw * (1 + 1 / building.refrigeration_cop)
    import_kw += sum(usual_flexible_kw(case, item, edges_s) for item in case.building)
    tariff = case.tariff
    gas_price = mean_over(tariff.gas_per_kwh, edges_s)
    gas_price += mean_over(tariff.carbon_tax_per_kwh, edges_s)
    cost_per_h = gas_kw * gas_price + import_kw * mean_over(import_price, edges_s)
    cost = cost_per_h * np.diff(edges_s) / 3600
    if tariff.demand_per_kw:
        cost += _demand_cost(case, Profile(edges_s, import_kw))
    return BaselineSeries(gas_kw, import_kw, dumped_kw, cost)


def usual_flexible_kw(case: Case, building: Building, edges_s: Seconds) -> Floats:
    """The power of a building's HVAC and appliances, if nothing schedules them."""
    parts_kw = [usual_appliance_kw(case, item, edges_s) for item in building.appliance]
    parts_kw += [usual_hvac_kw(case, building.room, edges_s)] if building.room else []
    return sum(parts_kw, np.zeros(len(edges_s) - 1))


def metered_kw(case: Case, import_kw: Profile) -> Profile:
    """Import as a demand meter reads it: the mean over each of its intervals."""
    start_s, end_s = import_kw.edges_s[[0, -1]]
    edges_s = np.append(np.arange(start_s, end_s, 60 * case.tariff.demand_interval_min), end_s)
    return Profile(edges_s, mean_over(import_kw, edges_s))


def _demand_cost(case: Case, import_kw: Profile) -> Floats:
    meter = metered_kw(case, import_kw)
    readings = meter.to_series(case.timezone)
    clock = pd.DatetimeIndex(readings.index)
    month = np.asarray(clock.year * 12 + clock.month)
    peak_kw = readings.groupby(month).cummax()
    rise_kw = peak_kw - peak_kw.groupby(month).shift(fill_value=0.0)
    closing_step = np.searchsorted(import_kw.edges_s, meter.edges_s[1:]) - 1
    cost = np.zeros(len(import_kw.values))
    np.add.at(cost, closing_step, case.tariff.demand_per_kw * rise_kw.to_numpy())
    return cost
