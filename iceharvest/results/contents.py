"""What a result holds, and how records become its arrays."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from iceharvest.case.site import Case
from iceharvest.core.profile import Signal
from iceharvest.core.series import Series, joined
from iceharvest.core.state import State
from iceharvest.results.datasets import text_array
from iceharvest.results.records import DayRecord, LayerRecord, Solve
from iceharvest.results.saved_case import resolved_import_price

LAYERS = ("long_term", "day_ahead", "dispatch")
NAMES = "buildings/name"
SOLVES = "solves/"


@dataclass(frozen=True)
class Day:
    """What is kept of a day beside its series. `seconds` is the run's wall time up to its end."""

    date: datetime.date
    fallback: str
    initial_state: State
    final_state: State
    seconds: float


@dataclass(frozen=True)
class Contents:
    """A result in memory. Its arrays are as they were found: `verify` judges them."""

    case: Case
    import_price: Signal
    layers: dict[str, Series] = field(default_factory=dict)
    """Every dataset of each layer that is present, its solves and the names included."""
    days: tuple[Day, ...] = ()
    request: tuple[datetime.date, int] | None = None
    """The first day and the number of days asked for."""
    altered: tuple[str, ...] = ()
    """The datasets that do not match their checksums."""

    @classmethod
    def from_records(
        cls, case: Case, plan: LayerRecord | None, days: Sequence[DayRecord], seconds: float
    ) -> Contents:
        """What a file with this plan and these days would hold."""
        layers = {"long_term": layer_arrays(plan)} if plan else {}
        for layer in ("day_ahead", "dispatch") if days else ():
            layers[layer] = joined([growing_arrays(getattr(day, layer)) for day in days])
        if days:
            layers["dispatch"] |= name_arrays(case)
        kept = [Day(d.day, d.fallback, d.initial_state, d.final_state, seconds) for d in days]
        request = (days[0].day, len(days)) if days else None
        return cls(case, resolved_import_price(case), layers, tuple(kept), request)

    @property
    def days_requested(self) -> int:
        """How many days the run was asked for."""
        return self.request[1] if self.request else len(self.days)

    def series(self, layer: str) -> Series:
        """A layer's series in time; none if the layer is absent."""
        arrays = self.layers.get(layer, {})
        return {k: v for k, v in arrays.items() if k != NAMES and not k.startswith(SOLVES)}

    def solves(self, layer: str) -> tuple[Solve, ...]:
        """A layer's solves; none if the layer is absent."""
        if layer not in self.layers:
            return ()
        columns = [self.layers[layer][name].tolist() for name in _SOLVE_TYPES]
        return tuple(Solve(*row) for row in zip(*columns, strict=True))

    def record(self, layer: str) -> LayerRecord:
        """A layer as it was handed in."""
        return LayerRecord(self.series(layer), self.solves(layer))


# In the order of the fields of a Solve.
_SOLVE_TYPES: dict[str, type] = {
    SOLVES + "time": np.int64,
    SOLVES + "status": str,
    SOLVES + "objective": np.float64,
    SOLVES + "bound": np.float64,
    SOLVES + "seconds": np.float64,
    SOLVES + "build_seconds": np.float64,
}
SOLVE_NAMES = tuple(_SOLVE_TYPES)


def layer_arrays(record: LayerRecord) -> Series:
    """A layer's series and solves, by their paths in its group."""
    arrays = {name: np.array(values) for name, values in record.series.items()}
    arrays["time"] = arrays["time"].astype(np.int64)
    for name, values in arrays.items():
        if values.shape[:1] != arrays["time"].shape:
            raise ValueError(f"{name} does not have one row for each step")
    rows = [dataclasses.astuple(solve) for solve in record.solves]
    for place, (name, kind) in enumerate(_SOLVE_TYPES.items()):
        column = [row[place] for row in rows]
        arrays[name] = text_array(column) if kind is str else np.array(column, dtype=kind)
    return arrays


def growing_arrays(record: LayerRecord) -> Series:
    """The same as floats, so that a first day of whole numbers cannot truncate later days."""
    series = {name: np.asarray(values, dtype=np.float64) for name, values in record.series.items()}
    return layer_arrays(LayerRecord(series, record.solves))


def name_arrays(case: Case) -> Series:
    """The dataset that names the columns of the buildings' series."""
    names = [building.name for building in case.building]
    return {NAMES: text_array(names)} if names else {}


def day_arrays(day: Day) -> Series:
    """A day's row under /days."""
    return {
        "date": text_array([day.date.isoformat()]),
        "fallback": text_array([day.fallback]),
        "initial_state": text_array([day.initial_state.model_dump_json()]),
        "final_state": text_array([day.final_state.model_dump_json()]),
        "seconds": np.array([day.seconds], dtype=np.float64),
    }


def days_from(arrays: Series) -> tuple[Day, ...]:
    """The days under /days."""
    names = ("date", "fallback", "initial_state", "final_state", "seconds")
    return tuple(
        Day(
            datetime.date.fromisoformat(date),
            fallback,
            State.model_validate_json(initial),
            State.model_validate_json(final),
            float(seconds),
        )
        for date, fallback, initial, final, seconds in zip(
            *(arrays[name] for name in names), strict=True
        )
    )
