"""A site without a loop: the header heats the buildings, and their own chillers cool them."""

from __future__ import annotations

import pyomo.environ as pyo

from iceharvest.plant.model import Plant, post, total
from iceharvest.thermal.station import served_kw


def serve_without_loop(plant: Plant) -> None:
    """Balance heat with no temperatures, flows or losses."""
    case, inputs = plant.case, plant.inputs
    if case.loop:
        return
    block = plant.block("heat")
    for place in range(len(case.building)):
        heating_kw, cooling_kw = inputs.heating_kw[:, place], inputs.cooling_kw[:, place]
        heated, cooled = heating_kw.tolist(), cooling_kw.tolist()
        if plant.form.exact:
            part = plant.block(f"building_{place}", block)
            heated = served_kw(plant, part, place, "heating", heating_kw)
            cooled = served_kw(plant, part, place, "cooling", cooling_kw)
        power_kw = [load / case.baseline.chiller_cop for load in cooled]
        post(plant.header_kw, [-load for load in heated])
        post(plant.building_kw[place], power_kw)
        plant.record_building("cooling_power_kw", place, power_kw)
    weight = 10 if plant.form.shedding else 1
    short = plant.slack(block, "short_kw", "heat missing from the header", weight)
    excess = plant.slack(block, "excess_kw", "heat that nothing can take", 10)
    net_kw = total(plant.header_kw)
    block.balance = pyo.Constraint(
        plant.steps, rule=lambda _, t: net_kw[t] + short[t] - excess[t] == 0
    )
