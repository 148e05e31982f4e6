"""The gas boiler."""

from __future__ import annotations

from iceharvest.case.equipment import Boiler
from iceharvest.case.members import members
from iceharvest.plant.model import Plant
from iceharvest.thermal.header import join_header
from iceharvest.thermal.status import add_status


def add_boilers(plant: Plant) -> None:
    """Heat on the header, for gas."""
    for key, boiler in members(plant.case, "boiler").items():
        _add_boiler(plant, key, boiler)


def _add_boiler(plant: Plant, key: str, boiler: Boiler) -> None:
    block = plant.block(key)
    block.heat_kw = heat = plant.variable(0, boiler.heat_kw, plant.start(f"{key}/heat_kw"))
    on, running = add_status(plant, block, boiler, heat, idles=boiler.standing_loss > 0)
    standing_kw = boiler.standing_loss * boiler.heat_kw / (boiler.efficiency - boiler.standing_loss)
    fuel = [(heat[t] + standing_kw * running[t]) / boiler.efficiency for t in plant.steps]
    plant.burn(fuel)
    join_header(plant, block, heat, on, boiler.heat_kw, boiler.hub)
    # One that has to rest, or to ramp, cannot start for an error.
    is_slow = boiler.min_down_h or boiler.ramp_per_h
    plant.spares.append(
        lambda: [heat[t].ub * (on[t] if is_slow else 1) - heat[t] for t in plant.steps]
    )
    plant.record(f"{key}/heat_kw", heat)
    plant.record(f"{key}/fuel_kw", fuel)
