"""Puts the components together into the model of one window."""

from __future__ import annotations

from collections.abc import Callable

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from iceharvest.case.site import Case
from iceharvest.core.profile import Seconds
from iceharvest.core.series import Series
from iceharvest.core.state import State
from iceharvest.electrical.appliance import add_appliances
from iceharvest.electrical.battery import add_batteries
from iceharvest.electrical.grid import add_power_balance
from iceharvest.electrical.hubs import add_links
from iceharvest.electrical.renewable import add_renewables
from iceharvest.plant.inputs import resample
from iceharvest.plant.model import Form, Plant, total
from iceharvest.thermal.band_loop import BandLoop
from iceharvest.thermal.boiler import add_boilers
from iceharvest.thermal.borefield import add_borefield, borefield_gate
from iceharvest.thermal.central_heat_pump import add_central_heat_pumps
from iceharvest.thermal.chp import add_chps
from iceharvest.thermal.ground import close_ground, open_ground
from iceharvest.thermal.header import add_exchanger, open_header
from iceharvest.thermal.loop import close_loop, open_loop
from iceharvest.thermal.no_loop import serve_without_loop
from iceharvest.thermal.node_loop import NodeLoop
from iceharvest.thermal.room import add_rooms
from iceharvest.thermal.tank import add_tanks
from iceharvest.thermal.tower import add_tower, limit_to_harvest, tower_gate


def _open_linear_loop(plant: Plant) -> None:
    if plant.case.loop and not plant.form.exact:
        kind = NodeLoop if plant.form.loop_model == "nodes" else BandLoop
        plant.linear_loop = kind(plant, tower_gate(plant) | borefield_gate(plant))


# In the order in which the water meets them. Each adds nothing if the case lacks its section.
COMPONENTS: tuple[Callable[[Plant], None], ...] = (
    _open_linear_loop,
    open_loop,
    open_header,
    open_ground,
    add_chps,
    add_tanks,
    add_central_heat_pumps,
    add_boilers,
    add_borefield,
    close_ground,
    add_tower,
    limit_to_harvest,
    add_exchanger,
    close_loop,
    add_links,
    serve_without_loop,
    add_rooms,
    add_appliances,
    add_renewables,
    add_batteries,
    add_power_balance,
)


def add_components(plant: Plant) -> None:
    """Add everything that the plant's case has."""
    for add in COMPONENTS:
        add(plant)


def assemble(
    case: Case,
    edges_s: Seconds,
    form: Form,
    state: State | None,
    upper_layer: Series,
    finish: Callable[[Plant], None] | None = None,
) -> Plant:
    """Build a window's model. `finish` adds what the layer wants beyond the plant's physics."""
    return complete(Plant(case, resample(case, edges_s), form, state, upper_layer), finish)


def complete(plant: Plant, finish: Callable[[Plant], None] | None = None) -> Plant:
    """Give an empty plant its components and its objective."""
    with PauseGC():
        add_components(plant)
        if finish:
            finish(plant)
        if steering_per_t := plant.case.emissions.steering_per_t:
            plant.penalty.append(steering_per_t / 1000 * plant.emissions_kg())
        plant.model.cost = pyo.Expression(expr=sum(total(plant.cost)))
        plant.model.objective = pyo.Objective(expr=plant.model.cost + sum(plant.penalty))
    return plant
