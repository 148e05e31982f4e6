"""Random variation that persists from step to step."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from iceharvest.core.profile import Floats
from iceharvest.examples.clock import step_h


def persistent_noise(
    times: pd.DatetimeIndex, memory_h: float, random: np.random.RandomState
) -> Floats:
    """First-order autoregressive noise of unit variance, whatever the step."""
    keep = np.exp(-step_h(times) / memory_h)
    shocks = random.standard_normal(len(times))
    shocks[1:] *= np.sqrt(1 - keep**2)
    return lfilter([1.0], [1.0, -keep], shocks)
