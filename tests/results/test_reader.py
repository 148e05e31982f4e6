import json
import sys
from pathlib import Path

import h5py
import openpyxl
import pandas as pd
import pytest

import iceharvest as ih
from iceharvest.errors import InputError
from iceharvest.results.safe_file import write_whole
from iceharvest.runs.results import Results, open_results
from tests.results.samples import NAMES, sample_case, sample_day, sample_plan, write_sample


@pytest.fixture(scope="module")
def troubled():
    """Two days, the second with a fallback and 3 kWh unserved."""
    case = sample_case()
    days = [sample_day(case, 0), sample_day(case, 1, fallback="=no heat")]
    days[1].dispatch.series["buildings/unserved_heating_kw"][4] = [6, 1e-5]
    return Results.from_records(case, sample_plan(case), days, 12.5)


def test_a_file_and_its_records_give_the_same_tables(tmp_path):
    case = sample_case()
    days = [sample_day(case, 0), sample_day(case, 1)]
    direct = Results.from_records(case, sample_plan(case), days, 20.0)
    saved = open_results(write_sample(tmp_path / "run.h5", case))
    for table in ("long_term", "day_ahead", "dispatch", "solves", "days"):
        pd.testing.assert_frame_equal(getattr(saved, table), getattr(direct, table))
    assert (saved.initial_state, saved.final_state) == (days[0].initial_state, days[1].final_state)
    assert saved.summary() == direct.summary() | {"days_requested": 3}


def test_stamps_follow_the_clock_change(troubled):
    table = troubled.dispatch
    assert len(table.loc["2023-11-05"]) == 50
    assert table.index.is_unique
    assert table[f"buildings/harvested_kw/{NAMES[1]}"].eq(2).all()
    assert troubled.series("dispatch")["buildings/harvested_kw"].shape == (98, 2)
    with pytest.raises(InputError, match="not a layer"):
        troubled.series("weekly")


def test_shortfalls_name_the_building_and_time(troubled):
    assert troubled.shortfalls().to_numpy().tolist() == [
        [NAMES[0], "heating", pd.Timestamp("2023-11-05 01:00-05:00"), 6.0, 3.0]
    ]


def test_the_summary_covers_only_the_days_run(troubled):
    summary = json.loads(json.dumps(troubled.summary(), allow_nan=False))
    expected = {
        "days": 2,
        "cost": 3 * 49,
        "day_ahead_cost": 2 * 49,
        "long_term_cost": 49,
        "baseline_cost": (80 / 0.8 * 0.04 + (10 + 35 / 3.5) * 0.1) * 49,
        "baseline_dumped_kwh": (35 + 10 + 4 * 1.5) * 49,
        "gas_kwh": 100 * 49,
        "import_kwh": 20 * 49,
        "export_kwh": 0,
        "harvested_kwh": 3 * 49,
        "dumped_kwh": (35 + 10 + 4 * 1.5) * 49,
        "unserved_kwh": 3,
        "shortfall_days": 1,
        "fallback_days": 1,
        "day_ahead_not_optimal": 1,
        "long_term_gap": 0.01,
        "peak_import_kw": 20,
        "borefield_end_kwh": 2 / 3,
        "seconds": 12.5,
    }
    assert {key: summary[key] for key in expected} == pytest.approx(expected)
    assert summary["fallbacks"] == [{"date": "2023-11-05", "reason": "=no heat"}]


def test_a_result_may_lack_its_plan_or_its_days():
    case = sample_case()
    study = Results.from_records(case, None, [sample_day(case, 0)], 1.0)
    assert study.long_term.empty
    assert study.summary()["long_term_cost"] is None
    begun = Results.from_records(case, sample_plan(case), [], 1.0)
    assert begun.dispatch.empty and begun.shortfalls().empty and begun.final_state is None
    assert not begun.verify().passed
    with pytest.raises(InputError, match="no finished day"):
        begun.summary()


def test_a_lost_dataset_is_named(tmp_path):
    with h5py.File(write_sample(tmp_path / "run.h5", sample_case()), "r+") as file:
        del file["dispatch/cost"]
    with pytest.raises(InputError, match="lost /dispatch/cost"):
        open_results(tmp_path / "run.h5").summary()


def test_csv_keeps_offsets_and_names(troubled, tmp_path):
    troubled.export(tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table.columns) == ["time", *troubled.dispatch.columns]
    assert {"2023-11-05T01:00:00-04:00", "2023-11-05T01:00:00-05:00"} <= set(table["time"])
    assert table["cost"].sum() == 3 * 49


def test_xlsx_holds_no_formula(troubled, tmp_path):
    troubled.export(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert (book["shortfalls"]["A2"].value, book["days"]["B3"].value) == ("=1+1", "=no heat")
    assert book["dispatch"]["A2"].value == "2023-11-04T00:00:00-04:00"
    assert book["dispatch"].max_row == 99
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_an_export_never_replaces_a_result(tmp_path):
    path = write_sample(tmp_path / "run.csv", sample_case())
    with pytest.raises(InputError, match="is a result file"):
        open_results(path).export(path)
    with pytest.raises(InputError, match=r"\.csv or \.xlsx"):
        open_results(path).export(tmp_path / "run.h5")


@pytest.mark.skipif(sys.platform == "win32", reason="it locks files another way")
def test_a_result_that_another_program_holds_is_not_called_damaged(small_result, tmp_path):
    import fcntl

    copy = tmp_path / "held.h5"
    copy.write_bytes(small_result.read_bytes())
    with copy.open("r+b") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(ih.InputError, match="held open by another program"):
            ih.open_results(copy)
    assert ih.open_results(copy).verify().passed


def test_a_rename_that_is_refused_at_first_is_tried_again(tmp_path, monkeypatch):
    def replace(source, target):
        if next(refusals, False):
            raise PermissionError(13, "in use")
        return rename(source, target)

    refusals, rename = iter([True, True]), Path.replace
    monkeypatch.setattr(Path, "replace", replace)
    write_whole(tmp_path / "page.html", b"new")
    assert (tmp_path / "page.html").read_bytes() == b"new"
