"""What a room and an appliance take when nothing schedules them."""

from __future__ import annotations

import numpy as np

from iceharvest.case.flexible import Appliance, Room
from iceharvest.case.site import Case
from iceharvest.core.profile import Floats, Profile, Seconds, mean_over

SIGNS = {"heating": (1,), "cooling": (-1,), "both": (1, -1)}


def surroundings(case: Case, room: Room, edges_s: Seconds) -> tuple[float, Floats]:
    """All its conductance, and the heat that it would gain in each step if it were at 0 °C."""
    air_c = case.weather.air_c or 0.0
    paths = (
        (room.outdoor_kw_k, air_c),
        (room.ground_kw_k, case.weather.ground_c),
        (room.ventilation_kw_k, air_c if room.ventilation_c is None else room.ventilation_c),
    )
    gain_kw = sum(kw_k * mean_over(outside_c, edges_s) for kw_k, outside_c in paths)
    return sum(kw_k for kw_k, _ in paths), gain_kw + mean_over(room.gains_kw, edges_s)


def usual_hvac_kw(case: Case, room: Room, edges_s: Seconds) -> Floats:
    """As recorded, or else the steady power, within the rating, that holds the band's middle."""
    if room.recorded_kw is not None:
        return mean_over(room.recorded_kw, edges_s)
    loss_kw_k, gain_kw = surroundings(case, room, edges_s)
    middle_c = (mean_over(room.min_c, edges_s) + mean_over(room.max_c, edges_s)) / 2
    needed_kw = np.multiply.outer(SIGNS[room.mode], loss_kw_k * middle_c - gain_kw).max(axis=0)
    return np.asarray(np.clip(needed_kw / room.efficiency, 0, room.most_kw))


def usual_appliance_kw(case: Case, appliance: Appliance, edges_s: Seconds) -> Floats:
    """Rated power from each day's first open minute. The edges must begin at a midnight."""
    window, days = appliance.window(case.timezone, edges_s)
    opened_min = np.cumsum(window.values) - window.values
    before_min = opened_min - opened_min[np.searchsorted(days, days)]
    running = window.values * np.clip(60 * appliance.run_h - before_min, 0, 1)
    return mean_over(Profile(window.edges_s, appliance.power_kw * running), edges_s)
