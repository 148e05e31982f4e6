"""The root of a result file: what marks it as one, and how it is read."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py

from iceharvest.case.site import Case
from iceharvest.errors import InputError
from iceharvest.results.contents import LAYERS, Contents, days_from
from iceharvest.results.datasets import altered_names, read_series
from iceharvest.results.saved_case import read_case, write_case
from iceharvest.version import __version__

FORMAT = 1


def write_root(file: h5py.File, case: Case) -> None:
    """Begin a new file."""
    file.attrs["format"] = FORMAT
    file.attrs["iceharvest_version"] = __version__
    file.attrs["timezone"] = case.timezone
    file.attrs["currency"] = case.currency
    write_case(file.create_group("case"), case)


@contextmanager
def opened(path: str | Path) -> Iterator[h5py.File]:
    """A result file to read. Whatever is wrong with it becomes an InputError."""
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        if not h5py.is_hdf5(path):
            raise InputError(f"{path} is not an iceharvest result: it is not an HDF5 file")
        with h5py.File(path, "r") as file:
            if "iceharvest_version" not in file.attrs or "format" not in file.attrs:
                raise InputError(f"{path} is an HDF5 file, but not an iceharvest result")
            if file.attrs["format"] > FORMAT:
                raise InputError(
                    f"{path} has format {file.attrs['format']}, from iceharvest "
                    f"{file.attrs['iceharvest_version']}; this is {__version__}, which reads "
                    f"up to format {FORMAT}. Upgrade iceharvest."
                )
            yield file
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{path} cannot be read: permission denied") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        if re.search("unable to lock|already open", str(error)):
            raise InputError(f"{path} is held open by another program: close it there") from None
        raise InputError(f"{path} is damaged: {error}") from error


def read_contents(file: h5py.File) -> Contents:
    """Everything in an open file."""
    if kind := file.attrs.get("kind"):
        raise InputError(f"{file.filename} is a result of `{kind}`, not of `run`")
    case, import_price = read_case(file["case"])
    groups = {name: read_series(file[name]) for name in (*LAYERS, "days") if name in file}
    altered = tuple(
        f"{group}/{name}"
        for group, arrays in groups.items()
        for name in altered_names(file[group], arrays)
    )
    days = days_from(groups.pop("days")) if "days" in groups else ()
    request = None
    if "first_day" in file.attrs:
        first_day = datetime.date.fromisoformat(file.attrs["first_day"])
        request = (first_day, int(file.attrs["days_requested"]))
    return Contents(case, import_price, groups, days, request, altered)
