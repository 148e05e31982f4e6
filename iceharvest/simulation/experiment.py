"""What every controller in a trial is given alike, and how its run is scored."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from iceharvest.case.site import Case
from iceharvest.core.series import Series
from iceharvest.core.state import State
from iceharvest.emulator.plant import Emulator
from iceharvest.layers.handoffs import Plan
from iceharvest.thermal.pipe import pipe_of


@dataclass(frozen=True)
class Run:
    """One controller's minutes, the state that it left, and its own figures."""

    series: Series
    final_state: State
    figures: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Experiment:
    """The true site, the plan, and the time that the trial covers."""

    truth: Case
    plan: Plan
    state: State
    start_s: int
    end_s: int
    outage_s: tuple[int, int] | None = None
    """When the CHP trips, and when it is available again."""

    def emulator(self) -> Emulator:
        """The plant as the trial begins."""
        return Emulator(self.truth, self.state, self.start_s, self.end_s, self.outage_s)

    @property
    def values_per_kwh(self) -> dict[str, float]:
        """What the plan thinks each store's energy is worth at the end."""
        targets = self.plan.targets(self.truth.date_of(self.end_s - 1))
        return {name: target.value_per_kwh for name, target in targets.stores.items()}

    def energies_kwh(self, state: State) -> dict[str, float]:
        """What each store holds. The loop's water counts from 0 °C."""
        held = {name: getattr(state, f"{name}_kwh", 0.0) for name in self.values_per_kwh}
        if state.loop_c:
            held["loop"] = float(pipe_of(self.truth).capacity_kwh_k @ state.loop_c)
        return held

    def score(self, run: Run) -> dict[str, Any]:
        """A run's figures, as plain JSON values."""
        series, before = run.series, self.energies_kwh(self.state)
        after = self.energies_kwh(run.final_state)
        stored = sum(value * (after[k] - before[k]) for k, value in self.values_per_kwh.items())

        def energy_kwh(*paths: str) -> float:
            return float(sum(series["step_h"] @ series[path] for path in paths if path in series))

        on = (
            np.append(bool(self.state.chp and self.state.chp.on), series.get("chp/power_kw", []))
            > 0
        )
        has_loop = "loop/mean_c" in series
        return {
            "cost": float(series["cost"].sum() - stored),
            "unserved_kwh": energy_kwh("unserved_kw"),
            "running_cost": float(series["cost"].sum()),
            "stored_value": float(stored),
            "gas_kwh": energy_kwh("chp/fuel_kw", "boiler/fuel_kw"),
            "import_kwh": energy_kwh("grid/import_kw"),
            "chp_starts": int(np.sum(on[1:] & ~on[:-1])),
            "coldest_c": float(series["loop/coldest_c"].min()) if has_loop else None,
            "hottest_c": float(series["loop/hottest_c"].max()) if has_loop else None,
        } | run.figures

    def excursion_k(self, figures: dict[str, Any]) -> float:
        """How far the water strayed beyond the loop's limits."""
        loop = self.truth.loop
        if loop is None:
            return 0.0
        return float(max(loop.min_c - figures["coldest_c"], figures["hottest_c"] - loop.max_c, 0))
