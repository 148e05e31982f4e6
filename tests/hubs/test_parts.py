"""Each part on a site that can be solved by hand, and all of them on a loop."""

from dataclasses import replace

import numpy as np
import pytest

import iceharvest as ih
from iceharvest.case.review import review
from iceharvest.solvers.solve import solve_nonlinear
from iceharvest.verification.run import verify_contents
from tests.sites import hourly, plain_case, small_case, steps, wave

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(stopped at a|fell back):iceharvest.ScheduleWarning"
)
PRICES = {"import_per_kwh": steps([0.2, 0.05, 0.3, 0.1]), "gas_per_kwh": 0.04}
ROOM = {"capacity_kwh_k": 6, "outdoor_kw_k": 1, "power_kw": 50}


def run(case):
    results = ih.run(case, workers=0)
    assert results.verify().passed, results.verify()
    return results


def column(results, path):
    return pytest.approx(results.dispatch[path].tolist(), abs=1e-4)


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
    case = plain_case(
        60, start="2023-06-21", weather=weather, solar={"power_kw": 10, "tilt_deg": 0}
    )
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


@pytest.mark.parametrize("model", ["cycles", "throughput", "throughput-printed"])
def test_pricing_wear_lowers_it_and_the_total(model):
    def costs(priced):
        wear = {"model": model, "cost_per_kwh": 400 if model == "cycles" else 30, "priced": priced}
        battery = {"energy_kwh": 500, "power_kw": 100, "wear": wear}
        prices = {"import_per_kwh": steps([0.05, 0.12, 0.05, 0.4])}
        summary = run(plain_case(tariff=prices, battery=battery)).summary()
        return summary["wear_cost"], summary["cost"]

    (wear, total), (free_wear, free_total) = costs(True), costs(False)
    assert 1 < wear < free_wear and total < free_total
    assert total - wear > free_total - free_wear


def test_a_discharge_across_the_knee_is_weighed_on_both_sides():
    # A stored kWh earns 0.0614 at the smaller spread, which pays for a weight of up to 1.197.
    # So that discharge stops at a charge of 0.569, and the one at the larger spread is whole.
    wear = {"model": "throughput", "cost_per_kwh": 20}
    battery = {"energy_kwh": 500, "power_kw": 100, "wear": wear}
    prices = {"import_per_kwh": steps([0.05, 0.12, 0.05, 0.4])}
    summary = run(plain_case(tariff=prices, battery=battery)).summary()
    weighted = 1.1125 + 0.4312 * (1.197 + 0.55) / 2
    assert summary["wear_cost"] == pytest.approx(weighted * 500 * 20 / 390, rel=1e-3)


def test_the_solvers_noise_wears_nothing(monkeypatch):
    def noisy(compiled, limits):
        outcome = solve_nonlinear(compiled, limits)
        compiled.load(outcome.point + 9e-7)
        return outcome

    monkeypatch.setattr("iceharvest.layers.dispatch.solve_nonlinear", noisy)
    wear = {"model": "throughput", "cost_per_kwh": 400}
    case = plain_case(battery={"energy_kwh": 500, "power_kw": 100, "wear": wear})
    table = ih.dispatch(case, ih.commit_day(case, None, case.days[0])).table
    assert not table["battery/discharge_kw"].any() and not table["battery/wear_cost"].any()


