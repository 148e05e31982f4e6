"""What the end of a day is worth: priced targets, never equalities."""

from __future__ import annotations

from dataclasses import dataclass, field

import pyomo.environ as pyo

from iceharvest.accounts.meter import demand_cost
from iceharvest.plant.model import Plant

# Near its target a store's energy keeps almost its whole value; further off, much less.
BAND_SHARE = 0.2
SLOPE_INSIDE = 0.05
SLOPE_OUTSIDE = 0.5
# Energy that the plan values at nothing must still be drawn toward its target.
LEAST_VALUE_SHARE = 0.2
# A plan that leaves load unserved values energy as that. No target may outrank a load or comfort.
MOST_VALUE_SHARE = 0.25
# What a kWh off a firm target costs, in typical prices: more than any gain, less than any slack.
FIRM_FACTOR = 10.0


@dataclass(frozen=True)
class Target:
    """A store's planned level at midnight, and the value of one more kWh in it."""

    level: float
    value_per_kwh: float
    is_firm: bool = False
    """The days after it were seen, and may hang on this very level."""


@dataclass(frozen=True)
class Targets:
    """What the plan asks of a day's end."""

    stores: dict[str, Target] = field(default_factory=dict)
    month_peak_kw: float = 0.0
    """The import that the month will be billed for anyway."""
    on_after: dict[str, float] = field(default_factory=dict)
    """Each unit's planned status just after the day, as a share."""


def price_statuses(plant: Plant, on_after: dict[str, float]) -> None:
    """Add the start or stop that it would take to join the plan."""
    for key in sorted(on_after.keys() & plant.statuses.keys()):
        unit, planned = plant.units[key].unit, on_after[key]
        on = plant.statuses[key][plant.steps[-1]]
        plant.penalty.append(
            unit.start_cost * planned * (1 - on) + unit.stop_cost * (1 - planned) * on
        )


def price_stores(plant: Plant, targets: dict[str, Target]) -> None:
    """Add the value of ending off target to the objective."""
    block = plant.block("targets")
    most_per_kwh = MOST_VALUE_SHARE * plant.unserved_per_kwh * min(plant.step_h[-1], 1.0)
    for name, target in targets.items():
        store = plant.stores[name]
        band_kwh = BAND_SHARE * store.span * store.kwh_per_unit
        part = plant.block(name, block)
        part.near_kwh = near = pyo.Var(("above", "below"), bounds=(0, band_kwh), initialize=0)
        part.far_kwh = far = pyo.Var(("above", "below"), bounds=(0, None), initialize=0)
        surplus_kwh = near["above"] + far["above"] - near["below"] - far["below"]
        part.miss = pyo.Constraint(
            expr=store.kwh_per_unit * (store.final - target.level) == surplus_kwh
        )
        near_kwh, far_kwh = sum(near.values()), sum(far.values())
        if target.is_firm:
            price = min(FIRM_FACTOR * plant.typical_per_kwh, most_per_kwh)
            plant.penalty.append(price * (near_kwh + far_kwh))
            continue
        value = min(max(target.value_per_kwh, -most_per_kwh), most_per_kwh)
        scale = max(abs(value), LEAST_VALUE_SHARE * plant.typical_per_kwh)
        plant.penalty.append(
            scale * (SLOPE_INSIDE * near_kwh + SLOPE_OUTSIDE * far_kwh) - value * surplus_kwh
        )


def price_peak(plant: Plant, planned_kw: float) -> None:
    """Add the cost of a monthly peak above the one that will be billed anyway."""
    peak_kw = plant.model.grid.component("peak_kw")
    if peak_kw is not None:
        paid_kw = max(planned_kw, plant.state.month_peak_kw if plant.state else 0.0)
        peak_kw.setlb(paid_kw)
        peak_kw.set_value(max(peak_kw.value, paid_kw))
        plant.penalty.append(demand_cost(plant.case, peak_kw - paid_kw))
