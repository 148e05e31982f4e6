"""Each part on a site that can be solved by hand."""

import numpy as np
import pytest

import iceharvest as ih
from iceharvest.case.review import review
from tests.hubs.parts import PRICES, ROOM, column, run, two_houses
from tests.sites import hourly, plain_case, steps

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(stopped at a|fell back):iceharvest.ScheduleWarning"
)


def test_the_better_of_two_boilers_runs_first_and_the_old_name_holds_the_total():
    boilers = [{"name": "old", "heat_kw": 100}, {"name": "new", "heat_kw": 60, "efficiency": 0.95}]
    case = plain_case(
        boiler=boilers, building=[{"name": "a", "heating_kw": steps([50, 100, 0, 160])}]
    )
    results = run(case)
    assert column(results, "boilers/new/heat_kw") == [50, 60, 0, 60]
    assert column(results, "boiler/heat_kw") == [50, 100, 0, 160]
    assert results.summary()["gas_kwh"] == pytest.approx(6 * (170 / 0.95 + 140 / 0.8))
    worse = ih.change_case(case, {"boiler.new.efficiency": 0.5})
    assert column(run(worse), "boilers/new/heat_kw") == [0, 0, 0, 60]
    assert [item.name for item in ih.change_case(case, without=["boiler.old"]).boilers] == ["new"]


def test_solar_is_curtailed_behind_the_meter():
    results = run(plain_case(solar={"available_kw": steps([0, 60, 150, 0])}))
    assert column(results, "grid/import_kw") == [100, 40, 0, 100]
    summary = results.summary()
    assert (summary["renewable_kwh"], summary["curtailed_kwh"]) == pytest.approx((960, 300))


def test_solar_and_wind_from_a_weather_file(shared):
    file = next((shared / "exports").glob("*.epw"))
    site = plain_case(days=365, start="2023-01-01", timezone="America/Chicago")
    changes = {"weather.file": str(file), "solar.power_kw": 1, "wind.power_kw": 1}
    case = ih.change_case(site, changes)
    edges_s = np.arange(case.midnight_s(case.days[0]), case.midnight_s(case.days[-1]), 3600)
    south_kw, wind_kw = (
        unit.inputs(case, edges_s)["available_kw"] for unit in (case.solar, case.wind)
    )
    assert 1250 < south_kw.sum() < 1500 and 0.05 < wind_kw.mean() < 0.2
    assert south_kw[:8712].reshape(-1, 24).mean(axis=0).argmax() in (11, 12)
    north = ih.change_case(case, {"solar.azimuth_deg": 0})
    assert north.solar.inputs(north, edges_s)["available_kw"].sum() < 0.7 * south_kw.sum()
    mirrored = ih.change_case(case, {"weather.longitude_deg": 93.2})
    assert "shines at night" in str(review(mirrored).warnings) not in str(review(case).warnings)


def test_a_flat_array_gives_what_its_model_says():
    light = hourly("2023-06-21", 1, lambda hour: 800 * (hour == 13))
    weather = {"global_w_m2": light, "air_c": 20, "latitude_deg": 43.7, "longitude_deg": -79.4}
    solar = {"power_kw": 10, "tilt_deg": 0, "losses": 0.14, "reflection": False}
    case = plain_case(60, start="2023-06-21", weather=weather, solar=solar)
    cell_c = 20 + 800 / (25 + 6.84)
    expected_kwh = 10 * 0.8 * (1 - 0.0037 * (cell_c - 25)) * 0.86
    assert run(case).summary()["renewable_kwh"] == pytest.approx(expected_kwh, rel=1e-3)


@pytest.mark.parametrize(
    ("mode", "air_c", "path"), [("heating", 0, "heating"), ("both", 44, "cooling")]
)
def test_a_room_stores_cheap_power_within_its_band(mode, air_c, path):
    building = {"name": "a", "room": ROOM | {"mode": mode}}
    tariff = {"import_per_kwh": steps([0.2, 0.05, 0.3, 0.15])}
    results = run(plain_case(tariff=tariff, weather={"air_c": air_c}, building=[building]))
    # It needs 20 kW at the band's near edge. Each K costs 2 kW to add, and saves 1 kW a step later.
    assert column(results, f"rooms/a/{path}_power_kw") == [20, 28, 16, 20]
    assert results.summary()["baseline_cost"] == pytest.approx(22 * 6 * 0.7)


