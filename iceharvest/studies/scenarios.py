"""The variants of a case that a study compares: the published ones, or a user's own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from iceharvest.case.change import changed
from iceharvest.case.members import members
from iceharvest.case.site import Case
from iceharvest.chance.information import outcomes
from iceharvest.core.profile import Profile, mean_over
from iceharvest.errors import InputError

BASELINE = "baseline"
UNCHANGED = "case"
CERTAIN = "certain"
CONFIDENCES = (0.8, 0.9, 0.95, 0.99)
Overrides = Mapping[str, Any]


@dataclass(frozen=True)
class Scenario:
    """One variant."""

    name: str
    case: Case
    meaning: str
    stricter: tuple[str, ...] = ()
    """The variants whose every schedule this one allows too, so that it can cost no more."""
    weight: float = 0.0
    """Of one that gets no row, but a share in the mean cost under perfect information."""


def strategies(case: Case) -> list[Scenario]:
    """The day-ahead strategies of the source's Table 4.2."""

    def held(flow: bool, mean: bool) -> Case:
        return changed(case, {"loop.constant_flow": flow, "loop.constant_mean": mean})

    linear = changed(held(False, False), {"solver.loop_model": "ideal"})
    return [
        Scenario("ETOD1", held(False, False), "no restriction", ("ETOD2", "ETOD3")),
        Scenario("ETOD2", held(True, False), "one optimised flow all day", ("ETOD4",)),
        Scenario("ETOD3", held(False, True), "no heat stored in the pipe", ("ETOD4",)),
        Scenario("ETOD4", held(True, True), "one flow, and no heat stored in the pipe"),
        Scenario("ETOD5", linear, "linear: one loop temperature; no flows, pumps or losses"),
    ]


def direct_modes(case: Case) -> list[Scenario]:
    """Heating and cooling straight from the loop, each allowed or not."""
    keys = ("direct_heating", "direct_cooling")
    own = {f"building.{building.name}.{key}": None for building in case.building for key in keys}

    def allowing(heating: bool, cooling: bool) -> Case:
        site = {"stations.direct_heating": heating, "stations.direct_cooling": cooling}
        return changed(case, own | site)

    return [
        Scenario("none", allowing(False, False), "no direct mode"),
        Scenario("heating", allowing(True, False), "direct heating only", ("none",)),
        Scenario("cooling", allowing(False, True), "direct cooling only", ("none",)),
        Scenario("both", allowing(True, True), "both direct modes", ("heating", "cooling")),
    ]


# Qi's cases A to D, as multiples of A: the battery, the tank's power, and the tank's volume.
STORE_SIZES = {"A": (1, 1, 1), "B": (1.5, 1.5, 4 / 3), "C": (2, 2, 5 / 3), "D": (2.5, 2.5, 2)}


def storage_sizes(case: Case) -> list[Scenario]:
    """The case's battery and tank, and three larger pairs."""
    if not (case.battery or case.tank):
        raise InputError('the study "storage" needs a case with one battery or one tank')
    scenarios = []
    for name, (battery, power, volume) in STORE_SIZES.items():
        changes: dict[str, float] = {}
        parts = []
        if item := case.battery:
            keys = ("energy_kwh", "power_kw", "apparent_kva")
            changes |= {
                f"battery.{k}": battery * getattr(item, k) for k in keys if getattr(item, k)
            }
            parts.append(
                f"battery {battery * item.power_kw:g} kW, {battery * item.energy_kwh:g} kWh"
            )
        if tank := case.tank:
            changes |= {
                "tank.heat_kw": power * tank.heat_kw,
                "tank.volume_m3": volume * tank.volume_m3,
            }
            parts.append(f"tank {power * tank.heat_kw:g} kW, {volume * tank.volume_m3:.4g} m³")
        scenarios.append(Scenario(name, changed(case, changes), "; ".join(parts)))
    return scenarios


