"""Chance constraints: the import limit and the heat supply hold under forecast error.

The balancing rule is the plant's own. The grid takes every error in power. An error in heat is
taken by what is being dumped or stored from the loop, and by whatever the header has to spare.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from iceharvest.chance.errors import Errors
from iceharvest.core.profile import Floats
from iceharvest.plant.model import Plant, Timeline

# A missing reserve is dearer than any way to keep it, and far cheaper than a load that is shed.
SLACK_WEIGHT = 0.05
MISSING = "reserve missing"
# From steps, and each building's inverse_cop for cooling and for heating, to each load's part of a power.
Effects = Callable[[Any, Floats, Floats], Floats]


def add_reserves(plant: Plant) -> None:
    """The day-ahead layer works each reserve out, and the dispatch keeps it."""
    case, inputs = plant.case, plant.inputs
    if case.uncertainty.confidence is None or not case.building:
        return
    if plant.form.exact and "reserve/heat_kw" not in plant.upper_layer:
        return
    block, steps = plant.block("reserve"), plant.steps
    plug_kw, cooling_kw, heating_kw = inputs.plug_kw.T, inputs.cooling_kw.T, inputs.heating_kw.T

    def power(t: Any, cooling: Floats, heating: Floats) -> Floats:
        parts_kw = plug_kw[:, t], cooling_kw[:, t] * cooling, heating_kw[:, t] * heating
        return np.concatenate(np.broadcast_arrays(*parts_kw))

    def heat(t: Any, cooling: Floats, heating: Floats) -> Floats:
        harvested_kw = cooling_kw[:, t] * (1 + cooling) * bool(case.loop)
        return np.concatenate([-harvested_kw, heating_kw[:, t] * (1 - heating)])

    if case.grid and case.grid.import_kw is not None:
        grid, needed = plant.model.grid, _needed_kw(plant, "import", power)
        short = plant.slack(block, "import_kw", f"import {MISSING}", SLACK_WEIGHT)
        block.import_limit = pyo.Constraint(
            steps,
            rule=lambda _, t: (
                grid.import_kw[t] - grid.export_kw[t] + needed[t] - short[t]
                <= max(grid.import_kw[t].ub, case.grid.import_kw * plant.form.exact)
            ),
        )
    needed_kw, spares = _needed_kw(plant, "heat", heat), [spare() for spare in plant.spares]
    lacking = plant.slack(block, "heat_kw", f"heat {MISSING}", SLACK_WEIGHT)
    block.heat_supply = rows = pyo.ConstraintList()
    for t in steps:
        left_kw = needed_kw[t] - lacking[t] - sum(heat_kw[t] for heat_kw in plant.releases)
        rows.add(left_kw <= sum(spare_kw[t] for spare_kw in spares))
        if case.loop:
            rows.add(left_kw <= case.loop.exchanger_kw - plant.model.exchanger.supplied_kw[t])


def _needed_kw(plant: Plant, name: str, effects: Effects) -> Timeline:
    """The quantile of an error. On a loop it moves with the COPs, and so with the temperature."""
    case, path = plant.case, f"reserve/{name}_kw"
    if plant.form.exact:
        return plant.start(path).tolist()
    errors, confidence = Errors.of(case.uncertainty), case.uncertainty.confidence
    assert confidence is not None

    def quantile_kw(t: Any, inverse_cop: Floats) -> Floats:
        return errors.quantile_kw(
            effects(t, inverse_cop[0::2], inverse_cop[1::2]), confidence
        ).clip(0)

    needed_kw: Timeline
    if plant.linear_loop:
        needed_kw = plant.linear_loop.by_inverse_cop(quantile_kw)
    else:
        inverse_cop = np.tile([1 / case.baseline.chiller_cop, 0.0], len(case.building))[:, None]
        needed_kw = quantile_kw(np.array(plant.steps), inverse_cop).tolist()
    plant.record(path, needed_kw)
    return needed_kw