def test_a_room_that_cannot_be_kept_warm_is_named():
    building = {"name": "a", "room": ROOM | {"power_kw": 5}}
    with pytest.warns(ih.ScheduleWarning) as told:
        results = ih.run(plain_case(weather={"air_c": 0}, building=[building]), workers=0)
    assert "heat missing for the comfort of a" in str(told[0].message)
    assert [item.check for item in results.verify().failures] == ["comfort"]


@pytest.mark.parametrize(
    ("washer", "rule", "washing", "drying"),
    [
        ({}, [], [0, 2, 0, 2], [0, 3, 0, 0]),
        ({"uninterrupted": True}, [], [2, 2, 0, 0], [0, 3, 0, 0]),
        ({"earliest_h": 18, "latest_h": 6}, [], [2, 0, 0, 2], [0, 3, 0, 0]),
        ({"min_load": 0.5, "run_h": 7.5}, [], [0, 1.5, 0, 1], [0, 3, 0, 0]),
        ({}, [{"when": "washer on", "then": "dryer off"}], [2, 0, 0, 2], [0, 3, 0, 0]),
        (
            {"run_h": 6},
            [{"when": "washer off", "then": "dryer off", "after_h": 6}],
            [2, 0, 0, 0],
            [0, 3, 0, 0],
        ),
    ],
)
def test_appliances_take_the_cheap_hours_that_their_rules_allow(washer, rule, washing, drying):
    both = [
        {"name": "washer", "power_kw": 2, "run_h": 12} | washer,
        {"name": "dryer", "power_kw": 3, "run_h": 6},
    ]
    results = run(
        plain_case(tariff=PRICES, building=[{"name": "a", "appliance": both, "rule": rule}])
    )
    assert column(results, "appliances/a/washer/power_kw") == washing
    assert column(results, "appliances/a/dryer/power_kw") == drying


def test_the_baseline_runs_an_appliance_as_early_as_it_may():
    item = {"name": "washer", "power_kw": 2, "run_h": 6, "earliest_h": 12}
    summary = run(
        plain_case(tariff=PRICES, building=[{"name": "a", "appliance": [item]}])
    ).summary()
    assert (summary["cost"], summary["baseline_cost"]) == pytest.approx((1.2, 3.6))


def test_sharing_and_then_a_battery_never_cost_more():
    link = [{"between": ["a", "b"], "heat_kw": 5, "power_kw": 0.5}]
    battery = {"energy_kwh": 17, "power_kw": 3, "hub": "a"}
    alone, shared, stored = (
        run(two_houses(**keys)) for keys in ({}, {"link": link}, {"link": link, "battery": battery})
    )
    assert alone.summary()["cost"] == pytest.approx(4.4 * 6 * 0.65)
    assert column(shared, "heat_pumps/b/heat_kw") == [8.4] * 4
    assert alone.summary()["cost"] > shared.summary()["cost"] > stored.summary()["cost"]
    assert stored.dispatch["links/a to b/power_out_kw"].max() == pytest.approx(0.5)


def test_a_hub_without_a_link_cannot_use_its_neighbours_sun():
    results = run(two_houses(solar={"available_kw": 5, "hub": "a"}, grid={"export_kw": 9}))
    assert (
        column(results, "hubs/b/import_kw") == [2] * 4
        and column(results, "hubs/a/import_kw") == [0] * 4
    )


def test_the_cop_falls_as_the_ground_cools_from_day_to_day():
    case = plain_case(
        60,
        days=2,
        ground={"model": "transfer", "volume_m3": 10, "undisturbed_c": 20},
        heat_pump={"heat_kw": 50},
        building=[{"name": "a", "heating_kw": 40}],
    )
    table = run(case).dispatch
    assert (np.diff(table["ground/wall_c"]) < 0).all()
    assert (40 / table["heat_pump/power_kw"]).tolist() == pytest.approx(
        0.085 * table["ground/wall_c"] + 2.3483
    )
    later = ih.run(case, start="2023-01-25", workers=0).dispatch
    assert later["ground/wall_c"].tolist() == pytest.approx(
        table["ground/wall_c"][24:].tolist(), abs=0.1
    )
