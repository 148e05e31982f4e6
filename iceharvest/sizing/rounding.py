"""Rounds the relaxed sizing model's daily choices all at once, which a dive does one by one."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from iceharvest.case.families import Burner
from iceharvest.plant.model import Plant

Flags = NDArray[np.bool_]


def round_day(plant: Plant) -> None:
    """Replace the relaxed status of the CHP, and state of the borefield, with whole values."""
    model, chp = plant.model, plant.case.chp
    if chp and hasattr(model.chp, "on"):
        built_kw = chp.power_kw * plant.shares["chp"].value
        on = plant.values(model.chp.power_kw) > 0.5 * max(chp.min_load, 0.5) * built_kw + 1e-6
        for t, value in enumerate(_lengthened(on, chp, plant.step_h[0])):
            model.chp.on[t].set_value(int(value))
    if plant.case.borefield:
        model.borefield.charging.set_value(int(plant.stores["borefield"].final.value > 0))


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
