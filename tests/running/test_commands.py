import json

import h5py
import pandas as pd
import pytest

import iceharvest as ih
from tests.running.commands import call, write_case


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_case(tmp_path / "site")


def test_run_ends_with_a_table_and_a_file_that_the_other_commands_read(case, capsys, tmp_path):
    status, out, err = call(capsys, "run", case, "--workers", 0, "--without", "battery")
    assert status == 0
    assert "Baseline" in out and "Verification: Passed" in out
    assert "2/2 days" in err
    assert call(capsys, "verify", "results.h5")[0] == 0

    summary = json.loads(call(capsys, "summary", "results.h5", "--json")[1])
    assert summary["cost"] == ih.open_results("results.h5").summary()["cost"] > 0
    assert call(capsys, "export", "results.h5", "-o", "table.csv")[0] == 0
    table = pd.read_csv("table.csv")
    assert table["cost"].sum() == pytest.approx(summary["cost"])
    assert "battery/charge_kw" not in table

    with h5py.File("results.h5", "r+") as file:
        file["dispatch/boiler/heat_kw"][3] += 5
    assert call(capsys, "verify", "results.h5")[0] == 1


def test_some_days_follow_an_earlier_plan(fortnight, unbroken, capsys, tmp_path):
    plan, output = fortnight.parent / "unbroken.h5", tmp_path / "two.h5"
    days = ("--start", "2023-01-28", "--days", 2, "--solver", "highs", "--gap", 0.01)
    assert (
        call(capsys, "run", fortnight, "-o", output, "--plan", plan, *days, "--workers", 0)[0] == 0
    )
    results = ih.open_results(output)
    assert [str(day) for day in results.days["date"]] == ["2023-01-28", "2023-01-29"]
    assert (results.case.solver.name, results.case.solver.gap) == ("highs", 0.01)
    pd.testing.assert_frame_equal(results.long_term, unbroken.long_term)


def test_several_sites_go_to_one_folder(case, capsys, tmp_path):
    other = write_case(tmp_path / "other", days=1)
    assert call(capsys, "run", case, other, "-o", "all", "--workers", 0)[0] == 0
    assert [len(ih.open_results(f"all/{name}.h5").days) for name in ("site", "other")] == [2, 1]


def test_init_gives_a_case_that_checks(tmp_path, capsys):
    assert call(capsys, "init", tmp_path / "mine", "--example", "ontario-day")[0] == 0
    status, out, _ = call(capsys, "check", tmp_path / "mine")
    assert status == 0 and "library" in out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--set", "chp.powr_kw=5"], "power_kw"),
        (["--set", "chp.power_kw=-5"], "chp.power_kw"),
        (["--without", "pump"], "pump"),
        (["--start", "2024-01-01"], "outside the case"),
        (["--start", "Tuesday"], "not a date"),
        (["--days", 9], "past the case's end"),
        (["--solver", "magic"], "magic"),
        (["--plan", "lost.h5"], "lost.h5"),
        (["-o", "nowhere/results.h5"], "no folder"),
        (["--resume", "--overwrite"], "not both"),
    ],
)
def test_bad_input_is_named_before_any_solve(case, capsys, tmp_path, arguments, cause):
    status, _, err = call(capsys, "run", case, *arguments)
    assert status == 2
    assert cause in err and "planning" not in err and "Traceback" not in err
    assert [path.name for path in tmp_path.iterdir()] == ["site"]


def test_a_result_is_replaced_only_when_asked(case, capsys, tmp_path):
    (tmp_path / "results.h5").write_text("a week of work")
    status, _, err = call(capsys, "run", case, "--workers", 0)
    assert status == 2 and "--overwrite" in err
    assert (tmp_path / "results.h5").read_text() == "a week of work"
    assert call(capsys, "run", case, "--workers", 0, "--overwrite")[0] == 0
    status, _, err = call(capsys, "run", case, "--resume", "--set", "boiler.heat_kw=310")
    assert status == 2 and "the case has changed in boiler.heat_kw" in err
