"""Set-points from a measured state, in the library and on the command line."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest

import iceharvest as ih
from iceharvest.control import dispatcher
from tests.running.commands import call, write_case
from tests.sites import small_case

PEAK = "2023-01-24T17:00"


@pytest.fixture(scope="module")
def plan(small_result):
    return ih.Plan.load(small_result)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = write_case(tmp_path_factory.mktemp("live") / "site")
    ih.plan_year(ih.load_case(folder), 0).save(folder / "plan.h5")
    return folder


def test_it_keeps_its_commitment_until_a_trip_breaks_it(plan):
    operator = ih.Operator(plan.case, plan)
    first = operator.set_points(PEAK)
    table = first.table
    assert (str(table.index[0]), len(table)) == ("2023-01-24 17:00:00-05:00", 84)
    assert table["chp/power_kw"].iloc[0] > 0 and not first.fallback
    second = operator.set_points("2023-01-24T17:07", ih.State(battery_kwh=120))
    assert str(second.table.index[0]) == "2023-01-24 17:05:00-05:00" and not second.recommitted
    third = operator.set_points("2023-01-24T17:30", ih.State(chp={"available": False}))
    assert third.recommitted and not third.fallback and "chp has changed" in third.notes[0]
    assert third.table["chp/power_kw"].max() == 0 < third.table["boiler/heat_kw"].max()


def test_the_chp_may_follow_the_load_only_while_it_carries_the_site(plan):
    case = ih.change_case(plan.case, {"chp.power_kw": 400, "chp.ramp_per_h": None})
    table = ih.Operator(case, ih.plan_year(case, 0)).set_points("2023-01-24T12:00").table
    follows = table["chp/ceiling_kw"] > table["chp/power_kw"] + 1
    assert follows.any() and (table["chp/ceiling_kw"][follows] == 400).all()
    assert table["chp/ceiling_kw"][table["chp/on"] == 0].tolist() == pytest.approx(
        [0] * (table["chp/on"] == 0).sum()
    )
    selling = ih.change_case(case, {"grid.export_kw": 100})
    table = ih.Operator(selling, ih.plan_year(selling, 0)).set_points("2023-01-24T12:00").table
    assert table["chp/ceiling_kw"].equals(table["chp/power_kw"])


def test_it_commits_again_when_a_forecast_outgrows_the_commitment(plan):
    case = ih.change_case(plan.case, {"grid.import_kw": 600})
    operator, night = ih.Operator(case, plan), ih.State(chp={"on": False})
    assert operator.set_points("2023-01-24T00:30", night).table["chp/on"].iloc[:6].max() == 0
    newer = ih.change_case(case, {"building.flats.plug_kw": 560.0})
    answer = operator.set_points("2023-01-24T01:00", night, forecast=newer)
    assert answer.recommitted and "no longer serves the load" in answer.notes[0]
    assert answer.table["chp/on"].iloc[:24].max() == 1


def test_a_state_slightly_out_of_bounds_is_taken_and_one_far_out_refused(plan):
    operator = ih.Operator(plan.case, plan)
    answer = operator.set_points(PEAK, ih.State(tank_kwh=-3, battery_kwh=203, loop_c=(70.6,)))
    assert not answer.fallback
    assert [note.split()[1] for note in answer.notes[:3]] == ["tank_kwh", "battery_kwh", "loop_c"]
    with pytest.raises(ih.InputError, match="battery_kwh is 900"):
        operator.set_points(PEAK, ih.State(battery_kwh=900))


def hang(*_):
    time.sleep(600)


def crash(*_):
    raise ZeroDivisionError


@pytest.mark.parametrize(("fault", "cause"), [(hang, "by the deadline"), (crash, "ZeroDivision")])
def test_the_rules_answer_for_a_solver_that_does_not(plan, monkeypatch, fault, cause):
    monkeypatch.setattr(dispatcher, "redispatch", fault)
    with ih.Operator(plan.case, plan) as operator:
        deadline_s = 1 if fault is hang else None
        answer = operator.set_points(PEAK, ih.State(battery_kwh=21), deadline_s=deadline_s)
    assert answer.fallback and cause in answer.notes[0]
    row = answer.table.iloc[0]
    assert len(answer.table) == 6 and row["battery/discharge_kw"] <= 2
    assert row["chp/heat_kw"] + row["boiler/heat_kw"] + row["tank/discharge_kw"] > 0


@pytest.mark.parametrize(
    ("at", "cause"),
    [
        ("noon", "is not a time"),
        ("2023-03-01T10:00", "outside the case"),
        ("2023-11-05T01:30", "repeats"),
    ],
)
def test_a_bad_time_is_named(plan, at, cause):
    with pytest.raises(ih.InputError, match=cause):
        ih.Operator(plan.case, plan).set_points(at)


def test_the_long_day_has_all_its_steps():
    case = small_case(start="2023-11-05", days=1, without=["borefield"])
    table = ih.Operator(case, ih.plan_year(case, 0)).set_points("2023-11-05T01:30-04:00").table
    assert len(table) == 23.5 * 12


def test_the_command_keeps_the_commitment_between_calls(site, tmp_path, capsys):
    def dispatch(at, state):
        (tmp_path / "state.json").write_text(json.dumps(state), encoding="utf-16")
        files = ("--state", tmp_path / "state.json", "--commitment", tmp_path / "day.h5")
        status, out, _ = call(
            capsys, "dispatch", site, "--plan", site / "plan.h5", "--at", at, *files
        )
        assert status == 0
        return json.loads(out)

    first = dispatch(PEAK, {"battery_kwh": 50, "loop_c": 40, "tank_kwh": None})
    assert first["set_points"][1]["time"] == "2023-01-24T17:05:00-05:00"
    assert (first["fallback"], first["recommitted"]) == (False, False)
    assert dispatch("2023-01-24T17:30", {"chp": {"available": False}})["recommitted"]
    assert not dispatch("2023-01-24T18:00", {"chp": {"available": False}})["recommitted"]


def test_a_deadline_of_nothing_gives_the_fallback(site, capsys):
    flags = ("--plan", site / "plan.h5", "--at", PEAK, "--deadline", 0)
    status, out, error = call(capsys, "dispatch", site, *flags)
    assert (status, json.loads(out)["fallback"]) == (0, True) and "fallback: " in error


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"battery": 4}', 'did you mean "battery_kwh"'),
        ('{"chp": {"output": 4}}', 'chp.output: unknown key; did you mean "output_kw"'),
        ('{"battery_kwh": NaN}', "finite"),
        ('{"tank_kwh": 1, "tank_kwh": 2}', "given twice"),
        ("[4]", "must be a JSON object"),
        ("", "not valid JSON"),
    ],
)
def test_a_bad_state_file_is_named(site, tmp_path, capsys, text, cause):
    (tmp_path / "state.json").write_text(text)
    flags = ("--plan", site / "plan.h5", "--at", PEAK, "--state", tmp_path / "state.json")
    status, out, error = call(capsys, "dispatch", site, *flags)
    assert (status, out) == (2, "") and cause in error


def test_the_plan_is_never_replaced_by_a_commitment(site, capsys):
    flags = ("--plan", site / "plan.h5", "--at", PEAK, "--commitment", site / "plan.h5")
    status, _, error = call(capsys, "dispatch", site, *flags)
    assert status == 2 and "a file of its own" in error


def test_the_script_in_the_manual_runs(site, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/operation.md").read_text("utf-8")
    monkeypatch.chdir(site.parent)
    run = subprocess.run
    monkeypatch.setattr(
        subprocess, "run", lambda words, **keys: run([sys.executable, "-m", *words], **keys)
    )
    for script in re.findall(r"```python\n(.*?)```", page, re.S):
        written = {}
        names = {"read_sensors": lambda: {"battery_kwh": 60}, "write_set_points": written.update}
        exec(script.replace('"now"', f'"{PEAK}"'), names)
        assert written["chp/power_kw"] > 0


def test_a_confidence_is_kept_with_a_result_as_the_plan(tmp_path, capsys):
    folder = write_case(tmp_path / "site")
    ih.run(ih.load_case(folder), folder / "result.h5", days=1, workers=0)
    flags = ("dispatch", folder, "--plan", folder / "result.h5", "--at", PEAK)
    flags += ("--set", "uncertainty.confidence=0.95", "--commitment", tmp_path / "day.h5")
    first, second = (json.loads(call(capsys, *flags)[1]) for _ in range(2))
    assert first["recommitted"] and "uncertainty.confidence" in first["notes"][0]
    assert not second["recommitted"] and not second["fallback"]
