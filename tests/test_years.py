"""Whole years: `pytest -m slow`."""

from pathlib import Path

import pytest

import iceharvest as ih
from benchmarks.closed_loop import weeks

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


def test_ontario_and_its_published_findings(ontario):
    summary, table = sound_summary(ontario, 365), ontario.dispatch
    month, overnight = table.index.month, (table.index.hour >= 23) | (table.index.hour < 7)
    assert summary["cost"] == pytest.approx(444_800, rel=0.01)
    stored = table["borefield/energy_kwh"] / ontario.case.borefield.energy_kwh
    assert stored[month <= 5].min() < 0.02 and stored[month >= 9].max() > 0.95
    assert table["loop/mean_c"][month == 1].mean() > table["loop/mean_c"][month == 7].mean() + 5
    assert table["chp/power_kw"][overnight].sum() < 0.03 * table["chp/power_kw"].sum()
    assert 0.005 < summary["dumped_kwh"] / summary["harvested_kwh"] < 0.02
    assert table["tower/heat_kw"][month.isin([7, 8])].sum() > 0.7 * table["tower/heat_kw"].sum()
    lifted_kwh = table.filter(like="cooling_power_kw").sum(axis=1) @ table["step_h"]
    assert lifted_kwh / summary["harvested_kwh"] == pytest.approx(0.21, abs=0.03)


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


@pytest.mark.parametrize("season", range(4))
def test_a_week_of_minneapolis_in_the_closed_loop(minneapolis, season):
    case = minneapolis.case
    plan = ih.Plan(case, minneapolis.contents.record("long_term"))
    rows = ih.simulate(case, start=weeks(case)[season], days=7, plan=plan).to_dict()
    ours = rows["optimiser"]
    assert ours["unserved_kwh"] == 0 and 4 <= ours["coldest_c"] < ours["hottest_c"] <= 71
    assert ours["cost"] < min(1.03 * rows["perfect"]["cost"], rows["rules"]["cost"])
