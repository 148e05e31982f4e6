"""A CHP of whole units, chosen by weighing a typical day's cost against the payback."""

from __future__ import annotations

import time
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from iceharvest.case.design import ChpUnits
from iceharvest.case.site import Case
from iceharvest.errors import InputError, ScheduleError, ScheduleWarning
from iceharvest.layers.assembly import complete
from iceharvest.layers.solving import limits_of, solve_plant, used_slacks
from iceharvest.parallel.workers import open_workers
from iceharvest.plant.inputs import Inputs
from iceharvest.plant.model import Form, Plant
from iceharvest.sizing.candidates import with_sizes
from iceharvest.sizing.days import DAYS_PER_YEAR, mean_day
from iceharvest.solvers.solve import require_solver, solve_linear


def size_chp_units(
    case: Case, *, workers: int | None = None, cluster: str | None = None
) -> pd.DataFrame:
    """A row for each number of units, as `[design.chp_units]` says, and for none.

    The columns are `power_kw`, `capital_cost`, `daily_cost`, `payback_years`, `score` and `chosen`.
    A number that is not allowed has no score, and none is chosen if no number is allowed.
    """
    require_solver(case.solver.name)
    keys, budget = case.design.chp_units, case.design.budget
    if case.chp is None:
        raise InputError("whole-unit sizing needs a [chp] section, for the unit's other keys")
    most = keys.max_units if budget is None else min(keys.max_units, int(budget // keys.unit_cost))
    if not most:
        raise InputError(f"design.budget, {budget:,.0f}, buys no unit at {keys.unit_cost:,.0f}")
    day = mean_day(case)
    with open_workers(workers, cluster) as pool:
        outcomes = pool.each(
            lambda units: pool.call(
                _daily_cost, with_sizes(case, {"chp": units * keys.unit_kw}), day
            ),
            range(most + 1),
        )
    for units, (cost, remark) in enumerate(outcomes):
        if not units and np.isnan(cost):
            raise ScheduleError(f"the site without a CHP is the benchmark, and it fails: {remark}")
        if remark:
            warnings.warn(f"{units} unit(s): {remark}", ScheduleWarning, stacklevel=2)
    return weigh_units({units: cost for units, (cost, _) in enumerate(outcomes)}, keys)


def weigh_units(daily_costs: Mapping[int, float], keys: ChpUnits) -> pd.DataFrame:
    """Score each number of units against the daily cost with none."""
    table = pd.DataFrame({"daily_cost": daily_costs}).rename_axis("units")
    benchmark, units = daily_costs[0], table.index.to_numpy()
    table.insert(0, "power_kw", keys.unit_kw * units)
    table.insert(1, "capital_cost", keys.unit_cost * units)
    saving = DAYS_PER_YEAR * (benchmark - table["daily_cost"])
    table["payback_years"] = table["capital_cost"] / saving.where(saving > 0)
    score = keys.weight * table["daily_cost"] / (abs(benchmark) or 1.0)
    score += (1 - keys.weight) * table["payback_years"] / keys.max_payback_years
    table["score"] = score.where(table["payback_years"] <= keys.max_payback_years)
    table["chosen"] = table.index == (table["score"].idxmin() if table["score"].count() else -1)
    return table


def _daily_cost(case: Case, day: Inputs) -> tuple[float, str]:
    """The cost of a day that ends as it began, or NaN if it cannot be served, and any remark."""
    began, limits = time.perf_counter(), limits_of(case.solver)

    def bill_peak(plant: Plant) -> None:
        if (peak_kw := plant.model.grid.component("peak_kw")) is not None:
            plant.cost[0].append(case.tariff.demand_per_kw * 12 / DAYS_PER_YEAR * peak_kw)

    plant = complete(Plant(case, day, Form(borefield_state=0), None, {}), bill_peak)
    solve = solve_plant(
        plant,
        lambda compiled: solve_linear(compiled, plant.model, case.solver.name, limits),
        time.perf_counter() - began,
    )
    if problems := used_slacks(plant):
        return np.nan, problems[0]
    remark = f"stopped at its {solve.status}, with a gap of {solve.gap:.2%}"
    return float(plant.read()["cost"].sum()), "" if solve.status == "optimal" else remark
