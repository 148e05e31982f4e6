"""A building's loads, from the weather and its occupancy."""

from __future__ import annotations

import numpy as np
import pandas as pd

from iceharvest.core.profile import Floats
from iceharvest.examples.buildings import Archetype
from iceharvest.examples.clock import step_h
from iceharvest.examples.noise import persistent_noise

THERMAL_LAG_H = 3.0
NOISE_SHARE = 0.04
NOISE_MEMORY_H = 2.0
REFRIGERATION_RISE_PER_K = 0.006


def building_loads(
    building: Archetype, dry_bulb_c: pd.Series, random: np.random.RandomState
) -> pd.DataFrame:
    """Columns such as `library_heating_kw`. A load that is always zero has none."""
    times = pd.DatetimeIndex(dry_bulb_c.index)
    activity = building.occupancy.at(times)
    # The building's mass delays the weather.
    felt_c = dry_bulb_c.ewm(alpha=1 - np.exp(-step_h(times) / THERMAL_LAG_H)).mean().to_numpy()
    cold_k = np.maximum(building.heating_below_c - felt_c, 0)
    warm_k = np.maximum(felt_c - building.cooling_above_c, 0)

    def by_activity(idle: float, busiest: float) -> Floats:
        return idle + (busiest - idle) * activity

    # Ventilation and set-back make a busy building more sensitive to the weather.
    space_heating_kw = building.heating_kw_per_k * cold_k * by_activity(0.9, 1.2)
    space_cooling_kw = building.cooling_kw_per_k * warm_k * by_activity(0.6, 1.2)
    refrigeration_factor = 1 + REFRIGERATION_RISE_PER_K * (felt_c - 10)
    loads = {
        "heating_kw": space_heating_kw + by_activity(*building.hot_water_kw),
        "cooling_kw": space_cooling_kw + by_activity(*building.interior_cooling_kw),
        "plug_kw": by_activity(*building.plug_kw),
        "refrigeration_kw": by_activity(*building.refrigeration_kw) * refrigeration_factor,
    }
    table = pd.DataFrame(index=times)
    for key, load_kw in loads.items():
        if load_kw.any():
            noise = persistent_noise(times, NOISE_MEMORY_H, random)
            table[f"{building.name}_{key}"] = load_kw * np.exp(NOISE_SHARE * noise)
    return table
