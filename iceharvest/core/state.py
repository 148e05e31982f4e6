"""The plant's state between two windows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from iceharvest.case.members import kind_of, members, rooms
from iceharvest.case.site import Case
from iceharvest.core.fields import NonNegative, Number, Section


class UnitState(Section):
    """What a CHP or a boiler must remember."""

    on: bool = False
    hours_in_status: NonNegative = 8760.0
    output_kw: NonNegative = 0.0
    """Mean output in the last step: power for a CHP, heat for a boiler."""
    available: bool = True
    """False for a unit that has tripped or is locked out. It then stays off for the window."""


class State(Section):
    """Everything that one day leaves to the next. What is None is taken from the plan."""

    tank_kwh: Number | None = None
    battery_kwh: Number | None = None
    borefield_kwh: Number | None = None
    loop_c: tuple[Number, ...] | None = None
    """The water in the pipe to each building, then in the return pipe; or one value for all."""
    flow_kg_s: Number | None = None
    chp: UnitState | None = None
    boiler: UnitState | None = None
    month_peak_kw: NonNegative = 0.0
    """The highest metered import so far in this calendar month."""
    units: dict[str, UnitState] | None = None
    """Each of several CHPs or boilers, by its group in a result, such as "chps/small"."""
    stores_kwh: dict[str, Number] | None = None
    """Each of several tanks or batteries, in the same way."""
    rooms_c: dict[str, Number] | None = None
    """Each room's air, by its group, such as "rooms/hotel"."""
    ground_k: tuple[Number, ...] | None = None
    """How far each of the ground's modes has cooled the borehole wall."""


TABLES = {"chp": "units", "boiler": "units", "room": "rooms_c"}


def level_paths(case: Case) -> dict[str, str]:
    """For each store but the loop, the series of its level."""
    keys = [*members(case, "tank", "battery"), *["borefield"] * bool(case.borefield)]
    return {key: f"{key}/energy_kwh" for key in keys} | {key: f"{key}/air_c" for key in rooms(case)}


def field_of(key: str) -> str:
    """The field of a state that holds a store's level, or a unit's state."""
    if "/" in key:
        return TABLES.get(kind_of(key), "stores_kwh")
    return key if key in TABLES else f"{key}_kwh"


def name_of(key: str) -> str:
    """What a message calls a store's level, or a unit's state."""
    return key if "/" in key else field_of(key)


def held(state: State, key: str) -> Any:
    """A store's level, or a unit's state, if it is known."""
    value = getattr(state, field_of(key))
    return (value or {}).get(key) if "/" in key else value


def as_fields(values: Mapping[str, Any]) -> dict[str, Any]:
    """Levels and units' states, by their keys, as the fields of a state."""
    fields: dict[str, Any] = {}
    for key, value in values.items():
        if "/" in key:
            fields.setdefault(field_of(key), {})[key] = value
        else:
            fields[field_of(key)] = value
    return fields
