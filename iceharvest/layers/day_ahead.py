"""The day-ahead layer: a MILP that commits every unit and mode."""

from __future__ import annotations

import datetime
import time
from dataclasses import replace
from typing import Any

from iceharvest.case.site import Case
from iceharvest.electrical.demand import bill_demand
from iceharvest.errors import InputError
from iceharvest.layers.assembly import assemble
from iceharvest.layers.carry import opening_state
from iceharvest.layers.handoffs import Commitment, Plan, as_day
from iceharvest.layers.solving import limits_of, solve_plant, used_slacks
from iceharvest.layers.targets import Targets, price_targets
from iceharvest.plant.model import Form
from iceharvest.plant.state import State
from iceharvest.results.records import LayerRecord
from iceharvest.solvers.solve import solve_linear

# How much wider the margins are in each further attempt at a day. The last also gives up the
# direct modes and lets the day choose the borefield's state.
CAUTION = (1.0, 3.0, 4.0)


class DayAheadProblem:
    """One day's MILP. Change `model`, a Pyomo model, before `solve` if you wish.

    With no plan, every store ends the day as it began, at a level that the optimiser chooses.
    """

    def __init__(
        self,
        case: Case,
        plan: Plan | None,
        day: str | datetime.date,
        state: State | None = None,
        *,
        _attempt: int = 0,
    ) -> None:
        began = time.perf_counter()
        self._day = day = as_day(case, day)
        edges_s = case.step_edges_s(day, case.timing.day_ahead_step_min)
        form = Form(loop_model=case.solver.loop_model, caution=CAUTION[_attempt])
        self._targets, above = Targets(), {}
        if plan is not None:
            require_fit(case, plan)
            state = opening_state(case, plan, day, state)
            self._targets, above = plan._targets(day), plan._on(edges_s)
            form = replace(form, borefield_state=plan._borefield_state(day))
        elif state is not None:
            raise InputError("a day with a given state needs a plan, to value what it leaves")
        if _attempt == len(CAUTION) - 1:
            form = replace(form, direct_modes=False, borefield_state=None)
        self._plant = assemble(
            case, edges_s, form, state, above, lambda plant: price_targets(plant, self._targets)
        )
        self.model: Any = self._plant.model
        self._build_seconds = time.perf_counter() - began

    def solve(self) -> Commitment:
        """Solve the model as it now stands."""
        plant = self._plant
        case, limits = plant.case, limits_of(plant.case.solver)
        solve = solve_plant(
            plant,
            lambda compiled: solve_linear(compiled, self.model, case.solver.name, limits),
            self._build_seconds,
        )
        series = plant.read()
        bill_demand(case, series, plant.state.month_peak_kw if plant.state else 0.0)
        record, problems = LayerRecord(series, (solve,)), tuple(used_slacks(plant))
        return Commitment(case, record, self._day, plant.state, self._targets, problems)


def require_fit(case: Case, plan: Plan) -> None:
    """Refuse a plan made for another plant or clock. Loads, prices and ratings may differ."""
    for section in ("loop", "chp", "boiler", "tank", "battery", "borefield"):
        if (getattr(case, section) is None) != (getattr(plan.case, section) is None):
            raise InputError(f"the plan does not fit the case: only one of them has a {section}")
    if (case.timezone, len(case.building)) != (plan.case.timezone, len(plan.case.building)):
        raise InputError("the plan does not fit the case: the timezone or the buildings differ")


def commit_day(
    case: Case, plan: Plan | None, day: str | datetime.date, state: State | None = None
) -> Commitment:
    """Commit a day, from `state` or else from the plan's state at that time."""
    return DayAheadProblem(case, plan, day, state).solve()
