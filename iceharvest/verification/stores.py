"""Checks the tank, the battery and the borefield."""

from __future__ import annotations

import numpy as np

from iceharvest.case.equipment import Battery, Borefield, Tank
from iceharvest.case.ground import HEADER_SUPPLY_C, cop_line
from iceharvest.case.members import members
from iceharvest.core.profile import Floats
from iceharvest.core.state import held
from iceharvest.verification.replay import Replay, earlier


def check_stores(replay: Replay) -> None:
    """Energy balances, capacities, power limits and exclusions."""
    for key, tank in members(replay.case, "tank").items():
        _check_tank(replay, key, tank)
    for key, battery in members(replay.case, "battery").items():
        _check_battery(replay, key, battery)
    if borefield := replay.case.borefield:
        _check_borefield(replay, borefield)


def discharge_power_kw(replay: Replay, borefield: Borefield) -> Floats:
    """The electricity that lifts ground heat to the header."""
    cop = borefield.discharge_cop + replay.zeros
    if ground := replay.case.ground:
        cop += cop_line(HEADER_SUPPLY_C)[0] * (replay["ground/wall_c"] - ground.undisturbed_c)
    return replay["borefield/discharge_kw"] / (cop - 1)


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
    before_kwh = earlier(energy_kwh, held(replay.initial, name))
    expected_kwh = before_kwh * (1 - loss_per_h) ** replay.step_h + inflow_kw * replay.step_h
    replay.equal(f"{name} balance", energy_kwh, expected_kwh, "kWh")
    replay.within(f"{name} capacity", energy_kwh, lowest_kwh, highest_kwh, "kWh")


def _check_short_store(
    replay: Replay,
    key: str,
    store: Tank | Battery,
    rating_kw: float,
    capacity_kwh: float,
    lost_kw: Floats,
) -> None:
    charge_kw, discharge_kw = replay[f"{key}/charge_kw"], replay[f"{key}/discharge_kw"]
    drawn_kw = discharge_kw / store.discharge_efficiency
    inflow_kw = charge_kw * store.charge_efficiency - drawn_kw - lost_kw
    range_kwh = store.min_soc * capacity_kwh, store.max_soc * capacity_kwh
    _check_energy(replay, key, inflow_kw, store.loss_per_h, *range_kwh)
    replay.at_most(f"{key} rating", np.maximum(charge_kw, discharge_kw), rating_kw)
    replay.at_most(f"{key} exclusion", np.minimum(charge_kw, discharge_kw), 0.0)
    if store.full_rate:
        flow_kw = charge_kw + drawn_kw
        replay.at_most(f"{key} full rate", np.minimum(flow_kw, np.abs(flow_kw - rating_kw)), 0.0)


def _check_tank(replay: Replay, key: str, tank: Tank) -> None:
    kwh_m3 = tank.water_kj_m3_k * (tank.hot_c - tank.cold_c) / 3600
    capacity_kwh = tank.volume_m3 * kwh_m3
    mixing_kw, energy_kwh = replay[f"{key}/mixing_loss_kw"], replay[f"{key}/energy_kwh"]
    _check_short_store(replay, key, tank, tank.heat_kw, capacity_kwh, mixing_kw)
    ends_kwh = np.stack([earlier(energy_kwh, held(replay.initial, key)), energy_kwh])
    margin_kwh = replay.tolerance["kWh"]
    stays = (ends_kwh <= margin_kwh).all(0) | (ends_kwh >= capacity_kwh - margin_kwh).all(0)
    # Within the tolerance of empty or full, the tank may also be just partly charged.
    error_kw = np.abs(mixing_kw - tank.mixing_m3_h * kwh_m3)
    error_kw = np.where(stays, np.minimum(error_kw, np.abs(mixing_kw)), error_kw)
    replay.at_most(f"{key} mixing loss", error_kw, 0.0)


def _check_battery(replay: Replay, key: str, battery: Battery) -> None:
    _check_short_store(replay, key, battery, battery.power_kw, battery.energy_kwh, replay.zeros)
    if (wear := battery.wear) is None:
        return
    end = replay[f"{key}/energy_kwh"] / battery.energy_kwh
    fall = (
        replay[f"{key}/discharge_kw"]
        * replay.step_h
        / battery.discharge_efficiency
        / battery.energy_kwh
    )
    if wear.model == "cycles":
        d = min(battery.power_kw / battery.energy_kwh, 1)
        used = fall / (1e5 * (1.06 * d**4 - 2.80 * d**3 + 2.66 * d**2 - 1.07 * d + 0.17))
        used += np.maximum(1.59e-5 * end - 6.41e-6, 0) * replay.step_h / (0.2 * 15 * 365 * 24)
    else:
        low, high = np.maximum(end, 0.5), np.maximum(end + fall, 0.5)
        weighted = 1.3 * (fall - (high - low)) + (high - low) * (2.05 - 1.5 * (low + high) / 2)
        used = weighted * (fall if wear.model == "throughput-printed" else 1) / wear.life_cycles
    expected = used * wear.cost_per_kwh * battery.energy_kwh
    tolerance = 1e-6 + 1e-6 * np.abs(expected)
    replay.equal(
        f"{key} wear",
        replay[f"{key}/wear_cost"],
        expected,
        replay.case.currency,
        tolerance=tolerance,
    )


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
