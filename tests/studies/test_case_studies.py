"""The bundled cases: their costs, and the published findings that they reproduce."""

import pytest

import iceharvest as ih
from iceharvest.examples.bundled import copy_example
from tests.sites import cyclic_day

pytestmark = pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")


def bundled(name, tmp_path):
    copy_example(name, tmp_path)
    return ih.load_case(tmp_path)


def assert_ordered(cost):
    assert cost["ETOD1"] <= min(cost["ETOD2"], cost["ETOD3"])
    assert max(cost["ETOD2"], cost["ETOD3"]) <= cost["ETOD4"]


def test_the_day_ahead_strategies(tmp_path):
    table = ih.compare(bundled("ontario-day", tmp_path), "strategies", workers=0).table
    cost, strategies = table["cost"], table.drop(index="baseline")
    pinned = {"ETOD1": 1530, "ETOD2": 1531, "ETOD3": 1565, "ETOD4": 1566, "ETOD5": 1519}
    assert cost.to_dict() == pytest.approx(pinned | {"baseline": 2478}, rel=0.005)
    assert strategies["verified"].all() and not strategies["fallback_days"].any()
    assert_ordered(cost)
    assert cost["ETOD5"] < cost["ETOD1"] < table.loc["ETOD5", "real_cost"]
    assert strategies["import_kwh/peak"].max() < 1
    assert (
        strategies["import_kwh/off-peak"] > 3 * table.loc["baseline", "import_kwh/off-peak"]
    ).all()
    assert strategies["dumped_kwh"].max() < 1


def test_the_building_microgrid(tmp_path):
    results = ih.run(bundled("building-microgrid", tmp_path), workers=0)
    table, hour = results.dispatch, results.dispatch.index.hour
    peak, off_peak = hour.isin([7, 8, 9, 10, 17, 18]), (hour < 7) | (hour >= 19)

    def share(path, steps):
        return table.loc[steps, path].sum() / table[path].sum()

    assert results.verify().passed and len(table) == 144
    assert results.summary()["cost"] == pytest.approx(535, rel=0.01)
    assert table.loc[~off_peak, "chp/on"].all()
    assert share("grid/import_kw", off_peak) > 0.99
    assert share("grid/export_kw", peak) > 0.95
    assert share("battery/discharge_kw", peak) > 0.99
    for before_peak in (6, 16):
        assert table.loc[hour == before_peak, "battery/charge_kw"].mean() > 10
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
