"""Reads what a case says in other words: a size of zero, and a meter that also exports."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

from iceharvest.case.registry import PLURALS, SITE_KINDS
from iceharvest.core.fields import Section, is_only_noise
from iceharvest.core.profile import Profile
from iceharvest.errors import DataWarning

# A store that cannot take or give anything is none.
STORE_RATINGS = ("power_kw", "heat_kw")


def leave_out_empty_units(data: dict[str, Any]) -> None:
    """A sweep of sizes begins at 0, which is no unit at all."""
    for name, kind in SITE_KINDS.items():
        if not kind.rating:
            continue
        keys = [kind.rating.key, *(key for key in kind.rating.follows if key in STORE_RATINGS)]
        if _is_empty(data.get(name), keys, name):
            del data[name]
        if isinstance(units := data.get(kind.plural or ""), list | tuple):
            data[PLURALS[name]] = [unit for unit in units if not _is_empty(unit, keys, name)]


def _is_empty(unit: Any, keys: list[str], kind: str) -> bool:
    for key in keys if isinstance(unit, dict) else ():
        if isinstance(size := unit.get(key), int | float) and size is not False and size == 0:
            section = f"{kind}.{unit['name']}" if unit.get("name") else kind
            warnings.warn(f"{section} is left out, as its {key} is 0", DataWarning, stacklevel=2)
            return True
    return False


def split_net_meters(data: dict[str, Any]) -> None:
    """Where a plug load is negative, the building generates: that becomes a solar array."""
    buildings = data.get("building")
    for place, building in enumerate(buildings if isinstance(buildings, list | tuple) else ()):
        net = building.get("plug_kw") if isinstance(building, dict) else None
        if isinstance(net, pd.Series):
            with contextlib.suppress(ValueError):  # The key's own check words it.
                net = Profile.from_series(net)
        if not isinstance(net, Profile) or is_only_noise(net.values) or is_only_noise(-net.values):
            continue
        drawn, sent = (Profile(net.edges_s, (sign * net.values).clip(0)) for sign in (1, -1))
        data["building"] = list(data["building"])
        data["building"][place] = building | {"plug_kw": drawn}
        name = _array_name(building)
        hub = {"hub": building["hub"]} if building.get("hub") else {}
        _add_array(data, {"name": name, "available_kw": sent} | hub)
        warnings.warn(
            f"building.{building.get('name')}.plug_kw goes down to {net.values.min():g} kW, and is "
            f'read as a net meter: what it sends out becomes the solar array "{name}". That is '
            "sold up to grid.export_kw, and the baseline does not have it",
            DataWarning,
            stacklevel=2,
        )


@contextlib.contextmanager
def following_net_meters(data: dict[str, Any]) -> Iterator[None]:
    """While a case is changed, a net meter's array goes with its building, or is told of."""

    def tables(key: str) -> list[dict[str, Any]]:
        items = data.get(key)
        return [it for it in items if isinstance(it, dict)] if isinstance(items, list) else []

    before = {_array_name(item): item.get("plug_kw") for item in tables("building")}
    yield
    after = {_array_name(item): item.get("plug_kw") for item in tables("building")}
    for array in tables(key := PLURALS["solar"]):
        if (name := str(array.get("name"))) in before and name not in after:
            data[key] = [item for item in data[key] if item is not array]
        elif name in before and after[name] is not before[name]:
            text = (
                f'plug_kw is changed, but what its net meter sent out stays as "solar.{name}", '
                "unless that is left out or the new series goes below 0 too"
            )
            warnings.warn(text, DataWarning, stacklevel=2)


def _array_name(building: dict[str, Any]) -> str:
    return f"{building.get('name')} export".replace("/", " ")


def _add_array(data: dict[str, Any], array: dict[str, Any]) -> None:
    listed = data.get(PLURALS["solar"], ())
    units = [data.pop("solar", None), *(listed if isinstance(listed, list | tuple) else [listed])]
    tables = [
        {key: getattr(unit, key) for key in unit.model_fields_set}
        if isinstance(unit, Section)
        else unit
        for unit in units
        if unit is not None
    ]
    named = [it | {"name": it.get("name") or "solar"} if type(it) is dict else it for it in tables]
    others = [it for it in named if not (type(it) is dict and it["name"] == array["name"])]
    data[PLURALS["solar"]] = [*others, array]
