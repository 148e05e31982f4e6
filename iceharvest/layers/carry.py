"""The plant's state on the way into a day, and on the way out."""

from __future__ import annotations

import datetime
from typing import Any

import numpy as np

from iceharvest.case.site import Case
from iceharvest.errors import InputError
from iceharvest.layers.handoffs import LEVELS, OUTPUTS, Plan
from iceharvest.plant.state import State, UnitState
from iceharvest.results.records import Series
from iceharvest.thermal.tank import capacity_kwh, settled_kwh

# A measurement may be this far outside what is possible, as a share of the range.
MEASURING_ERROR = 0.05


def opening_state(case: Case, plan: Plan, day: datetime.date, given: State | None) -> State:
    """The state that a day starts from: what is given, made possible, and the rest as planned."""
    planned, known = plan.state_at(day), dict(given or State())
    for key, value in known.items():
        unplanned = getattr(planned, "loop_c" if key == "flow_kg_s" else key) is None
        if value is not None and unplanned:
            raise InputError(f"state: {key} is given, but the case has no such component")
    fields = dict(planned) | {key: value for key, value in known.items() if value is not None}

    capacities_kwh = {
        "tank_kwh": case.tank and capacity_kwh(case.tank),
        "battery_kwh": case.battery and case.battery.energy_kwh,
        "borefield_kwh": case.borefield and case.borefield.energy_kwh,
    }
    for key, capacity in capacities_kwh.items():
        if capacity:
            fields[key] = _possible(key, fields[key], 0.0, capacity)
    if case.tank:
        fields["tank_kwh"] = settled_kwh(case.tank, fields["tank_kwh"])
    for name, unit, rated_kw in (
        ("chp", case.chp, case.chp.power_kw if case.chp else 0.0),
        ("boiler", case.boiler, case.boiler.heat_kw if case.boiler else 0.0),
    ):
        if unit:
            past = fields[name]
            output_kw = _possible(f"{name}.output_kw", past.output_kw, 0.0, rated_kw)
            on = past.on and past.available
            output_kw = on * max(output_kw, unit.min_load * rated_kw)
            fields[name] = past.model_copy(update={"on": on, "output_kw": output_kw})
    if case.loop:
        nodes = len(case.building) + 1
        if len(fields["loop_c"]) not in (1, nodes):
            raise InputError(f"state: loop_c needs one temperature, or {nodes}")
        fields["loop_c"] = tuple(np.broadcast_to(fields["loop_c"], nodes).tolist())
        for node_c in fields["loop_c"]:
            _possible("loop_c", node_c, case.loop.min_c, case.loop.max_c)
    return State(**fields)


def _possible(key: str, value: float, lower: float, upper: float) -> float:
    allowance = MEASURING_ERROR * (upper - lower)
    if not lower - allowance <= value <= upper + allowance:
        raise InputError(f"state: {key} is {value:g}, far outside {lower:g} to {upper:g}")
    return min(max(value, lower), upper)


def closing_state(case: Case, series: Series, before: State | None, month_peak_kw: float) -> State:
    """The state after the last step of a dispatch. With no state before, the day is a cycle."""
    fields: dict[str, Any] = {"month_peak_kw": month_peak_kw}
    for name, path in LEVELS.items():
        if name != "loop" and path in series:
            fields[f"{name}_kwh"] = float(series[path][-1])
    if case.tank:
        fields["tank_kwh"] = settled_kwh(case.tank, fields["tank_kwh"])
    if "loop/return_c" in series:
        inlets_c = series.get("buildings/cooling_inlet_c", np.zeros((1, 0)))[-1]
        fields["loop_c"] = (*inlets_c.tolist(), float(series["loop/return_c"][-1]))
        fields["flow_kg_s"] = float(series["loop/flow_kg_s"][-1])
    for name, path in OUTPUTS.items():
        if path in series:
            on = series[f"{name}/on"] > 0.5
            changes = np.flatnonzero(on != on[-1])
            hours = float(series["step_h"][changes[-1] + 1 if len(changes) else 0 :].sum())
            past: UnitState = getattr(before, name, None) or UnitState(on=bool(on[-1]))
            if not len(changes) and past.on == on[-1]:
                hours += past.hours_in_status
            output_kw = float(series[path][-1]) * bool(on[-1])
            fields[name] = UnitState(on=bool(on[-1]), hours_in_status=hours, output_kw=output_kw)
    return State(**fields)


def cyclic_start(end: State, series: Series) -> State:
    """The state before a day that ends as it began."""
    fields: dict[str, Any] = {"month_peak_kw": 0.0}
    for name in OUTPUTS:
        unit, hours = getattr(end, name), float(series["step_h"].sum())
        if unit and unit.hours_in_status > hours:
            fields[name] = unit.model_copy(update={"hours_in_status": unit.hours_in_status - hours})
    return end.model_copy(update=fields)


def into_day(state: State, day: datetime.date) -> State:
    """The state as the next day sees it: a new month has no peak yet."""
    return state.model_copy(update={"month_peak_kw": 0.0}) if day.day == 1 else state
