"""`verify` must fail when any one series of a solved dispatch has been changed."""

import dataclasses
import shutil

import h5py
import numpy as np

import iceharvest as ih
from iceharvest.verification.run import verify_contents


def test_every_dataset_in_the_file_is_guarded(small_result, tmp_path):
    paths = []
    with h5py.File(small_result) as file:
        file["dispatch"].visititems(
            lambda path, item: paths.append(path) if isinstance(item, h5py.Dataset) else None
        )
    assert ih.verify(small_result).passed
    assert len(paths) > 55
    for path in paths:
        copy = shutil.copy(small_result, tmp_path / "copy.h5")
        with h5py.File(copy, "r+") as file:
            dataset = file["dispatch"][path]
            dataset[1] = "other" if dataset.dtype.kind in "OS" else np.nan_to_num(dataset[1]) + 1
        assert not ih.verify(copy).passed, path


def test_physics_alone_guards_every_series(small_result):
    """In memory, where no checksum can help: one step is changed by 1%, or by 0.05 if more."""
    contents = ih.open_results(small_result).contents
    arrays = contents.layers["dispatch"]
    for path, values in contents.series("dispatch").items():
        changed = values.copy()
        place = np.unravel_index(np.abs(values).argmax(), values.shape)
        changed[place] += 60 if path == "time" else max(0.01 * abs(values[place]), 0.05)
        layers = contents.layers | {"dispatch": arrays | {path: changed}}
        assert not verify_contents(dataclasses.replace(contents, layers=layers)).passed, path
