"""The cooling tower."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from iceharvest.case.equipment import Tower
from iceharvest.core.profile import Floats
from iceharvest.plant.capacity import cap
from iceharvest.plant.model import NEGLIGIBLE_KW, Plant, post, total, weighted_sum
from iceharvest.thermal.heat_pump import HEATING, open_branch
from iceharvest.thermal.linear_loop import Gates, LinearLoop
from iceharvest.thermal.water import BRANCH_SHARE, CP_KJ_KG_K, DENSITY_KG_M3, pump_power_kw

LATENT_HEAT_KJ_KG = 2400.0
# An idle tower is left to the dispatch if the loop is this much warmer than it needs.
SPARE_K = 2.0


def water_m3_per_kwh(tower: Tower) -> float:
    """Make-up water for evaporation, drift and blow-down."""
    circulating_kg_s = 1 / (CP_KJ_KG_K * tower.range_k)
    evaporation = tower.evaporation
    if evaporation is None:
        evaporation = CP_KJ_KG_K * tower.range_k / LATENT_HEAT_KJ_KG
    make_up_kg_s = evaporation * circulating_kg_s * tower.cycles / (tower.cycles - 1)
    return make_up_kg_s * 3600 / DENSITY_KG_M3


def _coldest_outlet_c(plant: Plant, tower: Tower) -> Floats:
    return np.maximum(plant.inputs.wet_bulb_c + tower.approach_k, plant.case.stations.min_outlet_c)


def _upstream_k(plant: Plant) -> float:
    """The most that the borefield's station can cool the water before it reaches the tower."""
    case = plant.case
    if not case.borefield or not case.loop or plant.form.borefield_state in (0, -1):
        return 0.0
    return case.borefield.charge_kw / (CP_KJ_KG_K * case.loop.max_flow_kg_s)


def tower_gate(plant: Plant) -> Gates:
    """The return temperature from which the tower can run."""
    tower = plant.case.tower
    if tower is None:
        return {}
    spread_k = plant.case.stations.min_delta_k + _upstream_k(plant)
    return {"tower": _coldest_outlet_c(plant, tower) + spread_k}


def add_tower(plant: Plant) -> None:
    """Heat thrown away from the loop, for fan power and water."""
    case, tower = plant.case, plant.case.tower
    if tower is None or case.loop is None:
        return
    block = plant.block("tower")
    may_run = plant.start("tower/may_run") if plant.form.exact else 1
    block.heat_kw = heat = plant.variable(0, tower.heat_kw * may_run, plant.start("tower/heat_kw"))
    cap(plant, block, heat, tower.heat_kw)
    coldest_c = _coldest_outlet_c(plant, tower).tolist()
    if plant.loop:
        steps = np.flatnonzero(may_run).tolist()
        branch = open_branch(
            plant.loop, block, case.stations, HEATING, steps, tower.heat_kw, plant.values(heat)
        )
        for t in steps:
            block.frost[t].set_value(branch.inlet_c[t] - branch.delta_k[t] >= coldest_c[t])
        plant.loop.carry(block, branch, heat, HEATING)
        post(plant.pump_kw, branch.pump_kw)
        plant.record("loop/tower_flow_kg_s", branch.flow_kg_s)
    elif plant.linear_loop:
        _join_linear_loop(plant, block, plant.linear_loop, tower, coldest_c)

    if case.borefield and case.borefield.only_harvested_heat:
        post(plant.harvested_kw, [-heat[t] for t in plant.steps])
    fan_kw = [tower.fan_kw_per_kw * heat[t] for t in plant.steps]
    water_m3_h = [water_m3_per_kwh(tower) * heat[t] for t in plant.steps]
    post(plant.consumption_kw, fan_kw)
    plant.releases.append(heat)
    plant.pay(water_m3_h, plant.inputs.water_per_m3)
    plant.record("tower/heat_kw", heat)
    plant.record("tower/power_kw", fan_kw)
    plant.record("tower/water_m3_h", water_m3_h)


def _join_linear_loop(
    plant: Plant, block: Any, loop: LinearLoop, tower: Tower, coldest_c: list[float]
) -> None:
    keys, heat = plant.case.stations, block.heat_kw
    ideal = plant.form.loop_model == "ideal"
    kw_per_k_kg_s = BRANCH_SHARE * CP_KJ_KG_K / (1 + 0.05 * plant.form.caution)
    block.limits = pyo.ConstraintList()
    spare_k = {}
    for t, regimes in enumerate(loop.regimes):
        warm = [regime for regime in regimes if "tower" in regime.open_gates]
        if not warm:
            heat[t].setub(0)
            continue
        loop.draw(t, heat[t], len(regimes) - len(warm))
        needed_c = coldest_c[t] + _upstream_k(plant)
        spares_k = [regime.return_c - needed_c * regime.chosen for regime in warm]
        spare_k[t] = sum(spares_k)
        kw_per_k = kw_per_k_kg_s * np.array([regime.most_flow_kg_s for regime in warm])
        most_kw = np.minimum(tower.heat_kw, (np.inf if ideal else keys.max_delta_k) * kw_per_k)
        chosen = [regime.chosen for regime in warm]
        block.limits.add(heat[t] <= weighted_sum(most_kw.tolist(), chosen))
        coldest_k = np.array([regime.coldest_return_c for regime in warm]) - needed_c
        if not ideal and np.any(kw_per_k * coldest_k < most_kw):
            pairs = zip(kw_per_k.tolist(), spares_k, strict=True)
            block.limits.add(heat[t] <= sum(factor * spare for factor, spare in pairs))
    if not ideal:
        post(plant.pump_kw, [branch_pump_share(plant) * heat[t] for t in plant.steps])
    plant.record(
        "tower/may_run",
        lambda: (
            1.0
            * (
                (plant.values(heat) > NEGLIGIBLE_KW)
                | (plant.values(spare_k) > keys.min_delta_k + SPARE_K)
            )
        ),
    )


def branch_pump_share(plant: Plant) -> float:
    """Pump power per kW drawn at the plant: its branch, and as much again for the main pump."""
    assert plant.case.loop is not None
    keys = plant.case.stations
    flow_kg_s = 1 / (CP_KJ_KG_K * keys.max_delta_k)
    return pump_power_kw(flow_kg_s, 2 * keys.pressure_drop_kpa, plant.case.loop.pump_efficiency)


def limit_to_harvest(plant: Plant) -> None:
    """With `only_harvested_heat`, the tower and the borefield may take no other heat."""
    borefield = plant.case.borefield
    if borefield and borefield.only_harvested_heat and plant.case.loop:
        left_kw = total(plant.harvested_kw)
        plant.model.only_harvested_heat = pyo.Constraint(
            [t for t in plant.steps if not isinstance(left_kw[t], float | int)],
            rule=lambda _, t: left_kw[t] >= 0,
        )
