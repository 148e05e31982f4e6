"""Checks solar, wind, the central heat pumps and the ground."""

from __future__ import annotations

import numpy as np

from iceharvest.case.ground import Ground, cop_line
from iceharvest.case.members import members
from iceharvest.case.renewables import available_kw
from iceharvest.core.profile import Floats
from iceharvest.verification.replay import LIMIT_TOLERANCE_K, Replay
from iceharvest.verification.stores import lift_power_kw

# These come from other libraries, whose later versions must not fail an earlier result.
WEATHER_TOLERANCE_SHARE = 1e-3
G_FUNCTION_TOLERANCE_K = 0.01


def check_sources(replay: Replay) -> None:
    """What the weather offers, each COP, and the borehole wall."""
    case, drawn_kw = replay.case, replay.optional("borefield/discharge_kw").copy()
    for key, unit in members(case, "solar", "wind").items():
        offered_kw = replay[f"{key}/available_kw"]
        tolerance_kw = replay.tolerance["kW"] + WEATHER_TOLERANCE_SHARE * (unit.power_kw or 0)
        expected_kw = available_kw(case, unit, replay.edges_s)
        replay.equal(f"{key} follows the weather", offered_kw, expected_kw, tolerance=tolerance_kw)
        replay.at_most(f"{key} gives what is available", replay[f"{key}/power_kw"], offered_kw)
    for key, pump in members(case, "heat_pump").items():
        heat_kw, power_kw = replay[f"{key}/heat_kw"], replay[f"{key}/power_kw"]
        if pump.cop is None:
            slope, intercept = cop_line(pump.supply_c)
            cop = slope * replay["ground/wall_c"] + intercept
            drawn_kw += heat_kw - power_kw
        else:
            cop = replay.mean(pump.cop)
        replay.equal(f"{key} COP", power_kw, heat_kw / cop)
        replay.at_most(f"{key} rating", heat_kw, pump.heat_kw)
    if case.ground:
        _check_ground(replay, case.ground, drawn_kw)


def _check_ground(replay: Replay, ground: Ground, drawn_kw: Floats) -> None:
    stored_kw, wall_c, field = replay.zeros, replay["ground/wall_c"], replay.case.borefield
    if field:
        charged_kw = replay["borefield/header_charge_kw"] + replay["borefield/loop_charge_kw"]
        stored_kw = charged_kw + lift_power_kw(replay, field)
    replay.equal("heat from the ground", replay["ground/drawn_kw"], drawn_kw)
    replay.equal("heat into the ground", replay["ground/stored_kw"], stored_kw)
    net_kw, (time_constants_h, gains_k_kw) = drawn_kw - stored_kw, ground.modes
    modes_k, expected_c = np.array(replay.initial.ground_k or ()), replay.zeros.copy()
    for step, hours in enumerate(replay.step_h):
        settled_k = gains_k_kw * net_kw[step]
        modes_k = settled_k + (modes_k - settled_k) * np.exp(-hours / time_constants_h)
        expected_c[step] = ground.undisturbed_c - modes_k.sum()
    tolerance_k = G_FUNCTION_TOLERANCE_K if ground.model == "g-function" else LIMIT_TOLERANCE_K
    replay.equal("borehole wall", wall_c, expected_c, "K", tolerance=tolerance_k)
    replay.at_most("coldest wall", ground.min_c, wall_c, "K", where=replay.carries(net_kw))
    if field:
        replay.at_most(
            "hottest wall", wall_c, field.temperature_c, "K", where=replay.carries(-net_kw)
        )
