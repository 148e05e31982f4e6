"""On/off status, minimum times and ramps of a CHP or a boiler."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from iceharvest.case.families import Burner
from iceharvest.case.kind import Carrier
from iceharvest.core.state import UnitState, held
from iceharvest.plant.capacity import cap, share_while, whole_in_sizing
from iceharvest.plant.model import NEGLIGIBLE_KW, Plant, Timeline
from iceharvest.solvers.program import Rank

ROUNDING_H = 1e-9
SMALL_LOAD = 0.15


def add_status(
    plant: Plant, block: Any, unit: Burner, output_kw: Any, *, idles: bool = False
) -> tuple[Timeline, Timeline]:
    """Tie a unit's output to its status. One that `idles` burns fuel at no output.

    Returns that status, and the share of the rating that is running: the same, outside sizing.
    """
    name, steps, rated_kw = block.local_name, plant.steps, unit.rated_kw
    past: UnitState | None = held(plant.state, name) if plant.state else None
    if past and not past.available:
        output_kw.setub(0)
        output_kw.set_values(dict.fromkeys(steps, 0.0))
        plant.record(f"{name}/on", {})
        plant.statuses[name] = [0] * len(steps)
        return [0] * len(steps), [0] * len(steps)
    remembers = any(
        (unit.ramp_per_h, unit.min_up_h, unit.min_down_h, unit.start_cost, unit.stop_cost)
    )
    if not (remembers or unit.min_load or idles or unit.must_run):
        plant.record(f"{name}/on", lambda: (plant.values(output_kw) > NEGLIGIBLE_KW).astype(float))
        cap(plant, block, output_kw, rated_kw)
        return [1] * len(steps), [1] * len(steps)

    # A unit that can run at next to nothing, and start for free, is all but continuous.
    rank = Rank.MAJOR if unit.start_cost or unit.min_load > SMALL_LOAD else Rank.MINOR
    if idles or plant.units[name].kind.ports_of(Carrier.POWER):
        rank = max(rank, whole_in_sizing(plant, block))
    plant.statuses[name] = on = plant.switch(block, "on", f"{name}/on", rank)
    plant.record(f"{name}/on", on)
    if unit.must_run and not plant.form.exact:
        on.setlb(1)
        on.set_values(dict.fromkeys(steps, 1))
    running = share_while(plant, block, on)
    block.most = pyo.Constraint(steps, rule=lambda _, t: output_kw[t] <= rated_kw * running[t])
    block.least = pyo.Constraint(
        steps, rule=lambda _, t: output_kw[t] >= unit.min_load * rated_kw * running[t]
    )
    if not remembers:
        return on, running

    was_on = [int(past.on) if past else on[steps[-1]], *(on[t] for t in steps[:-1])]
    if plant.form.exact:
        starts: Timeline = [max(on[t] - was_on[t], 0) for t in steps]
        stops: Timeline = [max(was_on[t] - on[t], 0) for t in steps]
    else:
        block.starts = starts = plant.variable(0, 1)
        block.stops = stops = plant.variable(0, 1)
        block.change = pyo.Constraint(
            steps, rule=lambda _, t: starts[t] - stops[t] == on[t] - was_on[t]
        )
        _add_minimum_times(plant, block, unit)
        if past:
            _hold_status(plant, on, unit, past, rated_kw)
    plant.declare(f"{name}/starts", starts)
    plant.declare(f"{name}/stops", stops)

    if unit.ramp_per_h:
        last_kw = past.output_kw if past else output_kw[steps[-1]]
        was_running = [was_on[0] if past else running[steps[-1]], *(running[t] for t in steps[:-1])]
        before_kw = [last_kw, *(output_kw[t] for t in steps[:-1])]
        ramp_kw = [min(unit.ramp_per_h * hours, 1) * rated_kw for hours in plant.step_h]
        jump_kw = [max(unit.min_load * rated_kw, limit) for limit in ramp_kw]
        limited = [t for t in steps if ramp_kw[t] < rated_kw]
        block.ramp_up = pyo.Constraint(
            limited,
            rule=lambda _, t: (
                output_kw[t] - before_kw[t] <= ramp_kw[t] * was_running[t] + jump_kw[t] * starts[t]
            ),
        )
        block.ramp_down = pyo.Constraint(
            limited,
            rule=lambda _, t: (
                before_kw[t] - output_kw[t] <= ramp_kw[t] * running[t] + jump_kw[t] * stops[t]
            ),
        )
        if limited and name in plant.shares:
            # The rows above let a unit of any size start and stop as the largest would.
            for sign in (1, -1):
                cap(plant, block, [sign * (output_kw[t] - before_kw[t]) for t in steps], jump_kw)
    return on, running


def _add_minimum_times(plant: Plant, block: Any, unit: Burner) -> None:
    """The tight form of Rajan and Takriti, with its windows in hours."""
    begin_h = (plant.inputs.edges_s[:-1] - plant.inputs.edges_s[0]) / 3600
    since_h = begin_h[:, None] - begin_h
    if plant.state is None:
        since_h %= sum(plant.step_h)

    def recent(changes: Any, t: int, hours: float) -> Any:
        within = (since_h[t] >= 0) & (since_h[t] < max(hours - ROUNDING_H, ROUNDING_H))
        return sum(changes[earlier] for earlier in np.flatnonzero(within).tolist())

    block.min_up = pyo.Constraint(
        plant.steps, rule=lambda _, t: recent(block.starts, t, unit.min_up_h) <= block.on[t]
    )
    block.min_down = pyo.Constraint(
        plant.steps, rule=lambda _, t: recent(block.stops, t, unit.min_down_h) <= 1 - block.on[t]
    )


def _hold_status(plant: Plant, on: Any, unit: Burner, past: UnitState, rated_kw: float) -> None:
    """Keep the status that the window before left, for as long as it must last."""
    left_h = (unit.min_up_h if past.on else unit.min_down_h) - past.hours_in_status
    if past.on and unit.ramp_per_h:
        # The dispatch ramps down in its own steps, which may be shorter than these.
        fine_h = plant.case.dispatch_step_min / 60
        ramp = unit.ramp_per_h * fine_h
        excess = past.output_kw / rated_kw - max(unit.min_load, ramp)
        left_h = max(left_h, math.ceil(excess / ramp - 1e-9) * fine_h)
    for t in plant.steps:
        if sum(plant.step_h[:t]) < left_h - ROUNDING_H:
            on[t].bounds = (int(past.on), int(past.on))
            on[t].set_value(int(past.on))
