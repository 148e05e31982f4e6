"""What a layer leaves behind: its series, its solves, and what went wrong."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iceharvest.plant.state import State

# Arrays with time as their first axis, keyed by their path in the layer's HDF5 group.
Series = dict[str, NDArray[Any]]
# The status of a solve whose answer was not kept.
REJECTED = "rejected"


def edges_of(series: Series) -> NDArray[np.int64]:
    """The times between a layer's steps, with the first step's start and the last one's end."""
    return np.append(series["time"], series["time"][-1] + round(3600 * series["step_h"][-1]))


def joined(parts: Sequence[Series]) -> Series:
    """The same series over one window after another."""
    return {path: np.concatenate([part[path] for part in parts]) for path in parts[0]}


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
