"""The carbon dioxide of the gas that a site burns and the power that it buys."""

from __future__ import annotations

import numpy as np

from iceharvest.case.site import Case
from iceharvest.core.profile import Floats, Seconds, mean_over


def emissions_kg(case: Case, edges_s: Seconds, gas_kw: Floats, import_kw: Floats) -> float:
    """The total over the steps between the edges. Exports earn no credit."""
    rate_kg_h = gas_kw * mean_over(case.emissions.gas_kg_per_kwh, edges_s)
    rate_kg_h += import_kw * mean_over(case.emissions.grid_kg_per_kwh, edges_s)
    return float(rate_kg_h @ np.diff(edges_s) / 3600)
