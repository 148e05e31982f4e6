"""What a battery's use costs of its life. The money is exact; what steers may be an estimate."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from iceharvest.core.profile import Floats
from iceharvest.plant.model import Expression, Plant
from iceharvest.solvers.program import Rank
from iceharvest.units.battery.keys import Battery

# Qi's ageing by the state of charge: its line, and the fade allowed over 15 years of hours.
AGEING_SLOPE, AGEING_OFFSET, FADE_H = 1.59e-5, 6.41e-6, 0.2 * 15 * 8760
# Huo's weight of a discharge: flat up to a charge, and falling above it.
WEIGHT, KNEE, FALL = 1.3, 0.5, 1.5
SEGMENTS = (0.0, KNEE, 0.75, 1.0)


def life_cycles(depth: float) -> float:
    """Qi's fit of how many discharges of this depth a battery lasts."""
    return float(1e5 * np.polyval([1.06, -2.80, 2.66, -1.07, 0.17], depth))


def weighted_charge(soc: Any) -> Any:
    """The integral of Huo's weight, from empty."""
    return WEIGHT * soc - FALL / 2 * np.maximum(soc - KNEE, 0) ** 2


def wear_cost(battery: Battery, drawn_kwh: Floats, left_kwh: Floats, step_h: Floats) -> Floats:
    """The money in each step, from the energy taken from store and the energy left in it."""
    wear = battery.wear
    assert wear is not None
    capital = wear.cost_per_kwh * battery.energy_kwh
    depth, soc = drawn_kwh / battery.energy_kwh, left_kwh / battery.energy_kwh
    if wear.model == "cycles":
        ageing = np.maximum(AGEING_SLOPE * soc - AGEING_OFFSET, 0) / FADE_H * step_h
        return np.asarray(capital * (depth / life_cycles(_hourly_depth(battery)) + ageing))
    weighted = weighted_charge(soc + depth) - weighted_charge(soc)
    weighted *= depth if wear.model == "throughput-printed" else 1
    return np.asarray(capital / wear.life_cycles * weighted)


def _hourly_depth(battery: Battery) -> float:
    return min(battery.power_kw / battery.energy_kwh, 1.0)


def add_wear(plant: Plant, block: Any, battery: Battery, before_kwh: list[Expression]) -> None:
    """Record what the wear costs, and let it steer if it is priced."""
    wear, step_h = battery.wear, plant.inputs.step_h
    if wear is None:
        return
    drawn_kwh = [
        hours / battery.discharge_efficiency * block.discharge_kw[t]
        for t, hours in enumerate(plant.step_h)
    ]

    def cost() -> Floats:
        return wear_cost(battery, plant.values(drawn_kwh), plant.values(block.energy_kwh), step_h)

    plant.record(f"{block.local_name}/wear_cost", cost)
    if not wear.priced:
        return
    if wear.model == "cycles":
        plant.penalty.append(
            wear.cost_per_kwh / life_cycles(_hourly_depth(battery)) * sum(drawn_kwh)
        )
        return
    prices = np.full(len(step_h), wear.cost_per_kwh / wear.life_cycles)
    if wear.model == "throughput-printed":
        prices *= np.minimum(_hourly_depth(battery) * step_h, 1)
    if plant.form.exact:
        weighted_kwh = _weigh_exactly(plant, block, battery, drawn_kwh)
    else:
        weighted_kwh = _weigh_by_segment(plant, block, battery, before_kwh[0])
    plant.penalty += [price * kwh for price, kwh in zip(prices.tolist(), weighted_kwh, strict=True)]


def _weigh_exactly(
    plant: Plant, block: Any, battery: Battery, drawn_kwh: list[Expression]
) -> list[Expression]:
    """Exact wherever the charge ends on the side of the knee that the layer above expects."""
    is_high = plant.values(block.energy_kwh) > KNEE * battery.energy_kwh
    return [
        kwh * (WEIGHT - FALL * ((block.energy_kwh[t] + kwh / 2) / battery.energy_kwh - KNEE))
        if is_high[t]
        else WEIGHT * kwh
        for t, kwh in enumerate(drawn_kwh)
    ]


def _weigh_by_segment(
    plant: Plant, block: Any, battery: Battery, initial_kwh: Expression
) -> list[Expression]:
    """Three segments that fill from the bottom, each with its mean weight."""
    steps, ends = plant.steps, list(pairwise(SEGMENTS))
    widths_kwh = [battery.energy_kwh * (high - low) for low, high in ends]
    weights = [float((weighted_charge(b) - weighted_charge(a)) / (b - a)) for a, b in ends]
    parts = range(len(ends))
    block.fill_kwh = fill = pyo.Var(steps, parts, bounds=lambda _, t, k: (0, widths_kwh[k]))
    block.fall_kwh = fall = pyo.Var(steps, parts, bounds=(0, None))
    block.is_full = full = pyo.Var(steps, parts[:-1], domain=pyo.Binary)
    plant.choices += [(binary, t, Rank.MINOR) for (t, _), binary in full.items()]
    block.segments = rows = pyo.ConstraintList()
    for t in steps:
        rows.add(sum(fill[t, k] for k in parts) == block.energy_kwh[t])
        for k in parts:
            before = fill[steps[t - 1], k]
            if t == 0 and plant.state is not None:
                before = min(max(initial_kwh - sum(widths_kwh[:k]), 0.0), widths_kwh[k])
            rows.add(fall[t, k] >= before - fill[t, k])
            if k:
                rows.add(fill[t, k - 1] >= widths_kwh[k - 1] * full[t, k - 1])
                rows.add(fill[t, k] <= widths_kwh[k] * full[t, k - 1])
    return [sum(weights[k] * fall[t, k] for k in parts) for t in steps]
