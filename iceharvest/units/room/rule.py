"""A room's thermostat, and its stepped HVAC in a dispatch from a measured temperature."""

from __future__ import annotations

from typing import Any

import numpy as np

from iceharvest.control.decision import Decision, Outlook
from iceharvest.control.unit_rule import UnitRule
from iceharvest.core.series import Series
from iceharvest.core.state import State, held
from iceharvest.plant.inputs import Inputs
from iceharvest.units.room.keys import SIGNS

# The thermostat aims this far inside the band, and this long before the band narrows.
MARGIN_K = 0.25
LEAD_MIN = 120
ROUNDING_K = 1e-7


class Thermostat(UnitRule):
    """It uses the least power that keeps the air within the band."""

    @property
    def _levels_kw(self) -> list[float]:
        """Heating is positive. For HVAC that modulates, the ends of its range."""
        powers_kw = self.unit.levels_kw or (self.unit.power_kw,)
        return sorted([0.0, *(sign * kw for sign in SIGNS[self.unit.mode] for kw in powers_kw)])

    def _response(self, air_c: float, gain_kw: float, hours: float) -> tuple[float, float]:
        """The air after a step with the HVAC off, and what each kW adds to it."""
        inertia_kw_k = self.unit.capacity_kwh_k / hours
        whole_kw_k = inertia_kw_k + self.unit.loss_kw_k
        return (inertia_kw_k * air_c + gain_kw) / whole_kw_k, self.unit.efficiency / whole_kw_k

    def _level_kw(self, wanted_kw: float, low_kw: float, high_kw: float, k_per_kw: float) -> float:
        """Of the levels within a range, or else nearest to it, the nearest to this."""
        return min(
            self._levels_kw,
            key=lambda kw: (
                max(k_per_kw * (low_kw - kw), k_per_kw * (kw - high_kw), ROUNDING_K),
                abs(kw - wanted_kw),
            ),
        )

    def look_out(self, outlook: Outlook) -> None:
        low_c, high_c, self._gain_kw = (
            outlook.inputs.units[self.member.path(name)] for name in ("min_c", "max_c", "gain_kw")
        )
        lows_c, highs_c = (
            np.lib.stride_tricks.sliding_window_view(np.pad(c, (0, LEAD_MIN), "edge"), LEAD_MIN + 1)
            for c in (low_c, high_c)
        )
        low_c, high_c = (c.clip(low_c, high_c) for c in (lows_c.max(axis=1), highs_c.min(axis=1)))
        margin_k = np.minimum(MARGIN_K, (high_c - low_c) / 2)
        self._band_c = low_c + margin_k, high_c - margin_k

    def claim(self, decision: Decision) -> None:
        air_c, now = held(decision.state, self.key), decision.now
        free_c, k_per_kw = self._response(air_c, self._gain_kw[now], decision.hold_h)
        low_kw, high_kw = ((band_c[now] - free_c) / k_per_kw for band_c in self._band_c)
        if self.unit.levels_kw:
            power_kw = self._level_kw(0.0, low_kw, high_kw, k_per_kw)
        else:
            power_kw = min(
                max(min(max(0.0, low_kw), high_kw), self._levels_kw[0]), self._levels_kw[-1]
            )
        decision.power_kw += abs(power_kw)
        self.order(decision, heating_power_kw=max(power_kw, 0), cooling_power_kw=max(-power_kw, 0))

    @property
    def merges_steps(self) -> bool:
        return not self.unit.levels_kw

    def adapt(self, state: State, upper_layer: Series, inputs: Inputs, fine: int) -> None:
        """Change each committed level that would carry the air out of the band."""
        if not self.unit.levels_kw:
            return
        path, air_c = self.member.path, held(state, self.key)
        powers_kw = upper_layer[path("heating_power_kw")] - upper_layer[path("cooling_power_kw")]
        for t, hours in enumerate(inputs.step_h):
            free_c, k_per_kw = self._response(air_c, inputs.units[path("gain_kw")][t], hours)
            low_kw, high_kw = (
                (inputs.units[path(name)][t] - free_c) / k_per_kw for name in ("min_c", "max_c")
            )
            powers_kw[t] = self._level_kw(powers_kw[t], low_kw, high_kw, k_per_kw)
            air_c = free_c + k_per_kw * powers_kw[t]
        upper_layer[path("heating_power_kw")] = powers_kw.clip(0)
        upper_layer[path("cooling_power_kw")] = (-powers_kw).clip(0)

    def relaxed(self) -> dict[str, Any]:
        section = self.member.section
        return {f"{section}.levels_kw": None, f"{section}.power_kw": self.unit.most_kw}


RULE = Thermostat
