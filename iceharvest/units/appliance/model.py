"""Appliances that may run at any time in their windows, under rules between them."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from iceharvest.plant.model import Expression, Plant, Timeline
from iceharvest.solvers.program import Rank
from iceharvest.units.appliance.keys import Appliance, Rule


def finish(plant: Plant, appliances: dict[str, Appliance]) -> None:
    """Hold the rules between each building's appliances."""
    # The long-term layer's steps need not fit a rule's delay, and the dispatch has no choice left.
    if plant.form.exact or plant.form.seasonal_link:
        return
    plant.model.appliance_rules = rows = pyo.ConstraintList()
    for building in plant.case.building:
        for rule in building.rule:
            cause, effect = (
                plant.statuses[f"appliances/{building.name}/{name}"] for name, _ in rule.sides
            )
            shift = round(60 * rule.after_h / plant.case.day_ahead_step_min)
            for t in range(-shift, len(plant.steps)):
                pair = (
                    on[k] if k in plant.steps else 0 for on, k in ((cause, t), (effect, t + shift))
                )
                if not isinstance(margin := rule_margin(rule, *pair), int):
                    rows.add(margin >= 0)


def rule_margin(rule: Rule, cause_on: Expression, effect_on: Expression) -> Expression:
    """Negative exactly when the rule is broken."""
    (_, when_on), (_, then_on) = rule.sides
    return (effect_on if then_on else 1 - effect_on) - (cause_on if when_on else 1 - cause_on)


def add(plant: Plant, key: str, item: Appliance) -> None:
    """A load on its building's bus, with its day's work to do."""
    block, steps = plant.block(key), plant.steps
    block.power_kw = power = plant.variable(0, item.power_kw, plant.start(f"{key}/power_kw"))
    plant.statuses[key] = on = plant.switch(block, "on", f"{key}/on", Rank.MINOR)
    block.limits = rows = pyo.ConstraintList()
    for t in steps:
        rows.add(power[t] <= item.power_kw * on[t])
        rows.add(power[t] >= item.min_load * item.power_kw * on[t])
    short = plant.slack(block, "short_kw", f"work of {key.partition('/')[2]} left undone")
    energy_kwh = sum(hours * (power[t] + short[t]) for t, hours in enumerate(plant.step_h))
    rows.add(energy_kwh == item.power_kw * item.run_h)
    if not plant.form.exact:
        for t, share in enumerate(plant.inputs.units[f"{key}/open_share"]):
            rows.add(on[t] <= round(float(share), 9))
        if item.uninterrupted:
            _start_once(plant, block, on)
    plant.record(f"{key}/on", on)
    plant.record(f"{key}/power_kw", power)


def _start_once(plant: Plant, block: Any, on: Timeline) -> None:
    block.starts = starts = plant.variable(0, 1)
    for t in plant.steps:
        block.limits.add(starts[t] >= on[t] - (on[t - 1] if t else 0))
    block.limits.add(sum(starts.values()) <= 1)
