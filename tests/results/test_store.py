import contextlib
import errno
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from iceharvest.case.site import ONE_DAY
from iceharvest.errors import InputError, ScheduleError
from iceharvest.results.datasets import read_series
from iceharvest.results.growing_file import GrowingFile, Image
from iceharvest.results.records import LayerRecord
from iceharvest.results.store import ResultWriter, load_layer, save_layer
from iceharvest.runs.results import open_results
from iceharvest.units.boiler.keys import Boiler
from tests.results.samples import (
    FIRST_DAY,
    NAMES,
    sample_case,
    sample_day,
    sample_plan,
    write_sample,
)


@pytest.fixture
def case():
    return sample_case()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def everything_in(path):
    with h5py.File(path) as file:
        return dict(file.attrs), {k: v.tolist() for k, v in read_series(file).items()}


def test_layout_and_units(path, case):
    with h5py.File(write_sample(path, case)) as file:
        assert [file.attrs[key] for key in ("format", "timezone", "currency")] == [
            1,
            "America/Toronto",
            "EUR",
        ]
        units = {name: file[name].attrs["unit"] for name in read_series(file)}
        assert file["dispatch/time"].dtype == np.int64
        assert file["dispatch/buildings/harvested_kw"].shape == (48 + 50, 2)
        assert list(file["dispatch/buildings/name"].asstr()) == NAMES
    assert not any("école" in name for name in units)
    assert units["dispatch/time"] == units["day_ahead/solves/seconds"] == "s"
    assert units["dispatch/cost"] == units["long_term/solves/bound"] == "EUR"
    assert units["long_term/borefield/value_per_kwh"] == "EUR/kWh"
    assert units["dispatch/boiler/fuel_kw"] == "kW"
    assert list(path.parent.iterdir()) == [path]


def test_the_case_comes_back_with_the_keys_that_were_set(path, case):
    saved = open_results(write_sample(path, case)).case
    assert saved == case
    assert saved.boiler.model_fields_set == {"heat_kw"}
    assert [saved.stations_of(item).heating_supply_c for item in saved.building] == [60, 45]


def test_a_preset_and_its_holidays_come_back(path):
    tariff = {"gas_per_kwh": 0.04, "preset": "ontario-tou-2023", "extra_holidays": ["2023-11-06"]}
    case = sample_case(tariff=tariff)
    write_sample(path, case, days=1)
    assert open_results(write_sample(path, case, resume=True)).case == case


def test_a_later_default_does_not_change_a_saved_case(path, case, monkeypatch):
    write_sample(path, case)
    monkeypatch.setattr(Boiler.model_fields["efficiency"], "default", 0.9)
    boiler = open_results(path).case.boiler
    assert boiler.efficiency == 0.8
    assert "efficiency" in boiler.model_fields_set


def test_an_existing_file_is_kept_unless_asked(path, case):
    before = write_sample(path, case).read_bytes()
    with pytest.raises(InputError, match="--overwrite.*--resume"):
        write_sample(path, case)
    with ResultWriter(path, case, overwrite=True) as writer:
        assert path.read_bytes() == before
        writer.append_days([sample_day(case, 0)], 1.0)
    assert len(open_results(path).days) == 1
    assert list(path.parent.iterdir()) == [path]


def test_a_second_run_is_refused_while_the_first_writes(path, case):
    with ResultWriter(path, case) as writer:
        for _ in range(2):
            with pytest.raises(InputError, match="another run"):
                write_sample(path, case, overwrite=True)
        writer.append_days([sample_day(case, 0)], 1.0)
    assert len(open_results(path).days) == 1


def test_a_path_that_cannot_be_written_is_refused_at_once(tmp_path, case):
    with pytest.raises(InputError, match="no folder"):
        write_sample(tmp_path / "absent" / "run.h5", case)
    with pytest.raises(InputError, match="not a file"):
        write_sample(tmp_path, case, overwrite=True)


def test_resuming_ends_with_the_file_of_an_unbroken_run(tmp_path, path, case):
    write_sample(path, case, days=1, resume=True)
    with ResultWriter(path, sample_case(), resume=True) as writer:
        assert writer.days[-1].final_state == sample_day(case, 0).final_state
        assert (writer.days[-1].seconds, writer.plan.solves) == (10, sample_plan(case).solves)
    write_sample(path, case, days=3, resume=True)
    assert everything_in(path) == everything_in(write_sample(tmp_path / "whole.h5", case, days=3))


def test_resuming_names_the_keys_that_changed(path, case):
    write_sample(path, case)
    first = {"name": NAMES[0], "heating_kw": case.building[0].heating_kw.to_series() + 1}
    changed = sample_case(boiler={"heat_kw": 101}, building=[first, case.building[1]])
    with pytest.raises(InputError) as error:
        write_sample(path, changed, resume=True)
    assert str(error.value).split("changed in ")[1].split(", ") == [
        "building.=1+1.heating_supply_c",
        "building.=1+1.heating_kw",
        "boiler.heat_kw",
    ]


def test_resuming_refuses_other_days_another_plan_and_an_edited_file(path, case):
    plan = sample_plan(case)
    with ResultWriter(write_sample(path, case), case, resume=True) as writer:
        for first_day, days in ((FIRST_DAY + ONE_DAY, 3), (FIRST_DAY, 1)):
            with pytest.raises(InputError, match="holds 2023-11-04 to 2023-11-05"):
                writer.write_request(first_day, days)
        with pytest.raises(InputError, match="another plan"):
            writer.write_plan(LayerRecord(plan.series | {"cost": plan.series["cost"] * 2}, ()))
    with h5py.File(path, "r+") as file:
        file["dispatch/cost"][3] += 1
    with pytest.raises(InputError, match="edited in dispatch/cost"):
        write_sample(path, case, resume=True)