def confidences(case: Case) -> list[Scenario]:
    """The forecast taken as certain, reserves for some confidences, and errors known in advance."""
    certain = changed(case, {"uncertainty.confidence": None})
    levels = sorted({*CONFIDENCES, case.uncertainty.confidence or CONFIDENCES[0]})
    names = [CERTAIN, *(f"{100 * level:g}%" for level in levels)]
    scenarios = [Scenario(CERTAIN, certain, "the forecast is taken as certain", (names[1],))]
    for place, level in enumerate(levels, start=1):
        variant = changed(case, {"uncertainty.confidence": level})
        meaning = "the chance that the import limit, and the heat supply, hold in a step"
        scenarios.append(Scenario(names[place], variant, meaning, tuple(names[place + 1 :][:1])))
    return scenarios + [
        Scenario(name, variant, "", weight=weight) for name, variant, weight in outcomes(certain)
    ]


def hub_scenarios(case: Case) -> list[Scenario]:
    """Qi's five: heat from the CHP or the boiler, HVAC as recorded or scheduled, and stores."""
    stores = members(case, "tank", "battery")
    if not (members(case, "chp") and members(case, "boiler") and members(case, "room") and stores):
        raise InputError('the study "hub" needs a CHP, a boiler, a room, and a battery or a tank')
    edges_s = np.unique(
        np.concatenate([case.step_edges_s(d, case.dispatch_step_min) for d in case.days])
    )
    recorded: dict[str, Any] = {}
    for building in (item for item in case.building if item.room):
        load_kw = mean_over(building.plug_kw, edges_s) + building.room.unscheduled_kw(case, edges_s)
        recorded[f"building.{building.name}.plug_kw"] = Profile(edges_s, load_kw)
        recorded[f"building.{building.name}.room"] = None
    lossless = {
        f"{key.replace('/', '.')}.{way}_efficiency": 1.0
        for key in stores
        for way in ("charge", "discharge")
    }
    bare = ("tank", "battery")
    return [
        Scenario("S1", changed(case, recorded, ("boiler", *bare)), "CHP; HVAC as recorded"),
        Scenario("S2", changed(case, {}, ("chp", *bare)), "boiler; HVAC scheduled"),
        Scenario("S3", changed(case, {}, ("boiler", *bare)), "CHP; HVAC scheduled"),
        Scenario("S4", changed(case, lossless, ["boiler"]), "S3, with stores that convert freely"),
        Scenario("S5", changed(case, {}, ["boiler"]), "S3, with the stores as they are"),
    ]


def sharing(case: Case) -> list[Scenario]:
    """The links closed and open, with each ground model that the case has the keys for."""
    if not case.link:
        raise InputError('the study "sharing" needs hubs with a [[link]]')
    closed = {"link": [{"between": link.between} for link in case.link]}
    scenarios = []
    for model in case.ground.possible_models if case.ground else [""]:
        site = changed(case, {"ground.model": model} if model else {})
        alone, shared = (f"{word}, {model}".rstrip(", ") for word in ("alone", "shared"))
        scenarios += [
            Scenario(alone, changed(site, closed), "no hub helps another"),
            Scenario(shared, site, "power and heat pass over the links", (alone,)),
        ]
    return scenarios


STUDIES = {
    "strategies": strategies,
    "direct": direct_modes,
    "storage": storage_sizes,
    "confidence": confidences,
    "hub": hub_scenarios,
    "sharing": sharing,
}


def list_scenarios(case: Case, study: str | Mapping[str, Overrides]) -> list[Scenario]:
    """A published study by its name, or the case beside named sets of overrides."""
    if isinstance(study, str):
        if study not in STUDIES:
            raise InputError(f'"{study}" is not a study: choose from {", ".join(STUDIES)}')
        if case.loop is None and study in ("strategies", "direct"):
            raise InputError(f'the study "{study}" needs a case with a loop')
        return STUDIES[study](case)
    if BASELINE in study:
        raise InputError(f'a scenario cannot be named "{BASELINE}": that row is always there')
    scenarios = []
    changes: dict[str, Overrides] = {UNCHANGED: {}, **study}
    for name, overrides in changes.items():
        meaning = ", ".join(_describe(key, value) for key, value in overrides.items())
        try:
            scenarios.append(Scenario(name, changed(case, overrides), meaning or "as given"))
        except InputError as error:
            raise InputError(f'scenario "{name}": {error}') from None
    return scenarios


def _describe(key: str, value: Any) -> str:
    if value is None:
        return f"without {key}"
    return f"{key} = {value}" if isinstance(value, str | int | float) else f"another {key}"
