"""The checks between a case's units, hubs, flexible buildings and weather."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from iceharvest.case.members import PLURALS, appliances, kind_of, members, rooms
from iceharvest.errors import InputError

if TYPE_CHECKING:
    from iceharvest.case.network import Building
    from iceharvest.case.site import Case

WEATHER_NEEDS = {
    "solar": ("global_w_m2", "air_c", "latitude_deg", "longitude_deg"),
    "wind": ("wind_m_s",),
    "room": ("air_c",),
}


def check_consistency(case: Case) -> None:
    """Raise ValueError for the first mistake."""
    for kind, plural in PLURALS.items():
        names = [unit.name for unit in getattr(case, plural)]
        if names and getattr(case, kind):
            raise ValueError(f"{kind}: give one [{kind}], or several [[{kind}]], but not both")
        if None in names:
            raise ValueError(f"{kind}: each [[{kind}]] needs a name")
        _require_unique(kind, names)
    _check_hubs(case)
    _check_ground(case)
    for building in case.building:
        _check_flexible(case, building)
    needing = [key for key, unit in members(case, "solar", "wind").items() if unit.power_kw]
    for key in (*needing, *rooms(case)):
        for name in WEATHER_NEEDS[kind_of(key)]:
            if getattr(case.weather, name) is None:
                raise ValueError(
                    f"weather.{name} is needed for {key}: set it, or set weather.file with it"
                )


def _require_unique(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f'{what} "{name}": name is used twice')


def _check_hubs(case: Case) -> None:
    hubs = [hub.name for hub in case.hub]
    _require_unique("hub", hubs)
    _require_unique("link", (" to ".join(sorted(link.between)) for link in case.link))
    places = [(key, unit.hub) for key, unit in members(case, *PLURALS).items()]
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
        "[borefield]; give its hubs heat pumps on a [ground]": case.borefield,
        "grid.voltage_kv": case.grid and case.grid.voltage_kv,
        "grid.apparent_kva": case.grid and case.grid.apparent_kva,
        "uncertainty.confidence": case.uncertainty.confidence,
    }
    for what, is_given in ruled_out.items():
        if hubs and is_given:
            raise ValueError(f"a site with hubs cannot have {what}")


def _check_ground(case: Case) -> None:
    for key, pump in members(case, "heat_pump").items():
        if pump.cop is None and case.ground is None:
            raise ValueError(f"{key}: give its cop, or a [ground] for it to draw on")
    if (ground := case.ground) and (field := case.borefield):
        if field.discharge_cop + ground.cop_change(ground.min_c) < 1.2:
            raise ValueError("borefield.discharge_cop would fall below 1.2 at ground.min_c")
        if field.temperature_c <= ground.undisturbed_c:
            raise ValueError("borefield.temperature_c must be above ground.undisturbed_c")


def _check_flexible(case: Case, building: Building) -> None:
    where, step_h = f'building "{building.name}"', case.timing.day_ahead_step_min / 60
    if (building.room or building.appliance) and ("/" in building.name or building.name == "."):
        raise ValueError(f'{where}: with a room or appliances, its name cannot hold "/"')
    names = [item.name for item in building.appliance]
    _require_unique(f"{where}: appliance", names)

    def require_whole_steps(key: str, hours: float) -> None:
        if abs(hours / step_h - round(hours / step_h)) > 1e-6:
            raise ValueError(f"{where}: {key} is not whole steps of timing.day_ahead_step_min")

    for item in building.appliance:
        for key in ("earliest_h", "latest_h", *["run_h"] * (item.min_load == 1)):
            require_whole_steps(f"{item.name}.{key}", getattr(item, key))
        spans_h = [item.latest_h - item.earliest_h]
        spans_h = spans_h if spans_h[0] > 0 else [item.latest_h, 24 - item.earliest_h]
        if item.run_h > (max if item.uninterrupted else sum)(spans_h) + 1e-9:
            raise ValueError(f"{where}: {item.name}.run_h is longer than its window")
    for rule in building.rule:
        require_whole_steps("rule.after_h", rule.after_h)
        for name, _ in rule.sides:
            if name not in names:
                raise ValueError(f'{where}: a rule names "{name}", which is not an appliance of it')


def require_core(case: Case, what: str, allowed: Collection[str] = ()) -> None:
    """Refuse a case with parts that only the three layers can schedule."""
    found = [f"several [[{kind}]]" for kind, plural in PLURALS.items() if getattr(case, plural)]
    found += [
        f"[{name}]" for name in ("heat_pump", "solar", "wind", "ground") if getattr(case, name)
    ]
    found += ["hubs"] * bool(case.hub) + ["a room"] * bool(rooms(case))
    found += ["appliances"] * bool(appliances(case))
    for kind, keys in (
        ("chp", "corners must_run"),
        ("boiler", "standing_loss must_run"),
        ("battery", "wear full_rate"),
        ("tank", "full_rate charge_efficiency discharge_efficiency min_soc max_soc"),
    ):
        if unit := getattr(case, kind):
            fields = type(unit).model_fields
            found += [f"{kind}.{k}" for k in keys.split() if getattr(unit, k) != fields[k].default]
    if found := [item for item in found if item not in allowed]:
        raise InputError(
            f"{what} cannot take a case with {', '.join(found)}; `run` and `compare` can"
        )
