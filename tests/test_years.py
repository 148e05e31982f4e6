"""Whole years: `pytest -m slow`."""

from pathlib import Path

import pytest

import iceharvest as ih

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")]
BUFFALO_WEEKS = ["2022-01-24", "2022-06-13", "2022-08-01", "2022-10-17"]


def sound_summary(results, days):
    summary = results.summary()
    assert results.verify().passed
    assert (summary["days"], summary["unserved_kwh"]) == (days, 0)
    assert summary["fallback_days"] <= 3
    return summary


@pytest.fixture(scope="module")
def ontario():
    return ih.run(ih.load_case(Path(__file__).parents[1] / "cases" / "ontario"))


@pytest.fixture(scope="module")
def minneapolis(shared):
    return ih.run(ih.load_case(shared / "cases" / "minneapolis"))


@pytest.fixture(scope="module")
def buffalo_plan(shared):
    return ih.plan_year(ih.load_case(shared / "cases" / "buffalo"))


def test_minneapolis(minneapolis):
    summary = sound_summary(minneapolis, 365)
    assert summary["cost"] <= 0.7 * summary["baseline_cost"]
    assert summary["cost"] == pytest.approx(summary["day_ahead_cost"], rel=0.02)
    assert summary["cost"] == pytest.approx(summary["long_term_cost"], rel=0.05)
    drift_kwh = summary["borefield_end_kwh"] - summary["borefield_start_kwh"]
    assert abs(drift_kwh) <= 0.02 * minneapolis.case.borefield.energy_kwh


@pytest.mark.parametrize("start", BUFFALO_WEEKS)
def test_a_week_of_buffalo(buffalo_plan, start):
    sound_summary(ih.run(buffalo_plan.case, plan=buffalo_plan, start=start, days=7), 7)


def test_the_buffalo_year_verifies(buffalo_plan):
    assert ih.run(buffalo_plan.case, plan=buffalo_plan).verify().passed
