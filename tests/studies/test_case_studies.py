"""The bundled cases: their costs, and the published findings that they reproduce."""

import pytest

import iceharvest as ih
from iceharvest.examples.bundled import copy_example
from iceharvest.plant.inputs import resample
from tests.sites import cyclic_day

pytestmark = pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")
PEAK_HOURS = [7, 8, 9, 10, 17, 18]


def bundled(name, tmp_path):
    copy_example(name, tmp_path)
    return ih.load_case(tmp_path)


def gap_of(results):
    """The gap that was asked for, or the wider one at which the node limit stopped the search."""
    return max(results.case.solver.gap, results.summary()["day_ahead_worst_gap"])


def pumping_cost(results):
    """The most that the loop's pump can have cost on a day: all of its power, bought."""
    case, table = results.case, results.dispatch
    edges_s = case.step_edges_s(case.days[0], case.dispatch_step_min)
    return (table["loop/pump_kw"] * table["step_h"]) @ resample(case, edges_s).import_per_kwh


def assert_near_the_best(cost, best, results, unpriced=0.0):
    """A cost is known only to within its gap, which must not be so wide that any would do."""
    gap = gap_of(results)
    assert gap < 0.02
    assert -gap * cost <= cost - best <= gap * cost + unpriced


def assert_ordered(cost):
    assert cost["ETOD1"] <= min(cost["ETOD2"], cost["ETOD3"])
    assert max(cost["ETOD2"], cost["ETOD3"]) <= cost["ETOD4"]


def test_the_day_ahead_strategies(tmp_path):
    case = bundled("ontario-day", tmp_path)
    comparison = ih.compare(case, "strategies", workers=0)
    table = comparison.table
    cost, strategies = table["cost"], table.drop(index="baseline")
    best = {"ETOD1": 1529, "ETOD2": 1530, "ETOD3": 1561, "ETOD4": 1563, "ETOD5": 1518}
    for name, results in comparison.results.items():
        # The commitment does not price a flow that is held all day, so its gap does not bind that.
        unpriced = pumping_cost(results) if results.case.loop.constant_flow else 0.0
        assert_near_the_best(cost[name], best[name], results, unpriced)
    assert cost["baseline"] == pytest.approx(2478, abs=0.5)
    assert strategies["verified"].all() and not strategies["fallback_days"].any()
    assert_ordered(cost)
    real_cost = table.loc["ETOD5", "real_cost"]
    assert cost["ETOD5"] < min(cost["ETOD1"], real_cost)
    # ETOD1 allows ETOD5's commitment, but may stop as far as its gap short of it.
    assert (1 - gap_of(comparison.results["ETOD1"])) * cost["ETOD1"] <= real_cost
    assert strategies["import_kwh/peak"].max() < 1
    assert (
        strategies["import_kwh/off-peak"] > 3 * table.loc["baseline", "import_kwh/off-peak"]
    ).all()
    for name, results in comparison.results.items():
        # No more heat is dumped than the gap would pay for in gas.
        wasted = case.tariff.gas_per_kwh * table.loc[name, "dumped_kwh"]
        assert wasted <= gap_of(results) * cost[name], name


def battery_swings_kwh(table):
    """What the battery gains from 11:00 to 17:00, and what it loses over each peak."""
    # A step's level is the one at its end. Hours of one price tie, so only their ends are read.
    by_hour = table["battery/energy_kwh"].groupby(table.index.hour + 1).last()
    return by_hour[17] - by_hour[11], by_hour[7] - by_hour[11], by_hour[17] - by_hour[19]


def test_the_building_microgrid(tmp_path):
    """As bundled it stops at a gap of over 1%, so this asks only for what is worth more."""
    results = ih.run(bundled("building-microgrid", tmp_path), workers=0)
    table = results.dispatch
    assert results.verify().passed and len(table) == 144
    assert_near_the_best(results.summary()["cost"], 534.4, results)
    assert table.loc[table.index.hour.isin(PEAK_HOURS), "chp/on"].all()
    assert min(battery_swings_kwh(table)) > 0


def test_the_building_microgrids_optimum_has_the_published_findings(tmp_path):
    """In steps of an hour the search can close its gap."""
    hourly = {"timing.day_ahead_step_min": 60, "timing.dispatch_step_min": 60, "solver.gap": 1e-4}
    results = ih.run(ih.change_case(bundled("building-microgrid", tmp_path), hourly), workers=0)
    table, hour = results.dispatch, results.dispatch.index.hour
    peak, off_peak = hour.isin(PEAK_HOURS), (hour < 7) | (hour >= 19)

    def share(path, steps):
        return table.loc[steps, path].sum() / table[path].sum()

    assert results.verify().passed and gap_of(results) == 1e-4
    assert table.loc[~off_peak, "chp/on"].all()
    assert share("grid/import_kw", off_peak) > 0.99
    assert share("grid/export_kw", peak) > 0.95
    assert share("battery/discharge_kw", peak) > 0.99
    # It is full as each peak begins, and at its minimum as each ends.
    assert battery_swings_kwh(table) == pytest.approx([0.9 * 350] * 3, rel=0.01)
    assert (table["boiler/heat_kw"] * table["chp/on"]).max() < 1


def test_a_winter_and_a_summer_day_of_the_ontario_year(tmp_path):
    case = bundled("ontario", tmp_path)
    winter, summer = (
        cyclic_day(ih.change_case(case, {"timing.start": day, "timing.days": 1}))
        for day in ("2023-01-24", "2023-07-18")
    )
    assert (winter.cost, summer.cost) == pytest.approx((2021, 1289), rel=0.01)
    assert winter.table["loop/mean_c"].mean() > summer.table["loop/mean_c"].mean()


@pytest.mark.parametrize("day", ["2023-01-24", "2023-04-18", "2023-07-18", "2023-10-17"])
def test_the_strategies_keep_their_order_in_each_season(shared, day):
    case = ih.load_case(shared / "cases" / "minneapolis")
    table = ih.compare(case, "strategies", start=day, days=1, workers=0).table
    assert table["verified"].drop("baseline").all()
    assert_ordered(table["cost"])
