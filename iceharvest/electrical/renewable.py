"""Solar arrays and wind turbines."""

from __future__ import annotations

from iceharvest.plant.capacity import cap
from iceharvest.plant.model import Plant


def add_renewable(plant: Plant, key: str) -> None:
    """Free power on the first bus, up to what the weather gives. The rest is curtailed."""
    block, most_kw = plant.block(key), plant.inputs.units[f"{key}/available_kw"]
    block.power_kw = plant.variable(0, most_kw, plant.start(f"{key}/power_kw"))
    cap(plant, block, block.power_kw, most_kw)
    plant.record(f"{key}/power_kw", block.power_kw)
    plant.record(f"{key}/available_kw", most_kw)
