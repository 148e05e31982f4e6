"""Whether a day that was committed alone needs the look-ahead after all.

With a loop each later day is slow to solve, and the plan's targets nearly always do as well.
"""

from __future__ import annotations

from dataclasses import replace

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from iceharvest.case.members import stores_of, switched_units
from iceharvest.case.site import Case
from iceharvest.core.state import State, held
from iceharvest.layers.assembly import add_components
from iceharvest.layers.carry import committed_state
from iceharvest.layers.handoffs import Commitment
from iceharvest.layers.look_ahead import LaterDay
from iceharvest.layers.plan_day import plan_form
from iceharvest.layers.solving import used_slacks
from iceharvest.plant.model import NEGLIGIBLE_KW, Plant
from iceharvest.solvers.highs import Relaxation
from iceharvest.solvers.program import Compiled

# A status that must last longer than this into the next day is weighed at that day's prices.
LONG_HOLD_H = 2.0


def looks_only_on_need(case: Case) -> bool:
    """Whether a day is first committed alone."""
    return bool(case.loop) and case.timing.look_ahead_days is None


def endangers(commitment: Commitment, tomorrow: LaterDay) -> bool:
    """Whether it holds a unit's status long past midnight, or leaves the next day no way out."""
    case, state, targets = commitment.case, committed_state(commitment), commitment.targets.stores
    is_held = False
    for item in switched_units(case):
        unit, left = item.unit, held(state, item.key)
        held_h = (unit.min_up_h if left.on else unit.min_down_h) - left.hours_in_status
        if held_h > LONG_HOLD_H:
            return True
        is_held |= held_h > 0 or (left.on and unit.ramp_per_h is not None)
    stores = stores_of(case) if tomorrow.is_real else ()
    keys = [item.key for item in stores if item.unit.capacity_kwh and not item.kind.seasonal]
    is_short = any(held(state, key) < targets[key].level - NEGLIGIBLE_KW for key in keys)
    return (is_held or is_short) and not _can_rejoin(case, state, tomorrow, keys)


def _can_rejoin(case: Case, state: State, day: LaterDay, keys: list[str]) -> bool:
    """Whether the plan's form of a day can serve its loads, and fill these stores as planned."""
    form = replace(plan_form(case), linked=False, borefield_state=day.borefield_state)
    plant = Plant(case, day.inputs, form, state, day.planned)
    with PauseGC():
        add_components(plant)
        for key in keys:
            plant.stores[key].final.setlb(day.targets.stores[key].level - NEGLIGIBLE_KW)
        plant.model.objective = pyo.Objective(expr=sum(plant.slack_cost))
        compiled = Compiled(plant.model)
    point = Relaxation(compiled.program).solve().point
    if point is None:
        return False
    compiled.load(point)
    return not used_slacks(plant)
