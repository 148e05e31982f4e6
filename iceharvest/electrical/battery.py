"""The battery."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from iceharvest.case.profile import Floats
from iceharvest.plant.capacity import cap
from iceharvest.plant.model import NEGLIGIBLE_KW, Plant, post
from iceharvest.plant.storage import add_store
from iceharvest.solvers.program import Rank


def add_battery(plant: Plant) -> None:
    """Power stored from the first bus, and given back to it."""
    battery = plant.case.battery
    if battery is None:
        return
    block, steps = plant.block("battery"), plant.steps
    charging = plant.start("battery/charging")
    may_charge, may_discharge = (charging, 1 - charging) if plant.form.exact else (1, 1)
    block.charge_kw = charge = plant.variable(
        0, battery.power_kw * may_charge, plant.start("battery/charge_kw")
    )
    block.discharge_kw = discharge = plant.variable(
        0, battery.power_kw * may_discharge, plant.start("battery/discharge_kw")
    )
    cap(plant, block, [charge[t] + discharge[t] for t in steps], battery.power_kw)
    lower_kwh, upper_kwh = (soc * battery.energy_kwh for soc in (battery.min_soc, battery.max_soc))
    # A measured charge outside its limits has to come back, but cannot do so at once.
    given_kwh = plant.state.battery_kwh if plant.state else None
    given_kwh = lower_kwh if given_kwh is None else given_kwh
    recovery_kwh = 0.5 * battery.power_kw * np.cumsum(plant.step_h)
    add_store(
        plant,
        block,
        [
            battery.charge_efficiency * charge[t] - discharge[t] / battery.discharge_efficiency
            for t in steps
        ],
        lower_kwh=np.minimum(lower_kwh, given_kwh + recovery_kwh),
        upper_kwh=np.maximum(upper_kwh, given_kwh - recovery_kwh),
        span_kwh=upper_kwh - lower_kwh,
    )
    if not plant.form.exact:
        _choose_direction(plant, block, battery.power_kw, upper_kwh)

    post(plant.generation_kw, discharge)
    post(plant.charging_kw, charge)
    net_kw = [discharge[t] - charge[t] for t in steps]
    plant.inverters.append(
        ("battery", net_kw, [1] * len(steps), battery.apparent_kva or battery.power_kw)
    )
    plant.pay(discharge, battery.upkeep_per_kwh)
    plant.record("battery/charge_kw", charge)
    plant.record("battery/discharge_kw", discharge)


def _choose_direction(plant: Plant, block: Any, power_kw: float, upper_kwh: float) -> None:
    """Exclude charging while discharging, with binaries only where wasting power could pay."""
    charge, discharge = block.charge_kw, block.discharge_kw
    block.charging = share = plant.variable(0, 1)
    plant.rank(share, Rank.MINOR)
    block.charge_limit = pyo.Constraint(
        plant.steps, rule=lambda _, t: charge[t] <= power_kw * share[t]
    )
    block.discharge_limit = pyo.Constraint(
        plant.steps, rule=lambda _, t: discharge[t] <= power_kw * (1 - share[t])
    )

    def exclude(steps: list[int]) -> bool:
        loose = [t for t in steps if not share[t].is_binary()]
        for t in loose:
            share[t].domain = pyo.Binary
            share[t].set_value(None)
        return bool(loose)

    def exclude_if_cycling() -> bool:
        both_kw = np.minimum(plant.values(charge), plant.values(discharge))
        return bool(both_kw.max() > NEGLIGIBLE_KW) and exclude(list(plant.steps))

    exclude(np.flatnonzero(plant.inputs.import_per_kwh <= 0).tolist() if plant.case.grid else [])
    plant.refinements.append(exclude_if_cycling)

    def charging() -> Floats:
        net_kw = plant.values(charge) - plant.values(discharge)
        # Idle, it is left the direction in which it has room to correct the dispatch.
        has_room = plant.values(block.energy_kwh) < 0.5 * upper_kwh
        return 1.0 * np.where(np.abs(net_kw) > NEGLIGIBLE_KW, net_kw > 0, has_room)

    plant.record("battery/charging", charging)
