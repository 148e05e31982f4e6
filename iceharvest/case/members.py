"""A case's units, rooms and appliances, each by the key of its group in a result.

One unit of a kind is "chp". Several are "chps/NAME", and "chp" then holds their totals.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from iceharvest.case.equipment import Boiler, Chp
    from iceharvest.case.flexible import Appliance, Room
    from iceharvest.case.site import Case

PLURALS = {
    "chp": "chps",
    "boiler": "boilers",
    "tank": "tanks",
    "battery": "batteries",
    "heat_pump": "heat_pumps",
    "solar": "solar_arrays",
    "wind": "wind_turbines",
}
KINDS = {plural: kind for kind, plural in PLURALS.items()}
KINDS |= {"rooms": "room", "appliances": "appliance"}
# In the order in which the water meets them.
ON_HEADER = ("chp", "tank", "heat_pump", "boiler")
# The series that have a total. That of `on` is whether any is.
TOTALS = {
    "chp": ("on", "power_kw", "fuel_kw", "heat_kw"),
    "boiler": ("on", "heat_kw", "fuel_kw"),
    "tank": ("charge_kw", "discharge_kw", "energy_kwh", "mixing_loss_kw"),
    "battery": ("charge_kw", "discharge_kw", "energy_kwh"),
    "heat_pump": ("heat_kw", "power_kw"),
    "solar": ("power_kw", "available_kw"),
    "wind": ("power_kw", "available_kw"),
    "room": ("heating_power_kw", "cooling_power_kw"),
    "appliance": ("power_kw",),
}


def members(case: Case, *kinds: str) -> dict[str, Any]:
    """Every unit of these kinds."""
    found = {}
    for kind in kinds:
        if unit := getattr(case, kind):
            found[kind] = unit
        found |= {f"{PLURALS[kind]}/{item.name}": item for item in getattr(case, PLURALS[kind])}
    return found


def burners(case: Case) -> dict[str, Chp | Boiler]:
    """Every unit with an on/off status."""
    return members(case, "chp", "boiler")


def rooms(case: Case) -> dict[str, tuple[int, Room]]:
    """Each thermal model, with its building's place."""
    return {f"rooms/{b.name}": (place, b.room) for place, b in enumerate(case.building) if b.room}


def appliances(case: Case) -> dict[str, tuple[int, Appliance]]:
    """Each appliance, with its building's place."""
    return {
        f"appliances/{building.name}/{item.name}": (place, item)
        for place, building in enumerate(case.building)
        for item in building.appliance
    }


def kind_of(key: str) -> str:
    """The kind of a member."""
    return KINDS.get(key.partition("/")[0], key)


def groups_with_totals(case: Case) -> dict[str, list[str]]:
    """The kinds whose own group holds totals, each with the keys that make them up."""
    groups: dict[str, list[str]] = {}
    for key in (*members(case, *PLURALS), *rooms(case), *appliances(case)):
        if "/" in key:
            groups.setdefault(kind_of(key), []).append(key)
    return groups


def pluralise(data: dict[str, Any]) -> None:
    """Move each list of units, written as `[[chp]]`, to the key that holds several."""
    for kind, plural in PLURALS.items():
        if isinstance(data.get(kind), list | tuple):
            data[plural] = data.pop(kind)
