"""The month's peak in live operation: room for forecast error, and the limit that is sent."""

from __future__ import annotations

import math

import numpy as np
import pyomo.environ as pyo

from iceharvest.accounts.meter import demand_cost, has_demand_charge, reading_weights
from iceharvest.case.kind import GIVES, Carrier
from iceharvest.case.site import Case
from iceharvest.chance.errors import Errors, grown_share
from iceharvest.control.set_points import IMPORT_TARGET, PEAK_LIMIT
from iceharvest.core.profile import Floats
from iceharvest.core.series import Series
from iceharvest.plant.model import Expression, Plant, Timeline

# The room is for an error that comes before the next set-points, or an engine, can answer it.
RESPONSE_H = 1.0
# A month has hundreds of such hours, so it is this many standard deviations.
DEVIATIONS = 3.0
# What a kW that is missing from the room costs, as a share of the demand charge: enough to start an
# engine, but in the dispatch so little that it never raises the peak for sure to hold energy back.
COMMITMENT_SHARE, DISPATCH_SHARE = 0.3, 0.06
# A store must be able to make up for it for this long.
LASTING_H = 1.5
# Stores charge only up to this many standard deviations below a peak that is yet to come.
CHARGING_DEVIATIONS = 1.75
# Heat pumps and chillers turn an error in heat into one in power by about this ratio.
TYPICAL_COP = 3.0
AT_LIMIT_KW = 0.01
EXPECTED_PEAK = "grid/expected_peak_kw"


def sure_peak_kw(case: Case, planned_kw: float, deviations: float = 1.0) -> float:
    """A foreseen peak may not come, so only this much of it is taken to be billed anyway."""
    errors = Errors.of(case.uncertainty)
    return planned_kw * max(1 - deviations * math.hypot(errors.shared, errors.own), 0.0)


def leave_room_for_error(plant: Plant) -> None:
    """Price the new peak that a likely error would set, beyond what the local controls can give."""
    case, steps = plant.case, plant.steps
    if not has_demand_charge(case) or not (error_kw := _error_kw(plant)).any():
        return
    block, grid = plant.block("peak_risk"), plant.model.grid
    block.exposed_kw = pyo.Var(bounds=(0, None), initialize=0)
    block.rows = pyo.ConstraintList()
    spares_kw = [_spare_kw(plant, key) for key in plant.units]
    for t in steps:
        risen_kw = grid.import_kw[t] - grid.export_kw[t] + error_kw[t]
        spare_kw = sum(item[t] for item in spares_kw if item)
        block.rows.add(risen_kw - spare_kw <= grid.peak_kw + block.exposed_kw)
    share = DISPATCH_SHARE if plant.form.exact else COMMITMENT_SHARE
    plant.model.objective.expr += share * demand_cost(case, block.exposed_kw)


def _error_kw(plant: Plant) -> Floats:
    """The error in the net load that room is left for."""
    case, inputs, keys = plant.case, plant.inputs, plant.case.uncertainty
    thermal_kw = inputs.cooling_kw + inputs.heating_kw * bool(case.loop)
    loads_kw, errors = inputs.plug_kw + thermal_kw / TYPICAL_COP, Errors.of(keys)
    sources_kw = sum(kw for path, kw in inputs.units.items() if path.endswith("/available_kw"))
    variance = (errors.shared * loads_kw.sum(axis=1)) ** 2 + (
        keys.renewable_error * sources_kw
    ) ** 2
    variance += errors.own**2 * (loads_kw**2).sum(axis=1)
    return np.asarray(DEVIATIONS * np.sqrt(variance) * grown_share(keys, RESPONSE_H))


def _spare_kw(plant: Plant, key: str) -> list[Expression]:
    """The power that a running engine, or a store for as long as an error lasts, could add."""
    item, ports = plant.units[key], plant.units[key].kind.ports_of(Carrier.POWER)
    sources = item.kind.ports_of(Carrier.POWER, GIVES)
    if not sources or not (item.kind.has_status or item.kind.level):
        return []
    flows: list[tuple[int, Timeline]] = [
        (port.sign, plant.timeline(item.path(port.series))) for port in ports
    ]
    on = plant.statuses.get(key, [1] * len(plant.steps))
    rated_kw = item.unit.limits_kw[sources[0].series]
    unused_kw = [rated_kw * on[t] - sum(sign * kw[t] for sign, kw in flows) for t in plant.steps]
    if not item.kind.level:
        return unused_kw
    block = plant.block(key, plant.model.peak_risk)
    block.spare_kw, block.rows = plant.variable(), pyo.ConstraintList()
    level_kwh = plant.model.component(key).component(item.kind.level)
    for t, spare_kw in block.spare_kw.items():
        block.rows.add(spare_kw <= unused_kw[t])
        block.rows.add(spare_kw * LASTING_H <= level_kwh[t] - level_kwh[t].lb)
    return list(block.spare_kw.values())


def _expected_peak_kw(plant: Plant) -> Floats:
    """In the steps that set it, the solved model's peak with what errors are expected to add."""
    grid, risk = plant.model.grid, plant.model.component("peak_risk")
    peak_kw = grid.peak_kw.value
    sets_it = plant.values(grid.import_kw) > peak_kw - AT_LIMIT_KW
    if risk is not None and risk.exposed_kw.value > AT_LIMIT_KW:
        peak_kw += COMMITMENT_SHARE * risk.exposed_kw.value
        sets_it |= [row.uslack() < AT_LIMIT_KW for row in risk.rows.values()]
    return np.asarray(peak_kw * sets_it)


def peak_orders(plant: Plant) -> Series:
    """The solved model's peak as a limit, and where the schedule presses on it, a target.

    A peak can be raised later, but never lowered, so stores charge only up to its sure part.
    """
    if not has_demand_charge(plant.case) or plant.state is None:
        return {}
    grid, target_kw = plant.model.grid, np.zeros(len(plant.steps))
    sure_kw = sure_peak_kw(plant.case, grid.peak_kw.value, CHARGING_DEVIATIONS)
    sure_kw = max(plant.state.month_peak_kw, sure_kw)
    weights = reading_weights(plant.case, plant.inputs.edges_s)
    for steps, reading in zip(weights, grid.readings.values(), strict=True):
        target_kw[list(steps)] = sure_kw * (
            grid.peak_kw.value - reading.uslack() > sure_kw - AT_LIMIT_KW
        )
    return {
        PEAK_LIMIT: np.full(len(target_kw), grid.peak_kw.value),
        IMPORT_TARGET: target_kw,
        EXPECTED_PEAK: _expected_peak_kw(plant),
    }
