"""A forecast that is wrong in a known way."""

from __future__ import annotations

import numpy as np

from iceharvest.case.site import ONE_DAY, Case
from iceharvest.chance.errors import Errors
from iceharvest.chance.information import KINDS
from iceharvest.core.profile import Profile, mean_over

STEP_S = 900
# However large the error, a load is at least this share of its forecast.
LEAST_SHARE = 0.2


def synthetic_forecast(truth: Case, seed: int) -> Case:
    """The case with loads that miss the true ones as its `[uncertainty]` says, at every lead."""
    days, keys = truth.days, truth.uncertainty
    first_s, end_s = truth.midnight_s(days[0]), truth.midnight_s(days[-1] + ONE_DAY)
    edges_s = np.append(np.arange(first_s, end_s, STEP_S), end_s)
    errors = Errors.of(keys).paths(
        np.random.default_rng([seed, days[0].toordinal()]),
        len(KINDS) * len(truth.building),
        len(edges_s) - 1,
        float(np.exp(-STEP_S / 3600 / keys.memory_h)),
    )
    shares = iter(np.maximum(1 + errors, LEAST_SHARE))
    buildings = []
    for building in truth.building:
        loads = {}
        for names in KINDS.values():
            share = next(shares)
            for name in names:
                loads[name] = Profile(edges_s, mean_over(getattr(building, name), edges_s) / share)
        buildings.append(building.model_copy(update=loads))
    return truth.model_copy(update={"building": tuple(buildings)})
