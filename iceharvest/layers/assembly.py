"""Puts the components together into the model of one window."""

from __future__ import annotations

from collections.abc import Callable

import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from iceharvest.case.profile import Seconds
from iceharvest.case.site import Case
from iceharvest.electrical.battery import add_battery
from iceharvest.electrical.grid import add_power_balance
from iceharvest.plant.inputs import resample
from iceharvest.plant.model import Form, Plant, total
from iceharvest.plant.state import State
from iceharvest.results.records import Series
from iceharvest.thermal.band_loop import BandLoop
from iceharvest.thermal.boiler import add_boiler
from iceharvest.thermal.borefield import add_borefield, borefield_gate
from iceharvest.thermal.chp import add_chp
from iceharvest.thermal.header import add_exchanger, open_header
from iceharvest.thermal.loop import close_loop, open_loop
from iceharvest.thermal.no_loop import serve_without_loop
from iceharvest.thermal.node_loop import NodeLoop
from iceharvest.thermal.tank import add_tank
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
    add_chp,
    add_tank,
    add_boiler,
    add_borefield,
    add_tower,
    limit_to_harvest,
    add_exchanger,
    close_loop,
    serve_without_loop,
    add_battery,
    add_power_balance,
)


def assemble(
    case: Case,
    edges_s: Seconds,
    form: Form,
    state: State | None,
    above: Series,
    finish: Callable[[Plant], None] | None = None,
) -> Plant:
    """Build a window's model. `finish` adds what the layer wants beyond the plant's physics."""
    plant = Plant(case, resample(case, edges_s), form, state, above)
    with PauseGC():
        for add in COMPONENTS:
            add(plant)
        if finish:
            finish(plant)
        plant.model.cost = pyo.Expression(expr=sum(total(plant.cost)))
        plant.model.objective = pyo.Objective(expr=plant.model.cost + sum(plant.penalty))
    return plant
