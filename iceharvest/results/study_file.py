"""The HDF5 file of a study that is not a run: its case, its tables, and its notes."""

from __future__ import annotations

import io
import json
from pathlib import Path
from typing import Any

import h5py

from iceharvest.case.site import Case
from iceharvest.core.series import Series
from iceharvest.errors import InputError
from iceharvest.results.datasets import altered_names, append_series, read_series
from iceharvest.results.layout import opened, write_root
from iceharvest.results.safe_file import check_free, write_whole
from iceharvest.results.saved_case import read_case


def save_study(
    path: str | Path,
    kind: str,
    case: Case,
    groups: dict[str, Series],
    notes: dict[str, Any],
    overwrite: bool,
) -> None:
    """Write the file, whole or not at all. `kind` is the command that makes it."""
    check_free(path, overwrite)
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        write_root(file, case)
        file.attrs["kind"], file.attrs["notes"] = kind, json.dumps(notes)
        for name, series in groups.items():
            append_series(file.create_group(name), series, case.currency)
    write_whole(path, image.getvalue())


def kind_of(path: str | Path) -> str:
    """The command that wrote a result file."""
    with opened(path) as file:
        return str(file.attrs.get("kind", "run"))


def load_study(path: str | Path, kind: str) -> tuple[Case, dict[str, Series], dict[str, Any]]:
    """What `save_study` was given."""
    if (found := kind_of(path)) != kind:
        raise InputError(f"{path} is a result of `{found}`, not of `{kind}`")
    with opened(path) as file:
        groups = {name: read_series(file[name]) for name in file if name != "case"}
        for name, series in groups.items():
            if altered := altered_names(file[name], series):
                raise InputError(f"{path} is damaged: /{name}/{altered[0]} has been changed")
        return read_case(file["case"])[0], groups, json.loads(file.attrs["notes"])
