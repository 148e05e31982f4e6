"""Writes result files, so that each finished day is safe on disk."""

from __future__ import annotations

import datetime
import io
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from iceharvest.case.site import ONE_DAY, Case
from iceharvest.core.series import Series, joined
from iceharvest.errors import InputError
from iceharvest.results.contents import (
    LAYERS,
    NAMES,
    Day,
    day_arrays,
    growing_arrays,
    layer_arrays,
    name_arrays,
)
from iceharvest.results.datasets import append_series
from iceharvest.results.growing_file import GrowingFile, Image
from iceharvest.results.layout import opened, read_contents, write_root
from iceharvest.results.records import DayRecord, LayerRecord
from iceharvest.results.safe_file import check_free, write_whole
from iceharvest.results.saved_case import changed_keys, resolved_import_price


class ResultWriter:
    """A run's result file, as a context manager. Each write is on disk when it returns.

    `plan` and `days` are what the file holds so far, so a resumed run carries on from them.
    """

    def __init__(
        self, path: str | Path, case: Case, overwrite: bool = False, resume: bool = False
    ) -> None:
        if overwrite and resume:
            raise InputError("give --overwrite or --resume, not both")
        self.plan: LayerRecord | None = None
        self.days: list[Day] = []
        self._file = GrowingFile(path)
        self._case = case
        self._overwrite = overwrite
        self._resume = resume
        self._first_day: datetime.date | None = None
        self._shapes: dict[str, dict[str, tuple[int, ...]]] = {}
        self._image: Image | None = None
        self._is_begun = False

    def __enter__(self) -> Self:
        self._file.acquire()
        try:
            if self._file.path.exists() and not self._overwrite:
                if not self._resume:
                    raise InputError(
                        f"{self._file.path} exists: give --overwrite to replace it, "
                        "or --resume to carry on from its last day"
                    )
                self._take_over()
        except BaseException:
            self._file.release()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self._file.release()

    def write_plan(self, record: LayerRecord) -> None:
        """Save the long-term layer. It cannot change once days have followed it."""
        if self.plan and self.days:
            if not _same_series(self.plan.series, record.series):
                raise InputError(f"cannot resume {self._file.path}: its days follow another plan")
            return
        with self._editing() as file:
            file.pop("long_term", None)
            append_series(file.create_group("long_term"), layer_arrays(record), self._case.currency)
        self.plan = record

    def write_request(self, first_day: datetime.date, days: int) -> None:
        """Save which days were asked for. A resumed run may ask for more, but not for others."""
        if self.days and (first_day != self.days[0].date or days < len(self.days)):
            raise InputError(
                f"cannot resume {self._file.path}: it holds {self.days[0].date} to "
                f"{self.days[-1].date}, but {first_day} to {first_day + (days - 1) * ONE_DAY} "
                "was asked for"
            )
        with self._editing() as file:
            file.attrs["first_day"] = first_day.isoformat()
            file.attrs["days_requested"] = days
        self._first_day = first_day

    def append_days(self, days: Sequence[DayRecord], seconds: float) -> None:
        """Save the next days. `seconds` is the wall time of the run so far."""
        due = self.days[-1].date + ONE_DAY if self.days else self._first_day or days[0].day
        shapes, kept, parts = self._shapes, [], []
        for number, day in enumerate(days):
            if day.day != due + number * ONE_DAY:
                raise ValueError(f"the next day is {due + number * ONE_DAY}, not {day.day}")
            layers = {
                "day_ahead": growing_arrays(day.day_ahead),
                "dispatch": growing_arrays(day.dispatch),
            }
            before, shapes = shapes, {name: _row_shapes(item) for name, item in layers.items()}
            for layer, earlier in before.items():
                if odd := sorted({name for name, _ in earlier.items() ^ shapes[layer].items()}):
                    raise ValueError(f"{layer} of {day.day} differs from earlier days in {odd}")
            kept.append(Day(day.day, day.fallback, day.initial_state, day.final_state, seconds))
            parts.append(layers | {"days": day_arrays(kept[-1])})
        groups = {name: joined([part[name] for part in parts]) for name in parts[0]}
        if not self.days:
            groups["dispatch"] |= name_arrays(self._case)
        with self._editing() as file:
            for name, arrays in groups.items():
                append_series(file.require_group(name), arrays, self._case.currency)
        self._shapes = shapes
        self.days += kept

    @contextmanager
    def _editing(self) -> Iterator[h5py.File]:
        # HDF5 edits a copy in memory, because it does not recover from a failed write.
        image, self._image = self._image, None
        if image is None:
            # After a resume or a failed edit, the file on disk is the truth.
            image = Image(self._file.path.read_bytes() if self._is_begun else b"")
        with h5py.File(image, "r+" if self._is_begun else "w") as file:
            if not self._is_begun:
                write_root(file, self._case)
            yield file
        self._file.save(image)
        self._image, self._is_begun = image, True

    def _take_over(self) -> None:
        path = self._file.path
        with opened(path) as file:
            contents = read_contents(file)
        changed = list(changed_keys(contents.case, self._case))
        if not changed and contents.import_price != resolved_import_price(self._case):
            changed = ["the import price that the tariff gives"]
        if changed:
            raise InputError(f"cannot resume {path}: the case has changed in {', '.join(changed)}")
        if contents.altered:
            raise InputError(f"cannot resume {path}: it was edited in {contents.altered[0]}")
        daily = [layer for layer in ("day_ahead", "dispatch") if layer in contents.layers]
        if daily and not contents.days:
            raise InputError(f"cannot resume {path}: it holds one layer alone, not a run")
        self.plan = contents.record("long_term") if "long_term" in contents.layers else None
        self.days = list(contents.days)
        self._shapes = {layer: _row_shapes(contents.layers[layer]) for layer in daily}
        self._is_begun = True


def save_layer(
    path: str | Path,
    case: Case,
    layer: str,
    record: LayerRecord,
    notes: dict[str, Any],
    overwrite: bool = False,
) -> None:
    """Save one layer alone, with its case and any notes that JSON can hold."""
    if layer not in LAYERS:
        raise InputError(f'"{layer}" is not a layer: choose from {", ".join(LAYERS)}')
    arrays = layer_arrays(record) | (name_arrays(case) if layer == "dispatch" else {})
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        write_root(file, case)
        append_series(file.create_group(layer), arrays, case.currency)
        file[layer].attrs["notes"] = json.dumps(notes)
    check_free(path, overwrite)
    write_whole(path, image.getvalue())


def load_layer(path: str | Path, layer: str) -> tuple[Case, LayerRecord, dict[str, Any]]:
    """A layer saved alone, or that of a whole result, whose notes are empty."""
    with opened(path) as file:
        contents = read_contents(file)
        if layer not in contents.layers:
            raise InputError(f"{path} holds no {layer} layer")
        notes = json.loads(file[layer].attrs.get("notes", "{}"))
        return contents.case, contents.record(layer), notes


def _row_shapes(arrays: Series) -> dict[str, tuple[int, ...]]:
    return {name: values.shape[1:] for name, values in arrays.items() if name != NAMES}


def _same_series(first: Series, second: Series) -> bool:
    return first.keys() == second.keys() and all(
        np.array_equal(values, second[name], equal_nan=True) for name, values in first.items()
    )
