"""The compromise once more: its case through the two upper layers, on the days of the calendar.

Typical days average away the weather that a store cannot bridge. The plan has every day, but may
run an engine at a fraction of "on". Where it does, the days are committed too, by a short search.
"""

from __future__ import annotations

import datetime
import time
from dataclasses import replace
from itertools import groupby

from iceharvest.accounts.ledger import demand_charges, emissions_kg
from iceharvest.accounts.meter import has_demand_charge
from iceharvest.accounts.prices import prices_on
from iceharvest.case.change import changed
from iceharvest.case.members import switched_units, units_of
from iceharvest.case.site import Case
from iceharvest.case.steps import data_step_min
from iceharvest.core.series import Series, edges_of, joined
from iceharvest.core.state import State
from iceharvest.layers.carry import closing_state
from iceharvest.layers.day_ahead import Attempt
from iceharvest.layers.day_inputs import DayInputs, cut_to_days, inputs_for_day
from iceharvest.layers.handoffs import Commitment, Plan
from iceharvest.layers.year import Scheduler
from iceharvest.parallel.workers import Workers
from iceharvest.plant.status import SMALL_LOAD
from iceharvest.runs.running import plan_on
from iceharvest.sizing.point import Point
from iceharvest.sizing.sized_case import case_of_design
from iceharvest.sizing.year import DAYS_PER_YEAR, yearly_demand_cost

# The plan stands for the year unless this share of a unit's output comes at a fractional status.
FRACTIONAL_SHARE = 0.05
# The first rounding is nearly always within this gap, and much nearer the optimum than that.
QUICK_GAP = 0.05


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
    series, problems = plan.record.series, list(plan.problems)
    if _leans_on_fractions(site, series):
        months = [list(days) for _, days in groupby(site.days, lambda day: day.month)]
        parts = workers.each(lambda days: _commit_days(site, plan, days, workers), months)
        series = joined([item.record.series for part in parts for item in part])
        problems = [line for part in parts for item in part for line in item.problems]
    scale, prices = DAYS_PER_YEAR / len(site.days), prices_on(site, edges_of(series))
    demand = demand_charges(site, series, 0.0).cost
    average_t = scale * emissions_kg(site, series, prices) / 1000
    marginal_t = scale * emissions_kg(site, series, prices, "marginal") / 1000
    again = replace(
        point,
        operating_cost=scale * float((series["cost"] - demand).sum())
        + yearly_demand_cost(site, prices.edges_s, demand),
        emissions_t=max(average_t, 0.0),
        marginal_t=marginal_t,
        traded_t=marginal_t if factor == "marginal" else average_t,
        typical_days=len(site.days),
        seconds=point.seconds + time.perf_counter() - began,
    )
    return again, problems


def _leans_on_fractions(site: Case, planned: Series) -> bool:
    for item in switched_units(site):
        on, output_kw = planned[item.path("on")], planned[item.path(item.kind.output)]
        is_small = item.unit.min_load <= SMALL_LOAD and not item.unit.start_cost
        if (
            not is_small
            and output_kw[on < 1 - 1e-6].sum() > FRACTIONAL_SHARE * output_kw.sum() + 1e-6
        ):
            return True
    return False


def _commit_days(
    site: Case, plan: Plan, days: list[datetime.date], workers: Workers
) -> list[Commitment]:
    """One after another, from the plan's state."""
    state, found, patience_s = None, [], Scheduler(site, None, workers).patience_s
    for day in days:
        arguments = cut_to_days(site, day), inputs_for_day(site, plan, day, state)
        commitment, state = workers.call(_commit, *arguments, timeout_s=patience_s)
        found.append(commitment)
    return found


def _commit(site: Case, day_inputs: DayInputs) -> tuple[Commitment, State]:
    """A day's commitment, and the state that it would leave."""
    quick = changed(site, {"solver.gap": max(site.solver.gap, QUICK_GAP)})
    commitment, before = Attempt(quick, day_inputs).solve(), day_inputs.state
    if commitment.problems:
        commitment = Attempt(site, day_inputs).solve()
    assert before is not None
    series = commitment.record.series
    after = closing_state(
        site, series, before, demand_charges(site, series, before.month_peak_kw).month_peak_kw
    )
    if site.loop:
        after = after.model_copy(update={"loop_c": (float(series["loop/mean_c"][-1]),)})
    return commitment, after
