"""The dry cooler's equations."""

from __future__ import annotations

from iceharvest.core.profile import Floats
from iceharvest.plant.model import Plant
from iceharvest.thermal.rejection import add_rejection, rejection_gate_c
from iceharvest.units.dry_cooler.keys import DryCooler


def gate_c(plant: Plant, key: str, cooler: DryCooler) -> Floats:
    """The return temperature from which it can run."""
    return rejection_gate_c(plant, key)


def add(plant: Plant, key: str, cooler: DryCooler) -> None:
    """Heat thrown away from the loop, for fan power."""
    heat = add_rejection(plant, key, cooler.heat_kw)
    plant.record(f"{key}/power_kw", [cooler.fan_kw_per_kw * heat[t] for t in plant.steps])
