"""Rounds the relaxed sizing model's daily choices all at once, which a dive does one by one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from iceharvest.case.families import Burner
from iceharvest.case.kind import Carrier
from iceharvest.plant.model import Plant
from iceharvest.sizing.model import SizingModel
from iceharvest.solvers.program import Compiled, Floats

Flags = NDArray[np.bool_]


def rounded_start(sizing: SizingModel, compiled: Compiled, relaxed: Floats) -> Floats:
    """Whole values for the integers that have a rule, and NaN for those left to the dive."""
    compiled.load(relaxed)
    start = np.where(compiled.program.integer, np.nan, relaxed)
    for plant in sizing.plants.values():
        for variable, value in _rounded_day(plant):
            if variable.is_integer():
                start[compiled.column(variable)] = value
    return start


def _rounded_day(plant: Plant) -> Iterator[tuple[Any, bool]]:
    """Each unit's status, a seasonal store's state, and the meter's direction."""
    for key, item in plant.units.items():
        block, unit = plant.model.component(key), item.unit
        if item.kind.has_status and isinstance(status := plant.statuses.get(key), pyo.Var):
            output_kw = plant.values(plant.timeline(item.path(item.kind.output)))
            # The grid can take over from a generator, but nothing may be there to replace heat.
            least = 0.5 * max(unit.min_load, 0.5) if item.kind.ports_of(Carrier.POWER) else 0.0
            on = output_kw > least * unit.rated_kw * plant.shares[key].value + 1e-6
            yield from zip(status.values(), _lengthened(on, unit, plant.step_h[0]), strict=True)
        if item.kind.seasonal:
            yield block.charging, plant.stores[key].final.value > 0
    grid = plant.model.grid
    for t in getattr(grid, "importing", ()):
        yield grid.importing[t], grid.import_kw[t].value >= grid.export_kw[t].value


def _lengthened(on: Flags, unit: Burner, step_h: float) -> Flags:
    """A cyclic pattern, with steps switched on until every run and rest is long enough."""
    up, down = (math.ceil(hours / step_h - 1e-9) for hours in (unit.min_up_h, unit.min_down_h))
    on = on.copy()
    for start in np.flatnonzero(on & ~np.roll(on, 1)):
        on[(start + np.arange(up)) % len(on)] = True
    for stop in np.flatnonzero(~on & np.roll(on, 1)):
        rest = (stop + np.arange(down)) % len(on)
        if on[rest].any():
            on[rest[: on[rest].argmax()]] = True
    return on
