"""A heat pump on a branch of the loop. `inverse_cop` is power over load."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from iceharvest.case.network import Stations
from iceharvest.plant.model import NEGLIGIBLE_KW, Expression, Plant, Timeline
from iceharvest.thermal.circuit import Branch, Circuit

KELVIN = 273.15
HEATING, COOLING = -1, 1


@dataclass(frozen=True)
class HeatPump:
    """`sign` is that of the heat it puts into the loop."""

    sign: int
    supply_c: float
    settings: Stations

    @property
    def carnot_k(self) -> float:
        """The lift at which the COP would be 1."""
        return self.settings.carnot_efficiency * (self.supply_c + KELVIN)

    @property
    def direct_c(self) -> float:
        """The inlet beyond which the loop can serve the load without the heat pump."""
        return self.supply_c - self.sign * self.settings.approach_k

    def lift_inverse_cop(self, inlet_c: Expression, delta_k: Expression) -> Expression:
        """The inverse_cop before saturation."""
        return (self.sign * (inlet_c - self.supply_c) + 0.5 * delta_k) * (1 / self.carnot_k)

    def inverse_cop(self, inlet_c: ArrayLike, delta_k: ArrayLike) -> Any:
        """The inverse_cop at known temperatures."""
        return np.maximum(1 / self.settings.cop_max, self.lift_inverse_cop(inlet_c, delta_k))

    def inlet_at_cop_c(self, cop: float, delta_k: ArrayLike) -> Any:
        """The inlet temperature that gives a COP."""
        return self.supply_c + self.sign * (self.carnot_k / cop - np.divide(delta_k, 2))

    def loop_heat_kw(self, load_kw: Expression, power_kw: Expression) -> Expression:
        """The heat that its branch carries."""
        return load_kw + self.sign * power_kw


def open_branch(
    loop: Circuit,
    block: Any,
    keys: Stations,
    sign: int,
    steps: list[int],
    most_kw: ArrayLike,
    start_kw: ArrayLike,
) -> Branch:
    """A station's branch. One that draws heat must not freeze."""
    limits_k = (keys.min_delta_k, keys.max_delta_k)
    start_k = keys.min_delta_k + 0.25 * (keys.max_delta_k - keys.min_delta_k)
    branch = loop.branch(block, steps, most_kw, start_kw, limits_k, keys.pressure_drop_kpa, start_k)
    if sign == HEATING:
        block.frost = pyo.Constraint(
            steps, rule=lambda _, t: branch.inlet_c[t] - branch.delta_k[t] >= keys.min_outlet_c
        )
    return branch


def add_heat_pump(
    plant: Plant,
    block: Any,
    pump: HeatPump,
    load_kw: Timeline,
    direct: ArrayLike,
    steps: list[int],
    most_kw: ArrayLike,
) -> tuple[Branch, dict[int, Expression], dict[int, Expression]]:
    """Serve a load from the exact loop. Returns the branch, the power and the branch's heat."""
    loop = plant.loop
    assert loop is not None
    is_direct = np.broadcast_to(direct, len(plant.steps))
    start_load_kw = plant.values(load_kw)
    start_inverse_cop = np.where(
        is_direct, 0, pump.inverse_cop(plant.values(loop.temperature_c), 0)
    )
    branch = open_branch(
        loop,
        block,
        pump.settings,
        pump.sign,
        steps,
        np.multiply(most_kw, 1 + max(pump.sign, 0) / pump.settings.cop_min),
        pump.loop_heat_kw(start_load_kw, start_load_kw * start_inverse_cop),
    )
    block.direct = pyo.Constraint(
        [t for t in steps if is_direct[t]],
        rule=lambda _, t: pump.sign * (branch.inlet_c[t] - pump.direct_c) <= 0,
    )
    lifting = [t for t in steps if not is_direct[t]]
    lift_inverse_cop = {
        t: pump.lift_inverse_cop(branch.inlet_c[t], branch.delta_k[t]) for t in lifting
    }
    inverse_cop = _add_saturation(plant, block, pump.settings, lift_inverse_cop, load_kw)
    power_kw = {t: load_kw[t] * inverse_cop[t] for t in lifting}
    heat_kw = {t: pump.loop_heat_kw(load_kw[t], power_kw.get(t, 0.0)) for t in steps}
    loop.carry(block, branch, heat_kw, pump.sign)
    return branch, power_kw, heat_kw


def _add_saturation(
    plant: Plant,
    block: Any,
    keys: Stations,
    lift_inverse_cop: dict[int, Expression],
    load_kw: Timeline,
) -> Any:
    """Make 1/COP exactly the larger of its floor and the lift's, with no binary or smoothing.

    Both are lower bounds. Where wasting power could pay, the gap to the one expected to hold is
    penalised. The solver ends with the nearer as an equality; failing that, it is called again.
    """
    floor, steps = 1 / keys.cop_max, list(lift_inverse_cop)
    expected = plant.values(lift_inverse_cop)
    block.inverse_cop = inverse_cop = plant.variable(
        floor, 1 / keys.cop_min, expected + 0.005, steps
    )
    block.lift = pyo.Constraint(steps, rule=lambda _, t: inverse_cop[t] >= lift_inverse_cop[t])
    plant.alternatives += [(block.lift[t], inverse_cop[t]) for t in steps]
    importing = plant.start("grid/import_kw") > 1.0
    price = plant.inputs.import_per_kwh
    worth_per_kwh = np.where(importing, price, np.minimum(price, 0))
    plant.penalise(
        {
            t: load_kw[t]
            * (inverse_cop[t] - (lift_inverse_cop[t] if expected[t] > floor else floor))
            for t in steps
        },
        np.maximum(1.5 * plant.heat_per_kwh - worth_per_kwh - np.minimum(price, 0), 0),
    )

    def tighten() -> bool:
        lift = plant.values(lift_inverse_cop)
        wasted_kw = plant.values(load_kw) * (plant.values(inverse_cop) - np.maximum(lift, floor))
        if wasted_kw.max() <= NEGLIGIBLE_KW:
            return False
        for t in steps:
            if wasted_kw[max(t - 2, 0) : t + 3].max() > NEGLIGIBLE_KW:
                if lift[t] > floor:
                    block.lift[t].set_value(inverse_cop[t] == lift_inverse_cop[t])
                else:
                    inverse_cop[t].setub(floor)
        return True

    plant.refinements.append(tighten)
    return inverse_cop
