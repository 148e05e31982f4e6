"""The check that solar and wind share."""

from __future__ import annotations

from iceharvest.case.families import Renewable
from iceharvest.verification.replay import Replay

# The offer comes from pvlib, whose later versions must not fail an earlier result.
WEATHER_TOLERANCE_SHARE = 1e-3


def check_renewable(replay: Replay, key: str, unit: Renewable) -> None:
    """It gives no more than the weather makes available."""
    offered_kw = replay[f"{key}/available_kw"]
    tolerance_kw = replay.tolerance["kW"] + WEATHER_TOLERANCE_SHARE * (unit.power_kw or 0)
    expected_kw = unit.inputs(replay.case, replay.edges_s)["available_kw"]
    replay.equal(f"{key} follows the weather", offered_kw, expected_kw, tolerance=tolerance_kw)
    replay.at_most(f"{key} gives what is available", replay[f"{key}/power_kw"], offered_kw)
