"""Solar arrays and wind turbines."""

from __future__ import annotations

from iceharvest.case.members import members
from iceharvest.case.renewables import available_kw
from iceharvest.plant.model import Plant, post


def add_renewables(plant: Plant) -> None:
    """Free power on the first bus, up to what the weather gives. The rest is curtailed."""
    for key, unit in members(plant.case, "solar", "wind").items():
        block, most_kw = plant.block(key), available_kw(plant.case, unit, plant.inputs.edges_s)
        block.power_kw = plant.variable(0, most_kw, plant.start(f"{key}/power_kw"))
        post(plant.bus(unit.hub).generation_kw, block.power_kw)
        plant.record(f"{key}/power_kw", block.power_kw)
        plant.record(f"{key}/available_kw", most_kw)
