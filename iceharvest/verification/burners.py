"""Checks the CHP and the boiler."""

from __future__ import annotations

import numpy as np

from iceharvest.case.equipment import Burner
from iceharvest.case.profile import Floats
from iceharvest.plant.state import UnitState
from iceharvest.verification.replay import Replay, earlier

OUTPUT = {"chp": "chp/power_kw", "boiler": "boiler/heat_kw"}


def check_burners(replay: Replay) -> None:
    """Fuel, heat, load limits, ramps and minimum times."""
    if chp := replay.case.chp:
        _check_commitment(replay, "chp", chp, chp.power_kw)
        power_kw, fuel_kw = replay["chp/power_kw"], replay["chp/fuel_kw"]
        constant, linear, square = chp.part_load_curve
        part = power_kw / chp.power_kw
        efficiency = chp.efficiency * (constant + linear * part + square * part**2)
        # A curve need not be positive below the minimum load, where only zero output is valid.
        needed_kw = np.where(efficiency > 0, power_kw / efficiency, 0.0)
        replay.equal("chp fuel", fuel_kw, needed_kw)
        recoverable_kw = (fuel_kw - power_kw) * chp.heat_recovery
        jacket_kw = chp.jacket_share * recoverable_kw
        replay.within("chp heat", replay["chp/heat_kw"], jacket_kw, recoverable_kw)
    if boiler := replay.case.boiler:
        _check_commitment(replay, "boiler", boiler, boiler.heat_kw)
        needed_kw = replay["boiler/heat_kw"] / boiler.efficiency
        replay.equal("boiler fuel", replay["boiler/fuel_kw"], needed_kw)


def status(replay: Replay, name: str) -> Floats:
    """1 in the steps in which a unit is on, else 0."""
    return (replay[f"{name}/on"] > 0.5).astype(np.float64)


def switches(replay: Replay, name: str) -> Floats:
    """1 in the step of a start, -1 in the first step after a stop, else 0."""
    on = status(replay, name)
    return on - earlier(on, getattr(replay.initial, name).on)


def hours_in_status(replay: Replay, name: str) -> Floats:
    """How long a unit has been on, or off, at the end of each step."""
    elapsed_h = (replay.edges_s - replay.edges_s[0]) / 3600
    at_first_h = -getattr(replay.initial, name).hours_in_status
    since_h = np.where(switches(replay, name) != 0, elapsed_h[:-1], at_first_h)
    return elapsed_h[1:] - np.maximum.accumulate(since_h)


def _check_commitment(replay: Replay, name: str, unit: Burner, rating_kw: float) -> None:
    initial: UnitState = getattr(replay.initial, name)
    on, switch, output_kw = status(replay, name), switches(replay, name), replay[OUTPUT[name]]
    replay.equal(f"{name} is on or off", replay[f"{name}/on"], on, "")
    replay.within(f"{name} output", output_kw, unit.min_load * rating_kw * on, rating_kw * on)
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
