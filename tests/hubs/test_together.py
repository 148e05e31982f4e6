"""All the parts on one site: scheduled, reported and verified."""

from dataclasses import replace

import numpy as np
import pytest

import iceharvest as ih
from iceharvest.verification.run import verify_contents
from tests.hubs.parts import ROOM, run, two_houses
from tests.sites import hourly, plain_case, small_case, wave

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(stopped at a|fell back):iceharvest.ScheduleWarning"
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
