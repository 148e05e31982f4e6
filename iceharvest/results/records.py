"""What a layer leaves behind: its series, its solves, and what went wrong."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

from iceharvest.core.series import Series
from iceharvest.core.state import State

# The status of a solve whose answer was not kept.
REJECTED = "rejected"


@dataclass(frozen=True)
class Solve:
    """One call of a solver. `bound` is NaN where the solver proves none."""

    time_s: int
    status: str
    objective: float
    bound: float
    seconds: float
    build_seconds: float = 0.0

    @property
    def gap(self) -> float:
        """The distance from objective to bound, as a share of the objective."""
        return abs(self.objective - self.bound) / max(abs(self.objective), 1e-9)


@dataclass(frozen=True)
class LayerRecord:
    """A layer's series over some time, with `time`, `step_h` and `cost` among them."""

    series: Series
    solves: tuple[Solve, ...]


@dataclass(frozen=True)
class DayRecord:
    """One finished day. `fallback` says why its first commitment was not used, if so."""

    day: datetime.date
    day_ahead: LayerRecord
    dispatch: LayerRecord
    initial_state: State
    final_state: State
    fallback: str = ""

    @property
    def cost(self) -> float:
        """The money that the dispatch spends."""
        return float(self.dispatch.series["cost"].sum())
