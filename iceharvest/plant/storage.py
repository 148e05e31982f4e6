"""The energy balance that every store shares."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from iceharvest.plant.capacity import cap
from iceharvest.plant.model import Expression, Plant, Store, Timeline


def add_store(
    plant: Plant,
    block: Any,
    inflow_kw: Timeline,
    *,
    lower_kwh: ArrayLike,
    upper_kwh: ArrayLike,
    span_kwh: float,
    loss_per_h: float = 0.0,
    initial_kwh: float | None = None,
) -> list[Expression]:
    """Add `block.energy_kwh`, and return the energy at the start of each step."""
    name = block.local_name
    block.energy_kwh = plant.variable(lower_kwh, upper_kwh, plant.start(f"{name}/energy_kwh"))
    energy = block.energy_kwh
    if name in plant.shares and np.isfinite(upper_kwh).all():
        energy.setlb(0)
        cap(plant, block, energy, float(np.max(upper_kwh)))
        if np.any(lower_kwh):
            cap(plant, block, [-item for item in energy.values()], -float(np.min(lower_kwh)))
    final = energy[plant.steps[-1]]
    if initial_kwh is None and plant.state is not None:
        initial_kwh = getattr(plant.state, f"{name}_kwh")
    initial, cycle = opening_level(block, final, initial_kwh)
    before = [initial, *(energy[t] for t in plant.steps[:-1])]
    keep = np.power(1 - loss_per_h, plant.inputs.step_h).tolist()
    block.balance = pyo.Constraint(
        plant.steps,
        rule=lambda _, t: energy[t] == keep[t] * before[t] + plant.step_h[t] * inflow_kw[t],
    )
    plant.stores[name] = Store(initial, final, 1.0, span_kwh, cycle)
    plant.record(f"{name}/energy_kwh", energy)
    return before


def opening_level(block: Any, final: Expression, given: float | None) -> tuple[Expression, Any]:
    """The level before the first step, and the constraint that ties it to the end if it is free."""
    if given is not None:
        return given, None
    # A variable of its own makes the constraint's dual the value of stored energy.
    block.initial = pyo.Var(initialize=pyo.value(final, exception=False))
    block.cycle = pyo.Constraint(expr=final - block.initial == 0)
    return block.initial, block.cycle
