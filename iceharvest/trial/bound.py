"""What no controller can beat: the whole trial as one linear program that knows the future."""

from __future__ import annotations

import numpy as np

from iceharvest.case.change import changed
from iceharvest.layers.assembly import assemble
from iceharvest.plant.model import Form, Plant
from iceharvest.solvers.highs import Relaxation
from iceharvest.solvers.program import Compiled
from iceharvest.trial.setting import Setting

MOST_STEPS = 1500
# What an hour's mean cannot follow. Without them the program is a relaxation still.
FREE_UNIT = {"ramp_per_h": None, "min_up_h": 0.0, "min_down_h": 0.0}


def lower_bound(setting: Setting) -> float | None:
    """The cost with relaxed binaries, an ideal loop and no outage; or None if it is too long."""
    case = setting.truth
    step_s = 60 * case.timing.long_term_step_min
    edges_s = np.append(np.arange(setting.start_s, setting.end_s, step_s), setting.end_s)
    if len(edges_s) > MOST_STEPS:
        return None
    units = [name for name in ("chp", "boiler") if getattr(case, name)]
    case = changed(case, {f"{n}.{key}": value for n in units for key, value in FREE_UNIT.items()})

    def finish(plant: Plant) -> None:
        before_kwh = setting.energies_kwh(setting.state)
        for name, value in setting.values_per_kwh.items():
            store = plant.stores[name]
            plant.penalty.append(-value * (store.kwh_per_unit * store.final - before_kwh[name]))
        if case.borefield:
            # The model has one state for its whole window, and the plant one for each day.
            plant.model.borefield.one_state.deactivate()
        if (peak_kw := plant.model.grid.component("peak_kw")) is not None:
            peak_kw.setlb(paid_kw := setting.state.month_peak_kw)
            plant.penalty.append(case.tariff.demand_per_kw * (peak_kw - paid_kw))

    plant = assemble(case, edges_s, Form(loop_model="ideal"), setting.state, {}, finish)
    outcome = Relaxation(Compiled(plant.model).program).solve()
    return None if outcome.point is None else outcome.objective