def two_houses(**sections):
    return plain_case(
        tariff=PRICES,
        hub=[{"name": "a"}, {"name": "b"}],
        building=[{"name": name, "hub": name, "heating_kw": 4.2, "plug_kw": 1} for name in "ab"],
        heat_pump=[
            {"name": n, "hub": n, "heat_kw": 10, "cop": cop} for n, cop in (("a", 3), ("b", 4.2))
        ],
        **sections,
    )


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


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    """Two of each unit and every new part, on a loop, over a month's end."""
    start, days = "2023-01-24", 2
    corners = [(30, 20, 110), (30, 55, 110), (90, 120, 270), (90, 20, 255)]
    changes = {
        "chp": [
            {"name": "big", "power_kw": 150, "min_up_h": 6, "start_cost": 3},
            {
                "name": "free",
                "power_kw": 90,
                "corners": [
                    dict(zip(("power_kw", "heat_kw", "fuel_kw"), c, strict=True)) for c in corners
                ],
            },
        ],
        "boiler": [
            {"name": "1", "heat_kw": 400, "standing_loss": 0.02},
            {"name": "2", "heat_kw": 400},
        ],
        "tank": [
            {
                "name": "a",
                "volume_m3": 20,
                "heat_kw": 100,
                "charge_efficiency": 0.9,
                "min_soc": 0.1,
            },
            # It gains less than the gap. Left idle, it would leak to below its minimum.
            {
                "name": "b",
                "volume_m3": 15,
                "heat_kw": 30,
                "full_rate": True,
                "loss_per_h": 0.02,
                "min_soc": 0.4,
            },
        ],
        "battery": [
            {
                "name": "a",
                "energy_kwh": 200,
                "power_kw": 60,
                "wear": {"model": "throughput", "cost_per_kwh": 20},
            },
            {
                "name": "b",
                "energy_kwh": 150,
                "power_kw": 20,
                "full_rate": True,
                "loss_per_h": 0.001,
                "min_soc": 0.1,
            },
        ],
        "heat_pump": {"heat_kw": 80},
        "ground": {"model": "transfer", "volume_m3": 40},
        "solar": {"available_kw": hourly(start, days, wave(20, 20, 12))},
        "wind": {"power_kw": 30},
        "weather.wind_m_s": hourly(start, days, wave(8, 5, 3)),
        "weather.air_c": hourly(start, days, wave(2, 3, 15)),
        "grid.apparent_kva": 1000,
        "building.shop.room": ROOM | {"power_kw": None, "levels_kw": [10, 20, 30]},
        "building.flats.appliance": [
            {"name": "washer", "power_kw": 9, "run_h": 6, "uninterrupted": True, "earliest_h": 6},
            {"name": "dryer", "power_kw": 5, "run_h": 3},
        ],
        "building.flats.rule": [{"when": "washer on", "then": "dryer off"}],
    }
    file = tmp_path_factory.mktemp("everything") / "results.h5"
    case = small_case(changes, step_min=180)
    ih.run(case, file, workers=0)
    results = ih.open_results(file)
    assert results.case == case
    return results


def test_every_part_works_on_a_loop_and_is_reported(everything, tmp_path):
    assert everything.verify().passed, everything.verify()
    assert everything.summary()["fallback_days"] == 0
    everything.report(tmp_path / "page.html")
    day = everything.figures("2023-01-25")
    assert {"rooms", "ground"} <= set(day)
    bars = [trace.y for trace in day["electricity"].data if trace.type == "bar"]
    assert np.sum(bars, axis=0) == pytest.approx(0, abs=0.05)
    sankey = everything.figures()["sankey"].data[0]
    assert not [name for name in sankey.node.label if name.startswith(("Deficit", "Surplus"))]
    link = sankey.link
    source, target, value = map(np.array, (link.source, link.target, link.value))
    for node in set(source) & set(target):
        assert value[target == node].sum() == pytest.approx(value[source == node].sum(), rel=1e-4)


@pytest.fixture(scope="module")
def houses():
    link = [{"between": ["a", "b"], "heat_kw": 5, "power_kw": 0.5}]
    return run(two_houses(link=link))


@pytest.mark.parametrize("name", ["everything", "houses"])
def test_the_physics_alone_notices_a_change_in_any_series(name, request):
    contents = request.getfixturevalue(name).contents
    series = contents.layers["dispatch"]
    for path in set(contents.series("dispatch")) - {"time", "step_h"}:
        changed = {"dispatch": series | {path: series[path] + 0.7}}
        assert not verify_contents(replace(contents, layers=changed)).passed, path


