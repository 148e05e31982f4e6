"""Replays a solar array."""

from __future__ import annotations

from iceharvest.units.solar.keys import Solar
from iceharvest.verification.renewables import check_renewable
from iceharvest.verification.replay import Replay


def check(replay: Replay, key: str, unit: Solar) -> None:
    """Its power, against the weather."""
    check_renewable(replay, key, unit)
