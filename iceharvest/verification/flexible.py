"""Checks a building's room and appliances."""

from __future__ import annotations

import numpy as np

from iceharvest.case.flexible import Appliance, Room, Rule
from iceharvest.case.network import Building
from iceharvest.core.profile import Floats
from iceharvest.core.state import held
from iceharvest.verification.replay import Replay, earlier


def check_flexible(replay: Replay, building: Building) -> Floats:
    """Returns the power that they take."""
    power_kw = _check_room(replay, building.name, building.room) if building.room else replay.zeros
    for appliance in building.appliance:
        power_kw = power_kw + _check_appliance(replay, building.name, appliance)
    for rule in building.rule:
        _check_rule(replay, building.name, rule)
    return power_kw


def _check_room(replay: Replay, name: str, room: Room) -> Floats:
    key, weather = f"rooms/{name}", replay.case.weather
    air_c, outdoor_c = replay[f"{key}/air_c"], replay.mean(weather.air_c or 0.0)
    heating_kw, cooling_kw = replay[f"{key}/heating_power_kw"], replay[f"{key}/cooling_power_kw"]
    fresh_c = outdoor_c if room.ventilation_c is None else replay.mean(room.ventilation_c)
    net_kw = room.efficiency * (heating_kw - cooling_kw) + replay.mean(room.gains_kw)
    net_kw -= room.outdoor_kw_k * (air_c - outdoor_c) + room.ventilation_kw_k * (air_c - fresh_c)
    net_kw -= room.ground_kw_k * (air_c - replay.mean(weather.ground_c))
    rise_k = air_c - earlier(air_c, held(replay.initial, key))
    replay.balance("room balance", rise_k, room.capacity_kwh_k / replay.step_h, net_kw, name)
    band_c = replay.mean(room.min_c), replay.mean(room.max_c)
    replay.within("comfort", air_c, *band_c, "K", building=name)
    wrong_kw = {
        "heating": cooling_kw,
        "cooling": heating_kw,
        "both": np.minimum(heating_kw, cooling_kw),
    }
    replay.at_most("HVAC mode", wrong_kw[room.mode], 0.0, building=name)
    power_kw = heating_kw + cooling_kw
    replay.at_most("HVAC rating", power_kw, room.most_kw, building=name)
    if room.levels_kw:
        off_level_kw = np.abs(power_kw[:, None] - (0.0, *room.levels_kw)).min(axis=1)
        replay.at_most("HVAC level", off_level_kw, 0.0, building=name)
    return power_kw


def _check_appliance(replay: Replay, building: str, item: Appliance) -> Floats:
    key, name = f"appliances/{building}/{item.name}", item.name
    power_kw, on = replay[f"{key}/power_kw"], (replay[f"{key}/on"] > 0.5).astype(float)

    def daily(values: Floats) -> Floats:
        return np.add.reduceat(values, replay.first_steps)[replay.day_of_step]

    replay.equal(f"{name} is on or off", replay[f"{key}/on"], on, "", building=building)
    most_kw = item.power_kw * on
    replay.within(f"{name} power", power_kw, item.min_load * most_kw, most_kw, building=building)
    open_share = replay.mean(item.window(replay.case.timezone, replay.edges_s)[0])
    replay.at_most(f"{name} window", on, open_share, "", building=building)
    energy_kwh = daily(power_kw * replay.step_h)
    replay.equal(
        f"{name} daily energy", energy_kwh, item.power_kw * item.run_h, "kWh", building=building
    )
    if item.uninterrupted:
        before = earlier(on, 0.0)
        before[replay.first_steps] = 0
        replay.at_most(
            f"{name} starts once", daily((on > before).astype(float)), 1.0, "", building=building
        )
    return power_kw


def _check_rule(replay: Replay, building: str, rule: Rule) -> None:
    """In the source's form, where each rule forbids one value of (A + 1)·(B + 2)."""
    (cause, when_on), (effect, then_on) = rule.sides
    forbidden = (when_on + 1) * ((not then_on) + 2)
    starts_s, delay_s = replay.edges_s[:-1], round(3600 * rule.after_h)

    def status(name: str, later_s: int) -> Floats:
        steps = np.searchsorted(replay.edges_s, starts_s + later_s, side="right") - 1
        inside = steps.clip(0, len(starts_s) - 1)
        is_today = (steps == inside) & (replay.day_of_step[inside] == replay.day_of_step)
        return 1.0 * (is_today & (replay[f"appliances/{building}/{name}/on"][inside] > 0.5))

    broken = (status(cause, 0) + 1) * (status(effect, delay_s) + 2) == forbidden
    broken |= (status(cause, -delay_s) + 1) * (status(effect, 0) + 2) == forbidden
    replay.at_most(f"when {rule.when}, then {rule.then}", 1.0 * broken, 0.0, "", building=building)