@pytest.mark.parametrize(
    ("name", "changes", "check"),
    [
        ("everything", {"tank.b.heat_kw": 31}, "tanks/b full rate"),
        ("everything", {"battery.b.power_kw": 21}, "batteries/b full rate"),
        ("everything", {"battery.a.wear.life_cycles": 400}, "batteries/a wear"),
        ("everything", {"chp.big.must_run": True}, "chps/big never stops"),
        ("everything", {"heat_pump.heat_kw": 70}, "heat_pump rating"),
        ("everything", {"ground.volume_m3": 41}, "borehole wall"),
        ("everything", {"ground.min_c": 9.9}, "coldest wall"),
        ("everything", {"wind.rated_m_s": 15}, "wind follows the weather"),
        ("everything", {"building.shop.room.levels_kw": [11, 21, 31]}, "HVAC level"),
        ("everything", {"building.shop.room.mode": "cooling"}, "HVAC mode"),
        ("everything", {"building.shop.room.min_c": 23.9}, "comfort"),
        (
            "everything",
            {
                "building.flats.appliance.washer.earliest_h": 0,
                "building.flats.appliance.washer.latest_h": 6,
            },
            "washer window",
        ),
        ("everything", {"building.flats.appliance.dryer.run_h": 6}, "dryer daily energy"),
        (
            "everything",
            {"building.flats.rule": [{"when": "washer on", "then": "dryer on"}]},
            "when washer on, then dryer on",
        ),
        ("houses", {"link": [{"between": ["a", "b"], "heat_kw": 4}]}, "links/a to b heat limit"),
        ("houses", {"hub.b.import_kw": 1}, "hub b import limit"),
        ("houses", {"heat_pump.b.hub": "a"}, "hub a heat balance"),
    ],
)
def test_verify_holds_a_result_to_each_new_key(name, changes, check, request):
    contents = request.getfixturevalue(name).contents
    other = replace(contents, case=ih.change_case(contents.case, changes))
    assert check in {item.check for item in verify_contents(other).failures}


def test_rooms_and_several_units_cross_a_seam_between_months():
    units = [{"name": name, "energy_kwh": 60, "power_kw": 20} for name in "ab"]
    air_c = hourly("2023-01-24", 10, wave(0, 3, 15))
    tariff = {"preset": "ontario-tou-2023"}
    building = {"name": "a", "plug_kw": 30, "room": ROOM}
    results = run(
        plain_case(
            240, 10, tariff=tariff, battery=units, weather={"air_c": air_c}, building=[building]
        )
    )
    assert set(results.final_state.stores_kwh) == {"batteries/a", "batteries/b"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"boiler": [{"heat_kw": 1}]}, r"each \[\[boiler\]\] needs a name"),
        ({"boiler": [{"name": "x", "heat_kw": -1}]}, "boiler.x.heat_kw: must be greater"),
        ({"boiler": [{"name": "x/y", "heat_kw": 1}]}, 'without "/"'),
        ({"boiler": [{"name": "x", "heat_kw": 1}] * 2}, "name is used twice"),
        ({"hub": [{"name": "a"}, {"name": "b"}]}, 'building "house": hub is needed'),
        ({"building.house.hub": "a"}, r'"a" is not a \[\[hub\]\]'),
        ({"heat_pump.heat_kw": 5}, r"give its cop, or a \[ground\]"),
        ({"ground.model": "g-function"}, "needs rows, columns"),
        ({"solar.power_kw": 5}, "weather.global_w_m2 is needed"),
        ({"building.house.room": ROOM}, "weather.air_c is needed"),
        ({"building.house.room": ROOM | {"min_c": 30}}, "min_c must be at most max_c"),
        (
            {"building.house.appliance": [{"name": "x", "power_kw": 1, "run_h": 1}]},
            "not whole steps",
        ),
        ({"building.house.rule": [{"when": "x on", "then": "y off"}]}, 'names "x"'),
        (
            {"chp": {"power_kw": 5, "corners": [{"power_kw": 5, "heat_kw": 5, "fuel_kw": 9}]}},
            "more than fuel_kw",
        ),
    ],
)
def test_mistakes_are_named(changes, cause):
    with pytest.raises(ih.InputError, match=cause):
        ih.change_case(plain_case(), changes)
