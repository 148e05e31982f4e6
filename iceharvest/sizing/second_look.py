"""The compromise once more: its case through the two upper layers, on the days of the calendar.

Typical days average away the weather that a store cannot bridge. The plan has every day, but runs
an engine at any fraction. So a sample of its days is also committed, to correct it.
"""

from __future__ import annotations

import datetime
import time
from dataclasses import replace

import numpy as np

from iceharvest.accounts.ledger import demand_charges, emissions_kg
from iceharvest.accounts.meter import has_demand_charge
from iceharvest.accounts.prices import prices_on
from iceharvest.case.change import changed
from iceharvest.case.members import units_of
from iceharvest.case.site import Case
from iceharvest.case.steps import data_step_min
from iceharvest.core.profile import Floats
from iceharvest.core.series import Series, edges_of
from iceharvest.layers.day_ahead import Attempt
from iceharvest.layers.day_inputs import DayInputs, cut_to_days, inputs_for_day
from iceharvest.layers.handoffs import Plan
from iceharvest.layers.year import Scheduler
from iceharvest.parallel.workers import Workers
from iceharvest.runs.running import plan_on
from iceharvest.sizing.point import Point
from iceharvest.sizing.sized_case import case_of_design
from iceharvest.sizing.year import DAYS_PER_YEAR, yearly_demand_cost

SAMPLED_DAYS = 60


def is_worthwhile(case: Case) -> bool:
    """Whether there are more days to be had. A payback limit must hold for the figures shown."""
    keys = case.design
    is_coarse = keys.days == "clustered" and keys.clusters < len(case.days)
    return is_coarse and not keys.max_payback_years


def on_every_day(case: Case, point: Point, workers: Workers) -> tuple[Point, list[str]]:
    """The same design with its operation worked out again, and the balances that stay open."""
    began, factor = time.perf_counter(), case.design.emission_factor
    site = case_of_design(case, point.sizes, point.steering_per_t, factor)
    if not units_of(site):
        # The typical days' correction has already made its bill the true one.
        return point, []
    if has_demand_charge(site) and "long_term_step_min" not in site.timing.model_fields_set:
        step_min = max(data_step_min(site, site.long_term_step_min), site.day_ahead_step_min)
        site = changed(site, {"timing.long_term_step_min": step_min})
    plan = plan_on(workers, site)
    series = dict(plan.record.series)
    demand = _take_demand_charge(site, series)
    rows = [slice(first, last + 1) for first, last in map(plan.rows_of, site.days)]
    planned = np.array([_totals(site, {k: v[day] for k, v in series.items()}) for day in rows])
    # Evenly through the days in the order of their emissions, so that every kind has its share.
    count = min(SAMPLED_DAYS, len(planned))
    ranks = ((np.arange(count) + 0.5) * len(planned) / count).astype(int)
    sample = np.argsort(planned[:, 1], kind="stable")[ranks]
    patience_s = Scheduler(site, None, workers).patience_s

    def commit(place: int) -> tuple[Floats, tuple[str, ...]]:
        day = site.days[place]
        arguments = cut_to_days(site, day), _between_planned_states(site, plan, day)
        return workers.call(_commit, *arguments, timeout_s=patience_s)

    committed, problems = zip(*workers.each(commit, sample.tolist()), strict=True)
    daily = planned.mean(axis=0) + (np.array(committed) - planned[sample]).mean(axis=0)
    cost, average_t, marginal_t = (DAYS_PER_YEAR * daily).tolist()
    again = replace(
        point,
        operating_cost=cost + yearly_demand_cost(site, edges_of(series), demand),
        emissions_t=max(average_t, 0.0),
        marginal_t=marginal_t,
        traded_t=marginal_t if factor == "marginal" else average_t,
        typical_days=len(planned),
        seconds=point.seconds + time.perf_counter() - began,
    )
    return again, [*plan.problems, *(line for lines in problems for line in lines)]


def _between_planned_states(site: Case, plan: Plan, day: datetime.date) -> DayInputs:
    """A day that may neither gain nor lose by what it leaves in a store."""
    day_inputs = inputs_for_day(site, plan, day, None)
    stores = {key: replace(item, is_firm=True) for key, item in day_inputs.targets.stores.items()}
    return replace(day_inputs, targets=replace(day_inputs.targets, stores=stores))


def _commit(site: Case, day_inputs: DayInputs) -> tuple[Floats, tuple[str, ...]]:
    commitment = Attempt(site, day_inputs).solve()
    series = dict(commitment.record.series)
    _take_demand_charge(site, series)
    return _totals(site, series), commitment.problems


def _take_demand_charge(site: Case, series: Series) -> Floats:
    """Out of the cost of a layer that began with no peak."""
    demand = demand_charges(site, series, 0.0).cost
    series["cost"] = series["cost"] - demand
    return demand


def _totals(site: Case, series: Series) -> Floats:
    """A day's money, and its tonnes by the grid's average and marginal factors."""
    prices = prices_on(site, edges_of(series))
    kg = emissions_kg(site, series, prices), emissions_kg(site, series, prices, "marginal")
    return np.array([series["cost"].sum(), *np.divide(kg, 1000)])
