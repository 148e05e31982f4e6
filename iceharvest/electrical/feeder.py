"""The radial feeder, by the exact branch-flow equations."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from iceharvest.case.site import Case
from iceharvest.core.profile import Floats
from iceharvest.plant.model import Expression, Plant, Timeline

AT_LIMIT = 1e-5


def reactive_ratio(power_factor: float) -> float:
    """kvar per kW."""
    return math.tan(math.acos(power_factor))


@dataclass(frozen=True)
class Cable:
    """The cable to a building. Impedances are per unit on a base of 1 kVA, so flows are in kW."""

    parent: int | None
    children: list[int]
    resistance: float
    reactance: float
    reactive_ratio: float
    """Of the building's own load."""


def list_cables(case: Case) -> list[Cable]:
    """One cable for each building. Without a feeder they have no impedance."""
    grid, parents = case.grid, case.feeder_parents
    assert grid is not None
    cables = []
    for place, building in enumerate(case.building):
        length_m = (building.pipe_m or 0.0) if building.cable_m is None else building.cable_m
        per_ohm_km = length_m / 1e6 / grid.voltage_kv**2 if grid.voltage_kv else 0.0
        cables.append(
            Cable(
                parents[place],
                [child for child, parent in enumerate(parents) if parent == place],
                grid.resistance_ohm_km * per_ohm_km,
                grid.reactance_ohm_km * per_ohm_km,
                reactive_ratio(building.power_factor or grid.power_factor),
            )
        )
    return cables


def _lossless_flows(cables: list[Cable], load_kw: Floats) -> tuple[Floats, Floats]:
    """Active and reactive flow as [step, cable], if nothing were lost."""
    beyond = np.eye(len(cables))
    for place, cable in enumerate(cables):
        parent = cable.parent
        while parent is not None:
            beyond[place, parent], parent = 1, cables[parent].parent
    return load_kw @ beyond, (load_kw * [cable.reactive_ratio for cable in cables]) @ beyond


def estimated_loss_kw(case: Case, load_kw: Floats) -> Floats:
    """The feeder's loss in each step, at nominal voltage."""
    cables = list_cables(case)
    active, reactive = _lossless_flows(cables, load_kw)
    return np.asarray((active**2 + reactive**2) @ [cable.resistance for cable in cables])


def limits_reached(plant: Plant) -> list[str]:
    """A line for each building whose voltage or cable is at a limit in the solved model."""
    feeder, lines = plant.model.component("feeder"), []
    for place, building in enumerate(plant.case.building if feeder is not None else ()):
        block = feeder.component(f"cable_{place}")
        if any(item.value <= item.lb * (1 + AT_LIMIT) for item in block.voltage_squared.values()):
            lines.append(f"the voltage at {building.name} is down to grid.min_voltage_pu")
        currents = [item for item in block.current_squared.values() if item.has_ub()]
        if any(item.value >= item.ub * (1 - AT_LIMIT) for item in currents):
            lines.append(f"the cable to {building.name} is at grid.max_current_a")
    return lines


def add_feeder(plant: Plant, load_kw: list[Timeline]) -> tuple[Timeline, Timeline, Timeline]:
    """Carry each building's load. Returns the active and reactive power sent, and the loss."""
    grid, steps, cables = plant.case.grid, plant.steps, list_cables(plant.case)
    assert grid is not None
    feeder = plant.block("feeder")
    blocks = [plant.block(f"cable_{place}", feeder) for place in range(len(cables))]
    start_kw = np.array([plant.values(load) for load in load_kw]).reshape(-1, len(steps)).T
    active, reactive = _lossless_flows(cables, start_kw)
    most_squared = np.inf
    if grid.max_current_a and grid.voltage_kv:
        most_squared = 3 * (grid.voltage_kv * grid.max_current_a) ** 2
    # The current is counted in units of its usual size, which keeps its equation near one.
    base = np.maximum((active**2 + reactive**2).max(axis=0), 1.0).tolist()
    for place, block in enumerate(blocks):
        block.active_kw = plant.variable(-np.inf, np.inf, active[:, place])
        block.reactive_kvar = plant.variable(-np.inf, np.inf, reactive[:, place])
        block.current_squared = plant.variable(
            -np.inf,
            most_squared / base[place],
            (active[:, place] ** 2 + reactive[:, place] ** 2) / base[place],
        )
        block.voltage_squared = plant.variable(grid.min_voltage_pu**2, grid.max_voltage_pu**2, 1.0)

    loss_kw: list[Expression] = [0.0] * len(steps)
    for place, (cable, block) in enumerate(zip(cables, blocks, strict=True)):
        block.flow = rows = pyo.ConstraintList()
        onward = [blocks[child] for child in cable.children]
        r, x = cable.resistance, cable.reactance
        for t in steps:
            p, q = block.active_kw[t], block.reactive_kvar[t]
            current = base[place] * block.current_squared[t]
            sending = 1.0 if cable.parent is None else blocks[cable.parent].voltage_squared[t]
            load = load_kw[place][t]
            rows.add(p - r * current == load + sum(item.active_kw[t] for item in onward))
            rows.add(
                q - x * current
                == cable.reactive_ratio * load + sum(item.reactive_kvar[t] for item in onward)
            )
            rows.add(
                block.voltage_squared[t]
                == sending - 2 * (r * p + x * q) + (r * r + x * x) * current
            )
            rows.add(block.current_squared[t] * sending == (p * p + q * q) * (1 / base[place]))
            loss_kw[t] += r * current
        plant.record_building("voltage_pu", place, [v**0.5 for v in block.voltage_squared.values()])
    roots = [block for cable, block in zip(cables, blocks, strict=True) if cable.parent is None]
    return (
        [sum(block.active_kw[t] for block in roots) for t in steps],
        [sum(block.reactive_kvar[t] for block in roots) for t in steps],
        loss_kw,
    )
