"""A case's series, as means over the steps of one window."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from iceharvest.case.site import Case
from iceharvest.core.profile import Floats, Seconds, mean_over


@dataclass(frozen=True)
class Inputs:
    """Loads are [step, building]; everything else is [step]."""

    edges_s: Seconds
    step_h: Floats
    heating_kw: Floats
    cooling_kw: Floats
    """What the cooling equipment must remove: on a loop, refrigeration's waste heat too."""
    plug_kw: Floats
    wet_bulb_c: Floats
    ground_c: Floats
    gas_per_kwh: Floats
    """With the carbon tax."""
    import_per_kwh: Floats
    export_per_kwh: Floats
    water_per_m3: Floats
    gas_kg_per_kwh: Floats
    grid_kg_per_kwh: Floats
    marginal_kg_per_kwh: Floats

    def emissions_kg(self, gas_kw: Any, import_kw: Any) -> Any:
        """The total, with the plug load at the grid's average and the rest at its marginal factor.

        The powers may be numbers or Pyomo expressions.
        """
        plug_kg_h = (self.grid_kg_per_kwh - self.marginal_kg_per_kwh) * self.plug_kw.sum(axis=1)
        factors = self.step_h[:, None] * np.c_[self.gas_kg_per_kwh, self.marginal_kg_per_kwh]
        return float(self.step_h @ plug_kg_h) + sum(
            gas * gas_kw[t] + bought * import_kw[t]
            for t, (gas, bought) in enumerate(factors.tolist())
        )


def resample(case: Case, edges_s: Seconds) -> Inputs:
    """The case's inputs on the steps between these edges."""

    def loads_kw(key: str) -> Floats:
        columns = [mean_over(getattr(building, key), edges_s) for building in case.building]
        return np.array(columns).reshape(len(columns), len(edges_s) - 1).T

    tariff, weather = case.tariff, case.weather
    waste_factor = [1 + 1 / item.refrigeration_cop if case.loop else 0 for item in case.building]
    import_price = mean_over(case.import_price(int(edges_s[0]), int(edges_s[-1])), edges_s)
    return Inputs(
        edges_s=edges_s,
        step_h=np.diff(edges_s) / 3600,
        heating_kw=loads_kw("heating_kw"),
        cooling_kw=loads_kw("cooling_kw") + loads_kw("refrigeration_kw") * waste_factor,
        plug_kw=loads_kw("plug_kw"),
        wet_bulb_c=mean_over(weather.wet_bulb_c or 0.0, edges_s),
        ground_c=mean_over(weather.ground_c, edges_s),
        gas_per_kwh=mean_over(tariff.gas_per_kwh, edges_s)
        + mean_over(tariff.carbon_tax_per_kwh, edges_s),
        import_per_kwh=import_price,
        export_per_kwh=mean_over(tariff.export_per_kwh, edges_s)
        + tariff.export_share * import_price,
        water_per_m3=mean_over(tariff.water_per_m3, edges_s),
        gas_kg_per_kwh=mean_over(case.emissions.gas_kg_per_kwh, edges_s),
        grid_kg_per_kwh=mean_over(case.emissions.grid_kg_per_kwh, edges_s),
        marginal_kg_per_kwh=mean_over(case.emissions.marginal_kg_per_kwh, edges_s),
    )
