"""Replays a wind turbine."""

from __future__ import annotations

from iceharvest.units.wind.keys import Wind
from iceharvest.verification.renewables import check_renewable
from iceharvest.verification.replay import Replay


def check(replay: Replay, key: str, unit: Wind) -> None:
    """Its power, against the weather."""
    check_renewable(replay, key, unit)
