"""What the end of a day is worth: priced targets, never equalities."""

from __future__ import annotations

from dataclasses import dataclass, field

import pyomo.environ as pyo

from iceharvest.accounts.meter import demand_cost
from iceharvest.layers.reserves import add_reserves
from iceharvest.plant.model import Plant

# Near its target a store's energy keeps almost its whole value; further off, much less.
BAND_SHARE = 0.2
SLOPE_INSIDE = 0.05
SLOPE_OUTSIDE = 0.5
# Energy that the plan values at nothing must still be drawn toward its target.
LEAST_VALUE_SHARE = 0.2


@dataclass(frozen=True)
class Target:
    """A store's planned level at midnight, and the value of one more kWh in it."""

    level: float
    value_per_kwh: float


@dataclass(frozen=True)
class Targets:
    """What the plan asks of a day's end."""

    stores: dict[str, Target] = field(default_factory=dict)
    month_peak_kw: float = 0.0
    """The import that the month will be billed for anyway."""


def finish_day(plant: Plant, targets: Targets) -> None:
    """Add what the two lower layers have beyond the plant's physics."""
    add_reserves(plant)
    _price_targets(plant, targets)


def _price_targets(plant: Plant, targets: Targets) -> None:
    """Add the value of ending off target, and of a new monthly peak, to the objective."""
    block = plant.block("targets")
    for name, target in targets.stores.items():
        store = plant.stores[name]
        band_kwh = BAND_SHARE * store.span * store.kwh_per_unit
        part = plant.block(name, block)
        part.near_kwh = near = pyo.Var(("above", "below"), bounds=(0, band_kwh), initialize=0)
        part.far_kwh = far = pyo.Var(("above", "below"), bounds=(0, None), initialize=0)
        surplus_kwh = near["above"] + far["above"] - near["below"] - far["below"]
        part.miss = pyo.Constraint(
            expr=store.kwh_per_unit * (store.final - target.level) == surplus_kwh
        )
        scale = max(abs(target.value_per_kwh), LEAST_VALUE_SHARE * plant.typical_per_kwh)
        plant.penalty.append(
            scale * (SLOPE_INSIDE * sum(near.values()) + SLOPE_OUTSIDE * sum(far.values()))
            - target.value_per_kwh * surplus_kwh
        )
    peak_kw = plant.model.grid.component("peak_kw")
    if peak_kw is not None:
        paid_kw = max(targets.month_peak_kw, plant.state.month_peak_kw if plant.state else 0.0)
        peak_kw.setlb(paid_kw)
        peak_kw.set_value(max(peak_kw.value, paid_kw))
        plant.penalty.append(demand_cost(plant.case, peak_kw - paid_kw))
