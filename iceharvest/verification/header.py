"""Checks the header and the main exchanger."""

from __future__ import annotations

import numpy as np

from iceharvest.case.members import ON_HEADER, kind_of, members
from iceharvest.case.network import Loop
from iceharvest.core.profile import Floats
from iceharvest.verification.branches import Branch
from iceharvest.verification.pumps import header_flows_kg_s
from iceharvest.verification.replay import LIMIT_TOLERANCE_K, WATER_KJ_KG_K, Replay
from iceharvest.verification.stores import discharge_power_kw


def check_heat_balance(replay: Replay, supplied_kw: Floats) -> None:
    """The units together give what the header supplies."""
    replay.equal("header balance", sum(unit_heats_kw(replay).values()), supplied_kw)


def check_header(replay: Replay, loop: Loop, loop_inlet_c: Floats) -> None:
    """Walk once round the header: flows, temperatures and pinches."""
    case, header = replay.case, replay.case.header
    flow_kg_s = replay["header/flow_kg_s"]
    rate_kw_k = flow_kg_s * WATER_KJ_KG_K
    replay.within("header flow", flow_kg_s, *header_flows_kg_s(header, loop), "kg/s")
    water_c = hottest_c = replay["header/return_c"]
    for unit, heat_kw in unit_heats_kw(replay).items():
        branch_kg_s = replay[f"header/{unit}_flow_kg_s"]
        branch = Branch(replay, f"{unit} branch", branch_kg_s, np.abs(heat_kw), water_c)
        branch.check_flow(flow_kg_s, 0.0, header.max_delta_k)
        gives, takes = heat_kw > 0, heat_kw < 0
        branch.check_room("outlet", header.max_c - water_c, gives)
        if tank := members(case, "tank").get(unit):
            above_k = water_c - tank.hot_c
            branch.check_room("discharging pinch", -above_k - header.pinch_k, gives)
            branch.check_room("charging pinch", above_k - header.pinch_k, takes)
        if unit == "borefield" and case.borefield:
            above_k = water_c - case.borefield.temperature_c
            branch.check_room("charging pinch", above_k - header.pinch_k, takes)
        water_c = water_c + heat_kw / rate_kw_k
        hottest_c = np.maximum(hottest_c, water_c)
    replay.at_most("header temperature", hottest_c, header.max_c, "K")
    rise_k = replay["header/supply_c"] - replay["header/return_c"]
    replay.balance("header mixing", rise_k, rate_kw_k, replay["loop/supplied_kw"])
    _check_exchanger(replay, loop, loop_inlet_c)


def unit_heats_kw(replay: Replay) -> dict[str, Floats]:
    """The heat that each unit gives to the header, in flow order."""
    case, heats_kw = replay.case, {}
    for key in members(case, *ON_HEADER):
        if kind_of(key) == "tank":
            heats_kw[key] = replay[f"{key}/discharge_kw"] - replay[f"{key}/charge_kw"]
        else:
            heats_kw[key] = replay[f"{key}/heat_kw"]
    if case.borefield:
        lifted_kw = replay["borefield/discharge_kw"] + discharge_power_kw(replay, case.borefield)
        heats_kw["borefield"] = lifted_kw - replay["borefield/header_charge_kw"]
    return heats_kw


def _check_exchanger(replay: Replay, loop: Loop, cold_c: Floats) -> None:
    header = replay.case.header
    heat_kw, hot_c = replay["loop/supplied_kw"], replay["header/supply_c"]
    replay.at_most("exchanger rating", heat_kw, loop.exchanger_kw)
    for circuit, inlet_c in (("header", hot_c), ("loop", cold_c)):
        flow_kg_s = replay[f"{circuit}/exchanger_flow_kg_s"]
        side = Branch(replay, f"exchanger's {circuit} side", flow_kg_s, heat_kw, inlet_c)
        side.check_flow(replay[f"{circuit}/flow_kg_s"], 0.0, header.max_delta_k)
        # In counter-flow, each outlet faces the other side's inlet.
        side.check_room("pinch", hot_c - cold_c - header.pinch_k)
    least_kg_s = np.minimum(
        replay["header/exchanger_flow_kg_s"], replay["loop/exchanger_flow_kg_s"]
    )
    ideal_kw = least_kg_s * WATER_KJ_KG_K * (hot_c - cold_c + LIMIT_TOLERANCE_K)
    most_kw = header.effectiveness * ideal_kw
    replay.at_most("exchanger effectiveness", heat_kw, most_kw, where=replay.carries(heat_kw))
