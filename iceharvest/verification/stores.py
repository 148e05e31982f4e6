"""The checks that stores share."""

from __future__ import annotations

import numpy as np

from iceharvest.case.families import Store
from iceharvest.core.profile import Floats
from iceharvest.core.state import held
from iceharvest.verification.replay import Replay, earlier


def check_energy(
    replay: Replay,
    name: str,
    inflow_kw: Floats,
    loss_per_h: float,
    lowest_kwh: float,
    highest_kwh: float,
) -> None:
    """The balance of a level, and its range."""
    energy_kwh = replay[f"{name}/energy_kwh"]
    before_kwh = earlier(energy_kwh, held(replay.initial, name))
    expected_kwh = before_kwh * (1 - loss_per_h) ** replay.step_h + inflow_kw * replay.step_h
    replay.equal(f"{name} balance", energy_kwh, expected_kwh, "kWh")
    replay.within(f"{name} capacity", energy_kwh, lowest_kwh, highest_kwh, "kWh")


def check_short_store(
    replay: Replay,
    key: str,
    store: Store,
    rating_kw: float,
    capacity_kwh: float,
    lost_kw: Floats,
) -> None:
    """The same with ratings and exclusions, for a store with `charge_kw` and `discharge_kw`."""
    charge_kw, discharge_kw = replay[f"{key}/charge_kw"], replay[f"{key}/discharge_kw"]
    drawn_kw = discharge_kw / store.discharge_efficiency
    inflow_kw = charge_kw * store.charge_efficiency - drawn_kw - lost_kw
    range_kwh = store.min_soc * capacity_kwh, store.max_soc * capacity_kwh
    check_energy(replay, key, inflow_kw, store.loss_per_h, *range_kwh)
    replay.at_most(f"{key} rating", np.maximum(charge_kw, discharge_kw), rating_kw)
    replay.at_most(f"{key} exclusion", np.minimum(charge_kw, discharge_kw), 0.0)
    if store.full_rate:
        flow_kw = charge_kw + drawn_kw
        replay.at_most(f"{key} full rate", np.minimum(flow_kw, np.abs(flow_kw - rating_kw)), 0.0)
