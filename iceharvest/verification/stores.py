"""Checks the tank, the battery and the borefield."""

from __future__ import annotations

import numpy as np

from iceharvest.case.equipment import Battery, Borefield, Tank
from iceharvest.case.profile import Floats
from iceharvest.verification.replay import WATER_KG_M3, WATER_KJ_KG_K, Replay, earlier


def check_stores(replay: Replay) -> None:
    """Energy balances, capacities, power limits and exclusions."""
    if tank := replay.case.tank:
        _check_tank(replay, tank)
    if battery := replay.case.battery:
        _check_battery(replay, battery)
    if borefield := replay.case.borefield:
        _check_borefield(replay, borefield)


def discharge_power_kw(replay: Replay, borefield: Borefield) -> Floats:
    """The electricity that lifts ground heat to the header."""
    return replay["borefield/discharge_kw"] / (borefield.discharge_cop - 1)


def lift_power_kw(replay: Replay, borefield: Borefield) -> Floats:
    """The electricity that lifts loop heat into the ground."""
    return replay["borefield/power_kw"] - discharge_power_kw(replay, borefield)


def _check_energy(
    replay: Replay,
    name: str,
    inflow_kw: Floats,
    loss_per_h: float,
    lowest_kwh: float,
    highest_kwh: float,
) -> None:
    energy_kwh = replay[f"{name}/energy_kwh"]
    before_kwh = earlier(energy_kwh, getattr(replay.initial, f"{name}_kwh"))
    expected_kwh = before_kwh * (1 - loss_per_h) ** replay.step_h + inflow_kw * replay.step_h
    replay.equal(f"{name} balance", energy_kwh, expected_kwh, "kWh")
    replay.within(f"{name} capacity", energy_kwh, lowest_kwh, highest_kwh, "kWh")


def _check_one_way(replay: Replay, name: str, rating_kw: float) -> None:
    charge_kw, discharge_kw = replay[f"{name}/charge_kw"], replay[f"{name}/discharge_kw"]
    replay.at_most(f"{name} rating", np.maximum(charge_kw, discharge_kw), rating_kw)
    replay.at_most(f"{name} exclusion", np.minimum(charge_kw, discharge_kw), 0.0)


def _check_tank(replay: Replay, tank: Tank) -> None:
    kwh_m3 = WATER_KG_M3 * WATER_KJ_KG_K * (tank.hot_c - tank.cold_c) / 3600
    capacity_kwh = tank.volume_m3 * kwh_m3
    mixing_kw, energy_kwh = replay["tank/mixing_loss_kw"], replay["tank/energy_kwh"]
    inflow_kw = replay["tank/charge_kw"] - replay["tank/discharge_kw"] - mixing_kw
    _check_energy(replay, "tank", inflow_kw, tank.loss_per_h, 0.0, capacity_kwh)
    _check_one_way(replay, "tank", tank.heat_kw)
    ends_kwh = np.stack([earlier(energy_kwh, replay.initial.tank_kwh), energy_kwh])
    margin_kwh = replay.tolerance["kWh"]
    stays = (ends_kwh <= margin_kwh).all(0) | (ends_kwh >= capacity_kwh - margin_kwh).all(0)
    # Within the tolerance of empty or full, the tank may also be just partly charged.
    error_kw = np.abs(mixing_kw - tank.mixing_m3_h * kwh_m3)
    error_kw = np.where(stays, np.minimum(error_kw, np.abs(mixing_kw)), error_kw)
    replay.at_most("tank mixing loss", error_kw, 0.0)


def _check_battery(replay: Replay, battery: Battery) -> None:
    inflow_kw = (
        replay["battery/charge_kw"] * battery.charge_efficiency
        - replay["battery/discharge_kw"] / battery.discharge_efficiency
    )
    lowest_kwh, highest_kwh = (
        share * battery.energy_kwh for share in (battery.min_soc, battery.max_soc)
    )
    _check_energy(replay, "battery", inflow_kw, 0.0, lowest_kwh, highest_kwh)
    _check_one_way(replay, "battery", battery.power_kw)


def _check_borefield(replay: Replay, borefield: Borefield) -> None:
    header_kw, loop_kw = replay["borefield/header_charge_kw"], replay["borefield/loop_charge_kw"]
    discharge_kw, lift_kw = replay["borefield/discharge_kw"], lift_power_kw(replay, borefield)
    stored_kw = header_kw + loop_kw + lift_kw
    inflow_kw = (
        stored_kw * borefield.charge_efficiency - discharge_kw / borefield.discharge_efficiency
    )
    _check_energy(replay, "borefield", inflow_kw, borefield.loss_per_h, 0.0, borefield.energy_kwh)
    replay.at_most("borefield charge rating", stored_kw, borefield.charge_kw)
    replay.at_most("borefield discharge rating", discharge_kw, borefield.discharge_kw)
    replay.at_most("borefield takes only CHP heat", header_kw, replay.optional("chp/heat_kw"))
    most_stored_kw = np.maximum.reduceat(stored_kw, replay.first_steps)[replay.day_of_step]
    replay.at_most("borefield daily exclusion", np.minimum(most_stored_kw, discharge_kw), 0.0)
    if not replay.case.loop:
        replay.equal("borefield charge without a loop", np.abs(loop_kw) + np.abs(lift_kw), 0.0)
    elif borefield.only_harvested_heat:
        harvested_kw = replay["buildings/harvested_kw"].sum(1) if replay.case.building else 0.0
        taken_kw = loop_kw + replay.optional("tower/heat_kw")
        replay.at_most("borefield takes only harvested heat", taken_kw, harvested_kw)
