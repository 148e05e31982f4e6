"""An electric heat pump on the header or in a hub, with a given COP or one that the ground sets."""

from __future__ import annotations

from iceharvest.case.equipment import CentralHeatPump
from iceharvest.case.ground import cop_line
from iceharvest.case.members import members
from iceharvest.core.profile import mean_over
from iceharvest.plant.model import Plant, post
from iceharvest.thermal.ground import lift_power_kw
from iceharvest.thermal.header import join_header


def add_central_heat_pumps(plant: Plant) -> None:
    """Heat on the header, for power."""
    for key, pump in members(plant.case, "heat_pump").items():
        _add_heat_pump(plant, key, pump)


def _add_heat_pump(plant: Plant, key: str, pump: CentralHeatPump) -> None:
    block, steps = plant.block(key), plant.steps
    block.heat_kw = heat = plant.variable(0, pump.heat_kw, plant.start(f"{key}/heat_kw"))
    if pump.cop is None:
        power_kw = lift_power_kw(plant, block, heat, *cop_line(pump.supply_c))
        plant.from_ground.append([heat[t] - power_kw[t] for t in steps])
    else:
        cops = mean_over(pump.cop, plant.inputs.edges_s).tolist()
        power_kw = [heat[t] / cops[t] for t in steps]
    post(plant.bus(pump.hub).consumption_kw, power_kw)
    join_header(plant, block, heat, [1] * len(steps), pump.heat_kw, pump.hub)
    plant.spares.append(lambda: [pump.heat_kw - heat[t] for t in steps])
    plant.record(f"{key}/heat_kw", heat)
    plant.record(f"{key}/power_kw", power_kw)