def test_a_day_must_fit_the_days_before(path, case):
    with ResultWriter(write_sample(path, case, days=1), case, resume=True) as writer:
        with pytest.raises(ValueError, match="next day is 2023-11-05"):
            writer.append_days([sample_day(case, 2)], 1.0)
        day = sample_day(case, 1)
        del day.day_ahead.series["grid/import_kw"]
        with pytest.raises(ValueError, match="grid/import_kw"):
            writer.append_days([day], 1.0)


@pytest.mark.parametrize(
    ("fault", "raised", "message"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), ScheduleError, "No space left"),
        (KeyboardInterrupt("stop"), KeyboardInterrupt, "stop"),
    ],
)
def test_a_failed_write_keeps_the_days_before(path, case, monkeypatch, fault, raised, message):
    def fail(descriptor):
        raise fault

    with ResultWriter(write_sample(path, case, days=1), case, resume=True) as writer:
        with monkeypatch.context() as patch, pytest.raises(raised, match=message):
            patch.setattr(os, "fsync", fail)
            writer.append_days([sample_day(case, 1)], 1.0)
        assert len(open_results(path).days) == 1
        writer.append_days([sample_day(case, 1)], 1.0)
    assert len(open_results(path).dispatch) == 48 + 50
    assert list(path.parent.iterdir()) == [path]


def test_a_run_that_dies_in_a_write_can_be_resumed(path, case):
    script = """
import os, sys
from tests.results.samples import *
case = sample_case()
with ResultWriter(sys.argv[1], case, resume=True) as writer:
    os.fsync = lambda descriptor: os._exit(9)
    writer.append_days([sample_day(case, 1)], 1.0)
"""
    write_sample(path, case, days=1)
    died = subprocess.run([sys.executable, "-c", script, path], cwd=Path(__file__).parents[2])
    assert died.returncode == 9
    assert len(list(path.parent.iterdir())) > 1
    summary = open_results(path).summary()
    assert (summary["days"], summary["days_requested"]) == (1, 3)
    assert len(open_results(write_sample(path, case, days=3, resume=True)).days) == 3
    assert list(path.parent.iterdir()) == [path]


def test_a_day_is_saved_without_writing_the_whole_file(path, monkeypatch):
    file, image = GrowingFile(path), Image()
    file.acquire()
    image.write(bytes(100_000))
    for number in range(6):
        image.seek(7 * number)
        image.write(b"changed")
        image.seek(0, os.SEEK_END)
        image.write(b"added")
        if number == 2:
            monkeypatch.setattr(file, "_new_draft", None)
        file.save(image)
        assert path.read_bytes() == image.getvalue()
    file.release()
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows replaces no file that is open")
@pytest.mark.parametrize("holder", ["reader", "link", "no links"])
def test_what_another_program_holds_of_a_result_never_changes(path, holder, monkeypatch):
    def refuse(*_):
        raise PermissionError

    case, kept = sample_case(), path.with_name("kept.h5")
    with ResultWriter(path, case) as writer, contextlib.ExitStack() as stack:
        writer.write_plan(sample_plan(case))
        writer.write_request(FIRST_DAY, 3)
        writer.append_days([sample_day(case, 0)], 1.0)
        before = path.read_bytes()
        held = stack.enter_context(path.open("rb"))
        if holder == "reader":
            stack.enter_context(h5py.File(path))
        elif holder == "link":
            os.link(path, kept)
        else:
            monkeypatch.setattr(os, "link", refuse)
        for number in (1, 2):
            writer.append_days([sample_day(case, number)], 1.0)
        assert held.read() == before
    contents = open_results(path).contents
    assert (len(contents.days), contents.altered) == (3, ())


def test_a_layer_is_saved_alone(path, case):
    plan = sample_plan(case)
    plan.series["borefield/state"] = np.full(len(plan.series["time"]), -1)
    save_layer(path, case, "day_ahead", plan, {"bands": [1, 2]})
    saved_case, saved, notes = load_layer(path, "day_ahead")
    assert (saved_case, saved.solves, notes) == (case, plan.solves, {"bands": [1, 2]})
    np.testing.assert_equal(saved.series, plan.series)
    assert saved.series["borefield/state"].dtype.kind == "i"
    with pytest.raises(InputError, match="no long_term"):
        load_layer(path, "long_term")
    with pytest.raises(InputError, match="one layer alone"):
        write_sample(path, case, resume=True)
    with pytest.raises(InputError, match="exists"):
        save_layer(path, case, "long_term", plan, {})
    save_layer(path, case, "long_term", plan, {}, overwrite=True)
    assert isinstance(open_results(path).long_term.index, pd.DatetimeIndex)


def test_the_plan_loads_from_a_whole_result(path, case):
    _, plan, notes = load_layer(write_sample(path, case), "long_term")
    np.testing.assert_equal(plan.series, sample_plan(case).series)
    assert notes == {}


def test_what_is_not_a_result_is_named(path, case):
    with pytest.raises(InputError, match="no such file"):
        open_results(path)
    path.write_text("time,power\n")
    with pytest.raises(InputError, match="not an HDF5 file"):
        open_results(path)
    h5py.File(path, "w").close()
    with pytest.raises(InputError, match="not an iceharvest result"):
        write_sample(path, case, resume=True)
    with h5py.File(write_sample(path, case, overwrite=True), "r+") as file:
        file.attrs["format"] = 2
    with pytest.raises(InputError, match="format 2.*Upgrade"):
        open_results(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        open_results(path)
