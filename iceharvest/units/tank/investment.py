"""What sizing assumes of a tank, unless the case says."""

from __future__ import annotations

from iceharvest.sizing.defaults import Costs, SiteLoads
from iceharvest.units.tank.keys import Tank


def costs(unit: Tank) -> Costs:
    """Table 5.1 of the thesis."""
    return Costs(fixed=125.0, per_size=156.3, upkeep_share=0.015, index=1.091)


def default_bound(unit: Tank, loads: SiteLoads) -> float:
    """A day of the peak heating, or of a CHP's heat."""
    return 24 * max(loads.peak_heating_kw, loads.mean_power_kw) * unit.volume_m3 / unit.capacity_kwh
