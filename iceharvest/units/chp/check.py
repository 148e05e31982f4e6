"""Replays a CHP."""

from __future__ import annotations

import numpy as np

from iceharvest.core.profile import Floats
from iceharvest.units.chp.keys import Chp
from iceharvest.verification.commitment import check_commitment, status
from iceharvest.verification.replay import Replay


def check(replay: Replay, key: str, chp: Chp) -> None:
    """Its status, fuel and heat."""
    check_commitment(replay, key, chp)
    made_kw = (_check_corners if chp.corners else _check_curve)(replay, key, chp)
    recoverable_kw = made_kw * chp.heat_recovery
    jacket_kw = chp.jacket_share * recoverable_kw
    replay.within(f"{key} heat", replay[f"{key}/heat_kw"], jacket_kw, recoverable_kw)
    replay.headroom.append((recoverable_kw - replay[f"{key}/heat_kw"], 0.0))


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
