"""The checks between a case's units, hubs, flexible buildings and weather."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from iceharvest.case.members import units_of
from iceharvest.case.registry import KINDS, PLURALS, SITE_KINDS

if TYPE_CHECKING:
    from iceharvest.case.site import Case


def check_consistency(case: Case) -> None:
    """Raise ValueError for the first mistake."""
    for kind, plural in PLURALS.items():
        names = [unit.name for unit in getattr(case, plural)]
        if names and getattr(case, kind):
            raise ValueError(f"{kind}: give one [{kind}], or several [[{kind}]], but not both")
        if None in names:
            raise ValueError(f"{kind}: each [[{kind}]] needs a name")
        require_unique(kind, names)
    _check_hubs(case)
    _check_building_units(case)
    for described in KINDS.values():
        described.keys.require_of_site(case)
    for item in units_of(case):
        item.unit.require(case, item.key)
        for name, is_needed in item.unit.weather_needs(vars(item.unit)).items():
            if is_needed and getattr(case.weather, name) is None:
                raise ValueError(
                    f"weather.{name} is needed for {item.key}: set it, or set weather.file with it"
                )


def _check_building_units(case: Case) -> None:
    for building in case.building:
        where = f'building "{building.name}"'
        for name in KINDS.keys() - SITE_KINDS.keys():
            given = getattr(building, name)
            if given and ("/" in building.name or building.name == "."):
                raise ValueError(f'{where}: with a room or appliances, its name cannot hold "/"')
            if isinstance(given, tuple):
                require_unique(f"{where}: {name}", (item.name for item in given))


def require_unique(what: str, names: Iterable[str]) -> None:
    """Raise ValueError if a name comes twice."""
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f'{what} "{name}": name is used twice')


def _check_hubs(case: Case) -> None:
    hubs = [hub.name for hub in case.hub]
    require_unique("hub", hubs)
    require_unique("link", (" to ".join(sorted(link.between)) for link in case.link))
    places = [(item.key, item.hub) for item in units_of(case, *PLURALS)]
    places += [(f'building "{item.name}"', item.hub) for item in case.building]
    places += [("link", name) for link in case.link for name in link.between]
    for where, hub in places:
        if hub is None and len(hubs) > 1:
            raise ValueError(f"{where}: hub is needed on a site with several hubs")
        if hub is not None and hub not in hubs:
            raise ValueError(
                f'{where}: "{hub}" is not a [[hub]]; known: {", ".join(hubs) or "none"}'
            )
    if any(link.between[0] == link.between[1] for link in case.link):
        raise ValueError("link: between needs two different hubs")
    ruled_out = {
        "[loop]": case.loop,
        "grid.voltage_kv": case.grid and case.grid.voltage_kv,
        "grid.apparent_kva": case.grid and case.grid.apparent_kva,
        "uncertainty.confidence": case.uncertainty.confidence,
    }
    for what, is_given in ruled_out.items():
        if hubs and is_given:
            raise ValueError(f"a site with hubs cannot have {what}")
