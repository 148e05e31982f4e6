"""Checks that the states kept with each day are those of the series."""

from __future__ import annotations

from collections.abc import Callable
from operator import attrgetter

import numpy as np

from iceharvest.case.profile import Floats
from iceharvest.plant.state import State
from iceharvest.verification.burners import OUTPUT, hours_in_status, status
from iceharvest.verification.loop import pipe_temperatures_c
from iceharvest.verification.replay import Replay


def check_states(replay: Replay, peaks_kw: Floats) -> None:
    """Each day ends in its final state, and the next day begins there."""
    case = replay.case
    for name in ("tank", "battery", "borefield"):
        if getattr(case, name):
            _compare(replay, f"{name}_kwh", replay[f"{name}/energy_kwh"], "kWh")
    for name, output in OUTPUT.items():
        if getattr(case, name):
            _compare(replay, f"{name}.on", status(replay, name), "")
            _compare(replay, f"{name}.hours_in_status", hours_in_status(replay, name), "h")
            _compare(replay, f"{name}.output_kw", replay[output], "kW")
    if case.loop:
        _compare(replay, "flow_kg_s", replay["loop/flow_kg_s"], "kg/s")
        _compare(replay, "loop_c", np.transpose(pipe_temperatures_c(replay)), "K")
    if case.tariff.demand_per_kw:
        _compare(replay, "month_peak_kw", peaks_kw[replay.day_of_step], "kW")


def _compare(replay: Replay, key: str, series: Floats, unit: str) -> None:
    read = attrgetter(key)
    ends = series[replay.last_steps]
    final, initial = replay.zeros.copy(), replay.zeros.copy()
    for number, day in enumerate(replay.days):
        final[replay.last_steps[number]] = _distance(read, day.final_state, ends[number])
        # A new month starts from no peak, whatever the state says.
        if number and not (key == "month_peak_kw" and day.date.day == 1):
            distance = _distance(read, day.initial_state, ends[number - 1])
            initial[replay.first_steps[number]] = distance
    replay.at_most(f"final state {key}", final, 0.0, unit)
    replay.at_most(f"initial state {key}", initial, 0.0, unit)


def _distance(read: Callable[[State], object], state: State, actual: Floats) -> float:
    """NaN, which fails any check, where the state has no such value."""
    try:
        return float(np.abs(np.array(read(state), dtype=np.float64) - actual).max())
    except (AttributeError, ValueError):
        return np.nan
