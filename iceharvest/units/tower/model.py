"""The cooling tower's equations."""

from __future__ import annotations

from iceharvest.core.profile import Floats
from iceharvest.plant.model import Plant
from iceharvest.thermal.rejection import add_rejection, rejection_gate_c
from iceharvest.thermal.water import CP_KJ_KG_K, DENSITY_KG_M3
from iceharvest.units.tower.keys import Tower

LATENT_HEAT_KJ_KG = 2400.0


def water_m3_per_kwh(tower: Tower) -> float:
    """Make-up water for evaporation, drift and blow-down."""
    circulating_kg_s = 1 / (CP_KJ_KG_K * tower.range_k)
    evaporation = tower.evaporation
    if evaporation is None:
        evaporation = CP_KJ_KG_K * tower.range_k / LATENT_HEAT_KJ_KG
    make_up_kg_s = evaporation * circulating_kg_s * tower.cycles / (tower.cycles - 1)
    return make_up_kg_s * 3600 / DENSITY_KG_M3


def gate_c(plant: Plant, key: str, tower: Tower) -> Floats:
    """The return temperature from which it can run."""
    return rejection_gate_c(plant, key)


def add(plant: Plant, key: str, tower: Tower) -> None:
    """Heat thrown away from the loop, for fan power and water."""
    heat = add_rejection(plant, key, tower.heat_kw)
    plant.record(f"{key}/power_kw", [tower.fan_kw_per_kw * heat[t] for t in plant.steps])
    plant.record(f"{key}/water_m3_h", [water_m3_per_kwh(tower) * heat[t] for t in plant.steps])
