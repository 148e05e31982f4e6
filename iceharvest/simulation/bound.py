"""What no controller can beat: the whole trial as one linear program that knows the future."""

from __future__ import annotations

import numpy as np

from iceharvest.case.change import changed
from iceharvest.layers.assembly import assemble
from iceharvest.plant.model import Form, Plant
from iceharvest.simulation.experiment import Experiment
from iceharvest.solvers.highs import Relaxation
from iceharvest.solvers.program import Compiled

MOST_STEPS = 1500
# What an hour's mean cannot follow. Without them the program is a relaxation still.
FREE_UNIT = {"ramp_per_h": None, "min_up_h": 0.0, "min_down_h": 0.0}


def lower_bound(experiment: Experiment) -> float | None:
    """The cost with relaxed binaries, an ideal loop and no outage; or None if it is too long."""
    case = experiment.truth
    step_s = 60 * case.timing.long_term_step_min
    edges_s = np.append(np.arange(experiment.start_s, experiment.end_s, step_s), experiment.end_s)
    if len(edges_s) > MOST_STEPS:
        return None
    units = [name for name in ("chp", "boiler") if getattr(case, name)]
    case = changed(case, {f"{n}.{key}": value for n in units for key, value in FREE_UNIT.items()})

    def finish(plant: Plant) -> None:
        before_kwh = experiment.energies_kwh(experiment.state)
        for name, value in experiment.values_per_kwh.items():
            store = plant.stores[name]
            plant.penalty.append(-value * (store.kwh_per_unit * store.final - before_kwh[name]))
        if case.borefield:
            # The model has one state for its whole window, and the plant one for each day.
            plant.model.borefield.one_state.deactivate()
        if (peak_kw := plant.model.grid.component("peak_kw")) is not None:
            peak_kw.setlb(paid_kw := experiment.state.month_peak_kw)
            plant.penalty.append(case.tariff.demand_per_kw * (peak_kw - paid_kw))

    plant = assemble(case, edges_s, Form(loop_model="ideal"), experiment.state, {}, finish)
    outcome = Relaxation(Compiled(plant.model).program).solve()
    return None if outcome.point is None else outcome.objective
