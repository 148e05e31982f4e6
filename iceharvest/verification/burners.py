"""Checks the CHP and the boiler."""

from __future__ import annotations

import numpy as np

from iceharvest.case.equipment import Boiler, Chp
from iceharvest.case.members import members
from iceharvest.core.profile import Floats
from iceharvest.core.state import UnitState, held
from iceharvest.verification.replay import Replay, earlier


def check_burners(replay: Replay) -> None:
    """Fuel, heat, load limits, ramps and minimum times."""
    for key, chp in members(replay.case, "chp").items():
        _check_commitment(replay, key, chp)
        made_kw = (_check_corners if chp.corners else _check_curve)(replay, key, chp)
        recoverable_kw = made_kw * chp.heat_recovery
        jacket_kw = chp.jacket_share * recoverable_kw
        replay.within(f"{key} heat", replay[f"{key}/heat_kw"], jacket_kw, recoverable_kw)
    for key, boiler in members(replay.case, "boiler").items():
        _check_commitment(replay, key, boiler)
        rated_fuel_kw = boiler.heat_kw / (boiler.efficiency - boiler.standing_loss)
        lost_kw = boiler.standing_loss * rated_fuel_kw * status(replay, key)
        needed_kw = (replay[f"{key}/heat_kw"] + lost_kw) / boiler.efficiency
        replay.equal(f"{key} fuel", replay[f"{key}/fuel_kw"], needed_kw)


def _check_curve(replay: Replay, key: str, chp: Chp) -> Floats:
    """Returns the heat that it makes."""
    power_kw, fuel_kw = replay[f"{key}/power_kw"], replay[f"{key}/fuel_kw"]
    constant, linear, square = chp.part_load_curve
    part = power_kw / chp.power_kw
    efficiency = chp.efficiency * (constant + linear * part + square * part**2)
    # A curve need not be positive below the minimum load, where only zero output is valid.
    needed_kw = np.where(efficiency > 0, power_kw / efficiency, 0.0)
    replay.equal(f"{key} fuel", fuel_kw, needed_kw)
    return fuel_kw - power_kw


def _check_corners(replay: Replay, key: str, chp: Chp) -> Floats:
    """Returns the heat that it makes."""
    shares = np.array([replay[f"{key}/corner_{k + 1}_share"] for k in range(len(chp.corners))])
    error = np.maximum(np.abs(shares.sum(0) - status(replay, key)), -shares.min(0))
    replay.at_most(f"{key} is a mix of its corners", error * chp.power_kw, 0.0)
    points = np.array([(item.power_kw, item.heat_kw, item.fuel_kw) for item in chp.corners])
    power_kw, heat_kw, fuel_kw = points.T @ shares
    replay.equal(f"{key} power", replay[f"{key}/power_kw"], power_kw)
    replay.equal(f"{key} fuel", replay[f"{key}/fuel_kw"], fuel_kw)
    return np.asarray(heat_kw)


def status(replay: Replay, name: str) -> Floats:
    """1 in the steps in which a unit is on, else 0."""
    return (replay[f"{name}/on"] > 0.5).astype(np.float64)


def switches(replay: Replay, name: str) -> Floats:
    """1 in the step of a start, -1 in the first step after a stop, else 0."""
    on = status(replay, name)
    return on - earlier(on, held(replay.initial, name).on)


def hours_in_status(replay: Replay, name: str) -> Floats:
    """How long a unit has been on, or off, at the end of each step."""
    elapsed_h = (replay.edges_s - replay.edges_s[0]) / 3600
    at_first_h = -held(replay.initial, name).hours_in_status
    since_h = np.where(switches(replay, name) != 0, elapsed_h[:-1], at_first_h)
    return elapsed_h[1:] - np.maximum.accumulate(since_h)


def _check_commitment(replay: Replay, name: str, unit: Chp | Boiler) -> None:
    rating_kw, output = unit.rated_kw, f"{name}/{unit.output}"
    initial: UnitState = held(replay.initial, name)
    on, switch, output_kw = status(replay, name), switches(replay, name), replay[output]
    replay.equal(f"{name} is on or off", replay[f"{name}/on"], on, "")
    replay.within(f"{name} output", output_kw, unit.min_load * rating_kw * on, rating_kw * on)
    if unit.must_run:
        replay.equal(
            f"{name} never stops", on, 1.0, "", where=(replay.day_of_step > 0) | initial.available
        )
    held_h = earlier(hours_in_status(replay, name), initial.hours_in_status)
    replay.at_most(f"{name} minimum run", unit.min_up_h, held_h, "h", where=switch < 0)
    replay.at_most(f"{name} minimum rest", unit.min_down_h, held_h, "h", where=switch > 0)
    if unit.ramp_per_h is None:
        return
    before_kw = earlier(output_kw, initial.output_kw)
    ramp_kw = unit.ramp_per_h * rating_kw * replay.step_h
    jump_kw = np.maximum(unit.min_load * rating_kw, ramp_kw)
    running = (on > 0) & (switch == 0)
    replay.at_most(f"{name} ramp", np.abs(output_kw - before_kw), ramp_kw, where=running)
    replay.at_most(f"{name} ramp at a start", output_kw, jump_kw, where=switch > 0)
    replay.at_most(f"{name} ramp at a stop", before_kw, jump_kw, where=switch < 0)
