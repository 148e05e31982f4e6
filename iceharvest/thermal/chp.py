"""The combined heat and power unit."""

from __future__ import annotations

import numpy as np
import pyomo.environ as pyo

from iceharvest.case.equipment import Chp
from iceharvest.plant.model import Expression, Plant, post
from iceharvest.thermal.header import join_header
from iceharvest.thermal.status import add_status

RATED_POWER_FACTOR = 0.8


def efficiency_at(chp: Chp, power_kw: Expression) -> Expression:
    """The electric efficiency at an output."""
    constant, slope, bend = chp.part_load_curve
    part = power_kw / chp.power_kw
    return chp.efficiency * (constant + slope * part + bend * part * part)


def fuel_line(chp: Chp) -> tuple[float, float]:
    """The least-squares line through the fuel curve: kW of fuel per kW, and while on."""
    if chp.min_load == 1:
        return 1 / efficiency_at(chp, chp.power_kw), 0.0
    power_kw = np.linspace(chp.min_load, 1, 25) * chp.power_kw
    slope, idle_kw = np.polyfit(power_kw, power_kw / efficiency_at(chp, power_kw), 1)
    return float(slope), float(idle_kw)


def add_chp(plant: Plant) -> None:
    """Power on the first bus and heat on the header, for gas."""
    chp = plant.case.chp
    if chp is None:
        return
    block, steps = plant.block("chp"), plant.steps
    block.power_kw = power = plant.variable(0, chp.power_kw, plant.start("chp/power_kw"))
    on, running_share = add_status(plant, block, chp, power, chp.power_kw)
    lowest = float(efficiency_at(chp, np.linspace(chp.min_load, 1, 25) * chp.power_kw).min())
    most_fuel_kw = 1.1 * chp.power_kw / lowest
    block.heat_kw = heat = plant.variable(0, most_fuel_kw, plant.start("chp/heat_kw"))

    if plant.form.exact:
        running = [t for t in steps if on[t]]
        block.fuel_kw = fuel = plant.variable(
            0, np.multiply(on, most_fuel_kw), plant.start("chp/fuel_kw")
        )
        block.efficiency = plant.variable(
            0.5 * lowest, 1, efficiency_at(chp, plant.values(power)), running
        )
        block.curve = pyo.Constraint(
            running, rule=lambda _, t: block.efficiency[t] == efficiency_at(chp, power[t])
        )
        block.burn = pyo.Constraint(
            running, rule=lambda _, t: fuel[t] * block.efficiency[t] == power[t]
        )
    else:
        slope, idle_kw = fuel_line(chp)
        # A unit with no status of its own must burn nothing at zero output.
        if not hasattr(block, "on"):
            slope, idle_kw = slope + idle_kw / chp.power_kw, 0.0
        fuel = [slope * power[t] + idle_kw * running_share[t] for t in steps]

    recoverable = [chp.heat_recovery * (fuel[t] - power[t]) for t in steps]
    if chp.jacket_share == 1:
        block.all_heat = pyo.Constraint(steps, rule=lambda _, t: heat[t] == recoverable[t])
    else:
        block.most_heat = pyo.Constraint(steps, rule=lambda _, t: heat[t] <= recoverable[t])
        block.jacket = pyo.Constraint(
            steps, rule=lambda _, t: heat[t] >= chp.jacket_share * recoverable[t]
        )

    post(plant.generation_kw, power)
    apparent_kva = chp.apparent_kva or chp.power_kw / RATED_POWER_FACTOR
    plant.inverters.append(("chp", power, on, apparent_kva))
    plant.burn(fuel)
    plant.spares.append(lambda: [recoverable[t] - heat[t] for t in steps])
    join_header(plant, block, heat, on, most_fuel_kw)
    plant.record("chp/power_kw", power)
    plant.record("chp/heat_kw", heat)
    plant.record("chp/fuel_kw", fuel)
