"""What sizing assumes of a CHP, unless the case says."""

from __future__ import annotations

from iceharvest.sizing.defaults import Costs, SiteLoads
from iceharvest.units.chp.keys import Chp


def costs(unit: Chp) -> Costs:
    """Table 5.1 of the thesis."""
    return Costs(fixed=125.0, per_size=500.0, upkeep_share=0.015, index=1.091)


def default_bound(unit: Chp, loads: SiteLoads) -> float:
    """All the power that the site can use or sell."""
    return loads.peak_power_kw
