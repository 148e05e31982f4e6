"""What lets set-points survive the errors that come before the next ones."""

from __future__ import annotations

import numpy as np
import pyomo.environ as pyo

from iceharvest.case.site import Case
from iceharvest.core.series import Series
from iceharvest.plant.model import Plant
from iceharvest.thermal.station import list_stations

# Water this far inside a direct mode's threshold stays there until the next dispatch.
CLEARANCE_K = 2.0
IDLE_KW = 0.5


def keep_clear_of_thresholds(plant: Plant, committed: Series, fine: int) -> None:
    """Price the risk that a direct mode is lost, as rising from nothing to its heat pump's power.

    An optimum sits on the threshold, where any error starts the heat pump. In the first `fine`
    steps the price alone holds the mode, since measured water cannot jump.
    """
    if plant.loop is None or plant.state is None or plant.state.loop_c is None:
        return
    block, terms = plant.block("clearance"), []
    block.near_k, block.limits = pyo.VarList(bounds=(0, None), initialize=0), pyo.ConstraintList()
    price = np.maximum(plant.inputs.import_per_kwh, plant.heat_per_kwh) * plant.inputs.step_h
    for station in list_stations(plant):
        place, service, pump = station.building, station.service, station.pump
        own = plant.model.loop.component(f"stop_{place}").component(service)
        inlet_c = plant.building_series(f"{service}_inlet_c", place)
        is_meant = committed[f"buildings/direct_{service}"][:, place] > 0.5
        # From water that is far off, a steep price would pay for wasting power as heat.
        off_k = max(pump.sign * (plant.state.loop_c[place] - pump.direct_c), 0.0)
        for t in np.flatnonzero(is_meant & (station.load_kw > 0)).tolist():
            near_k = block.near_k.add()
            block.limits.add(near_k >= pump.sign * (inlet_c[t] - pump.direct_c) + CLEARANCE_K)
            span_k = CLEARANCE_K + off_k * (t < fine)
            terms.append(price[t] * station.load_kw[t] / pump.settings.cop_max / span_k * near_k)
            if t < fine and t in own.direct:
                own.direct[t].deactivate()
    plant.model.objective.expr += sum(terms)


def chp_ceiling_kw(case: Case, series: Series) -> Series:
    """Where the CHP is to carry the whole site, let it rise with the load, and not buy instead."""
    chp = case.chp
    if chp is None:
        return {}
    power_kw = series["chp/power_kw"]
    follows = power_kw > chp.min_load * chp.power_kw + IDLE_KW
    if case.grid:
        follows &= (series["grid/import_kw"] < IDLE_KW) & (case.grid.export_kw == 0)
    return {"chp/ceiling_kw": np.where(follows, chp.power_kw, power_kw)}
