"""What sizing assumes of a battery, unless the case says."""

from __future__ import annotations

from iceharvest.sizing.defaults import Costs, SiteLoads
from iceharvest.units.battery.keys import Battery


def costs(unit: Battery) -> Costs:
    """Table 5.1 of the thesis."""
    return Costs(fixed=40.72, per_size=170.7, upkeep_share=0.015, index=1.091)


def default_bound(unit: Battery, loads: SiteLoads) -> float:
    """A mean day's power."""
    return 24 * loads.mean_power_kw
