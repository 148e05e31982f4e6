"""A building as one thermal node, with a comfort band and electric HVAC."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from iceharvest.core.state import held
from iceharvest.plant.model import Plant, Store, Timeline
from iceharvest.plant.storage import opening_level
from iceharvest.solvers.program import Rank
from iceharvest.units.room.keys import SIGNS, Room
from iceharvest.units.room.paths import find_paths, follow_paths

# Kept inside the band where the dispatch's steps are finer, and in each further attempt at a day.
MARGIN_K = 0.25


def add(plant: Plant, key: str, room: Room) -> None:
    """A store whose level is its air's temperature."""
    case, steps, block = plant.case, plant.steps, plant.block(key)
    low_c, high_c, gain_kw = (
        plant.inputs.units[f"{key}/{n}"] for n in ("min_c", "max_c", "gain_kw")
    )
    is_same = case.dispatch_step_min == case.day_ahead_step_min
    margin_k = np.minimum(MARGIN_K * (plant.form.caution - is_same), (high_c - low_c) / 4)
    margin_k *= not plant.form.exact and room.levels_kw is not None
    band_c = (low_c + margin_k).tolist(), (high_c - margin_k).tolist()
    block.air_c = air = plant.variable(-np.inf, np.inf, plant.start(f"{key}/air_c"))
    before_c = held(plant.state, key) if plant.state else None
    initial, cycle = opening_level(block, air[steps[-1]], before_c)
    span_k = max(float(high_c.max() - low_c.min()), 1.0)
    plant.stores[key] = Store(initial, air[steps[-1]], room.capacity_kwh_k, span_k, cycle)

    # Implicit in time: air = keep·air before + free + per_kw·(heating - cooling).
    loss_kw_k = room.loss_kw_k
    inertia_kw_k = room.capacity_kwh_k / plant.inputs.step_h
    factors = np.array([inertia_kw_k, gain_kw, np.full(len(steps), room.efficiency)])
    keep, free_c, per_kw = (factors / (inertia_kw_k + loss_kw_k)).tolist()
    heating, cooling = _add_hvac(plant, block, room)
    before = [initial, *(air[t] for t in steps[:-1])]
    block.balance = pyo.Constraint(
        steps,
        rule=lambda _, t: (
            air[t] == keep[t] * before[t] + free_c[t] + per_kw[t] * (heating[t] - cooling[t])
        ),
    )
    name, k_per_kw = key.partition("/")[2], 1 / (room.capacity_kwh_k + loss_kw_k)
    # A little discomfort must not be cheaper than the next level of a stepped HVAC.
    weight = 100 if room.levels_kw else 1
    cold = plant.slack(block, "cold_kw", f"heat missing for the comfort of {name}", weight)
    warm = plant.slack(block, "warm_kw", f"cooling missing for the comfort of {name}", weight)
    block.not_cold = pyo.Constraint(
        steps, rule=lambda _, t: air[t] + k_per_kw * cold[t] >= band_c[0][t]
    )
    block.not_warm = pyo.Constraint(
        steps, rule=lambda _, t: air[t] - k_per_kw * warm[t] <= band_c[1][t]
    )
    # A further attempt at a day may have to leave the band, which no path does.
    if hasattr(block, "picks") and before_c is not None and plant.form.caution == 1:
        added_k = np.c_[free_c] + np.outer(per_kw, block.levels_kw)
        if layers := find_paths(before_c, keep, added_k, list(zip(*band_c, strict=True))):
            follow_paths(block, layers, block.picks)
    plant.record(f"{key}/air_c", air)
    plant.record(f"{key}/heating_power_kw", heating)
    plant.record(f"{key}/cooling_power_kw", cooling)


def _add_hvac(plant: Plant, block: Any, room: Room) -> tuple[Timeline, Timeline]:
    """The power that heats, and the power that cools."""
    key, steps, signs = block.local_name, plant.steps, SIGNS[room.mode]
    starts_kw = [plant.start(f"{key}/{kind}_power_kw") for kind in ("heating", "cooling")]
    if room.levels_kw and plant.form.exact:
        return starts_kw[0].tolist(), starts_kw[1].tolist()
    if room.levels_kw:
        block.levels_kw = levels_kw = sorted(
            [0.0, *(s * kw for s in signs for kw in room.levels_kw)]
        )
        # One binary for each step up, so that a branch parts the low levels from the high.
        block.above = above = pyo.Var(steps, range(len(levels_kw) - 1), domain=pyo.Binary)
        plant.choices += [(binary, t, Rank.MINOR) for (t, _), binary in above.items()]
        ladders = [[1, *(above[t, k] for k in range(len(levels_kw) - 1)), 0] for t in steps]
        block.picks = picks = [[low - high for low, high in pairwise(item)] for item in ladders]
        block.in_order = pyo.Constraint(
            steps, range(len(levels_kw)), rule=lambda _, t, k: picks[t][k] >= 0
        )
        heating, cooling = (
            [
                sum(max(sign * kw, 0.0) * item for kw, item in zip(levels_kw, pick, strict=True))
                for pick in picks
            ]
            for sign in (1, -1)
        )
        return heating, cooling
    block.heating_kw = plant.variable(0, room.most_kw * (1 in signs), starts_kw[0])
    block.cooling_kw = plant.variable(0, room.most_kw * (-1 in signs), starts_kw[1])
    if room.mode == "both":
        cools = plant.switch(block, "cools", f"{key}/cools", Rank.MINOR)
        block.one_mode = rows = pyo.ConstraintList()
        for t in steps:
            rows.add(block.heating_kw[t] <= room.most_kw * (1 - cools[t]))
            rows.add(block.cooling_kw[t] <= room.most_kw * cools[t])
        if not plant.form.exact:
            plant.record(f"{key}/cools", cools)
    return block.heating_kw, block.cooling_kw
