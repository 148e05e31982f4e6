"""Replays a room."""

from __future__ import annotations

import numpy as np

from iceharvest.core.state import held
from iceharvest.units.room.keys import Room
from iceharvest.verification.replay import Replay, earlier


def check(replay: Replay, key: str, room: Room) -> None:
    """Its heat balance, its comfort and its HVAC."""
    name, weather = key.partition("/")[2], replay.case.weather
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
