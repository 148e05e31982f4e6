"""The gas boiler."""

from __future__ import annotations

from iceharvest.plant.model import Plant
from iceharvest.thermal.header import join_header
from iceharvest.thermal.status import add_status


def add_boiler(plant: Plant) -> None:
    """Heat on the header, for gas."""
    boiler = plant.case.boiler
    if boiler is None:
        return
    block = plant.block("boiler")
    block.heat_kw = heat = plant.variable(0, boiler.heat_kw, plant.start("boiler/heat_kw"))
    on, _ = add_status(plant, block, boiler, heat, boiler.heat_kw)
    fuel = [heat[t] / boiler.efficiency for t in plant.steps]
    plant.burn(fuel)
    join_header(plant, block, heat, on, boiler.heat_kw)
    # One that has to rest, or to ramp, cannot start for an error.
    is_slow = boiler.min_down_h or boiler.ramp_per_h
    plant.spares.append(
        lambda: [heat[t].ub * (on[t] if is_slow else 1) - heat[t] for t in plant.steps]
    )
    plant.record("boiler/heat_kw", heat)
    plant.record("boiler/fuel_kw", fuel)
