"""Named arrays in an HDF5 group, with their units and checksums."""

from __future__ import annotations

import json
import zlib
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from iceharvest.core.series import Series
from iceharvest.results.units import unit_of

_CHUNK_ROWS = 512


def text_array(texts: list[str]) -> NDArray[Any]:
    """Text as HDF5 can hold it: UTF-8 with no NUL."""
    clean = [text.encode(errors="replace").decode().replace("\0", "?") for text in texts]
    return np.array(clean, dtype=object)


def append_series(group: h5py.Group, series: Series, currency: str) -> None:
    """Add rows to each dataset, making those that are new."""
    checksums = json.loads(group.attrs.get("checksums", "{}"))
    for name, values in series.items():
        if name in checksums:
            _append_rows(h5py.h5d.open(group.id, name.encode()), values)
        else:
            is_text = values.dtype == object
            dataset = group.create_dataset(
                name,
                data=values,
                dtype=h5py.string_dtype() if is_text else values.dtype,
                maxshape=(None,) * values.ndim,
                chunks=(_CHUNK_ROWS, *(max(size, 1) for size in values.shape[1:])),
            )
            dataset.attrs["unit"] = "text" if is_text else unit_of(name, currency)
        checksums[name] = _checksum(values, checksums.get(name, 0))
    group.attrs["checksums"] = json.dumps(checksums)


def read_series(group: h5py.Group) -> Series:
    """Every dataset under a group, by its path."""
    series: Series = {}

    def collect(name: str, item: h5py.HLObject) -> None:
        if isinstance(item, h5py.Dataset):
            if h5py.check_string_dtype(item.dtype):
                series[name] = np.asarray(item.asstr(errors="replace")[()], dtype=object)
            else:
                series[name] = np.asarray(item[()])

    group.visititems(collect)
    return series


def altered_names(group: h5py.Group, series: Series) -> list[str]:
    """The datasets that were changed, added or removed since they were written."""
    written = json.loads(group.attrs.get("checksums", "{}"))
    found = {name: _checksum(values) for name, values in series.items()}
    return sorted(name for name in written | found if written.get(name) != found.get(name))


def _append_rows(dataset: h5py.h5d.DatasetID, values: NDArray[Any]) -> None:
    # The low-level calls are several times faster, and a day appends to over a hundred datasets.
    rows = dataset.shape[0]
    dataset.set_extent((rows + len(values), *values.shape[1:]))
    if values.size:
        target = dataset.get_space()
        target.select_hyperslab((rows,) + (0,) * (values.ndim - 1), values.shape)
        kind = h5py.string_dtype() if values.dtype == object else values.dtype
        dataset.write(h5py.h5s.create_simple(values.shape), target, values.astype(kind, order="C"))


def _checksum(values: NDArray[Any], so_far: int = 0) -> int:
    # A CRC carries on from one day's rows to the next, so nothing is read back to append.
    if values.dtype == object:
        return zlib.crc32("".join(f"{text}\0" for text in values.flat).encode(), so_far)
    return zlib.crc32(values.astype(values.dtype.newbyteorder("<")).tobytes(), so_far)
