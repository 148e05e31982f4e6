"""The month's peak in live operation."""

import numpy as np
import pytest

import iceharvest as ih
from iceharvest.core.profile import mean_over
from iceharvest.simulation.controllers import run_rules
from iceharvest.simulation.forecasts import SyntheticForecasts
from tests.layers.test_tomorrow import ENGINE, LOSSLESS, by_day, site
from tests.live.homes import operator_of
from tests.live.test_emulator import emulate
from tests.live.test_rules import last_day
from tests.sites import hourly, steps

BATTERY = LOSSLESS | {"energy_kwh": 200, "power_kw": 80}
DEMAND = {"demand_per_kw": 20}
STANDBY = ENGINE | {"min_load": 0.5}
CERTAIN = {"load_error": 0, "renewable_error": 0}


def with_load(case, plug_kw):
    return ih.change_case(case, {"building.a.plug_kw": plug_kw})


def test_a_full_battery_meets_a_peak_that_the_commitment_did_not_foresee():
    case = site(by_day(60, 60), tariff=DEMAND, battery=BATTERY)
    operator, state = operator_of(case), ih.State(battery_kwh=200, month_peak_kw=70)
    operator.set_points("2023-01-24T10:00", state)
    newer = with_load(case, hourly("2023-01-24", 2, lambda hour: 60 + 70 * (hour == 11)))
    row = operator.set_points("2023-01-24T11:00", state, forecast=newer).table.iloc[0]
    assert (
        row["grid/peak_limit_kw"] == pytest.approx(70) and row["battery/discharge_kw"] > 60 - 1e-6
    )


def test_an_engine_is_committed_for_a_peak_that_is_new():
    case = site(by_day(60, 60), 0.05, DEMAND, chp=ENGINE | {"min_load": 0.9, "start_cost": 5})
    operator, state = operator_of(case), ih.State(month_peak_kw=60, chp={"on": False})
    assert operator.set_points("2023-01-24T10:00", state).table["chp/on"].max() == 0
    newer = with_load(case, hourly("2023-01-24", 2, lambda hour: 60 + 70 * (hour == 11)))
    answer = operator.set_points("2023-01-24T11:00", state, forecast=newer)
    assert answer.recommitted and answer.table["grid/peak_limit_kw"].iloc[0] == pytest.approx(60)


@pytest.mark.parametrize(("uncertainty", "runs"), [(CERTAIN, False), ({}, True)])
def test_an_engine_stands_by_when_the_battery_would_only_just_last(uncertainty, runs):
    """60 kWh shave two hours by 30 kW exactly. Each kW of error would then cost 20."""
    engine = STANDBY | {"start_cost": 5}
    battery = BATTERY | {"energy_kwh": 60}
    case = site(EVENING_KW, 0.05, DEMAND, chp=engine, battery=battery, uncertainty=uncertainty)
    state = ih.State(battery_kwh=60, month_peak_kw=150, chp={"on": False})
    table = operator_of(case).set_points("2023-01-24T16:00", state).table
    assert table["grid/peak_limit_kw"].iloc[0] == pytest.approx(150)
    assert table["chp/on"].any() == runs


def test_an_engine_is_committed_when_the_headroom_has_run_out():
    engine = STANDBY | {"start_cost": 5}
    case = site(by_day(100, 50), 0.05, DEMAND, chp=engine, battery=BATTERY)
    operator, full = operator_of(case), ih.State(battery_kwh=200, month_peak_kw=100)
    full = full.model_copy(update={"chp": ih.State(chp={"on": False}).chp})
    assert not operator.set_points("2023-01-24T20:00", full).table["chp/on"].any()
    answer = operator.set_points("2023-01-24T21:00", full.model_copy(update={"battery_kwh": 0}))
    assert answer.recommitted and answer.table["chp/on"].iloc[0] == 1


def test_headroom_is_not_bought_each_day_for_more_than_the_months_peak_could_cost():
    """21 kW are worth 210 at most, and the engine would cost 48 on each of 30 days."""
    case = site(by_day(*[100] * 30, start="2023-04-01"), 0.05, {"demand_per_kw": 10}, chp=STANDBY)
    answer = operator_of(case).set_points("2023-04-01T00:00", ih.State(month_peak_kw=100))
    assert not answer.table["chp/on"].any()


def test_an_engine_that_cannot_reach_the_load_is_no_headroom():
    loads_kw = {"near": 10, "far": by_day(100, 100)}
    case = site(
        0,
        0.05,
        {"demand_per_kw": 10},
        hub=[{"name": name} for name in loads_kw],
        building=[{"name": name, "hub": name, "plug_kw": kw} for name, kw in loads_kw.items()],
        chp=[
            ENGINE | {"name": "near", "hub": "near", "min_load": 0.125},
            ENGINE | {"name": "far", "hub": "far", "min_load": 0.4},
        ],
    )
    table = operator_of(case).set_points("2023-01-24T00:00", ih.State(month_peak_kw=110)).table
    assert table["chps/far/on"].all() and not table["chps/near/on"].any()


def test_charging_that_could_stop_is_headroom():
    price, battery = steps([0.01] + [0.09] * 23, minutes=120), {"energy_kwh": 44, "power_kw": 22}
    case = site(100, price, DEMAND, chp=STANDBY, battery=LOSSLESS | battery)
    state = ih.State(month_peak_kw=122, battery_kwh=0, chp={"on": False})
    table = operator_of(case).set_points("2023-01-24T00:00", state).table
    assert table["battery/charge_kw"].iloc[:24].tolist() == pytest.approx([22] * 24)
    assert not table["chp/on"].any()


def test_the_part_of_the_interval_that_is_used_counts():
    """A third of the interval ran at 180 kW, so the rest may have 60 for a reading of 100."""
    case = site(by_day(100, 50), tariff=DEMAND, battery=BATTERY, uncertainty=CERTAIN)
    state = ih.State(battery_kwh=100, month_peak_kw=100, meter_kwh=15)
    rows = operator_of(case).set_points("2023-01-24T14:05", state).table.iloc[:2]
    assert rows["grid/peak_limit_kw"].iloc[0] == pytest.approx(100)
    assert (rows["battery/discharge_kw"] - rows["battery/charge_kw"]).mean() > 40 - 1e-6


def test_a_meters_energy_needs_a_demand_charge():
    with pytest.raises(ih.InputError, match="no demand charge"):
        operator_of(site(by_day(1, 1))).set_points("2023-01-24T14:05", ih.State(meter_kwh=1))


def test_an_evenings_set_points_see_the_morning():
    case = site(by_day(50, 50), battery=BATTERY)
    dearer = ih.change_case(case, {"tariff.import_per_kwh": by_day(0.1, 0.5)})
    answer = operator_of(case).set_points(
        "2023-01-24T22:00", ih.State(battery_kwh=0), forecast=dearer
    )
    assert answer.table["battery/charge_kw"].tolist() == pytest.approx([80] * 24)


@pytest.mark.parametrize(
    ("orders", "level_kwh", "import_kw"),
    [
        ({"grid/peak_limit_kw": 70}, 100, 70),
        ({"grid/peak_limit_kw": 70}, 0, 100),
        ({"grid/peak_limit_kw": 130, "grid/import_target_kw": 120}, 100, 120),
        ({"grid/import_target_kw": 90, "battery/charge_kw": 50}, 100, 100),
    ],
)
def test_the_local_controls_hold_the_import_and_shed_nothing(orders, level_kwh, import_kw):
    case = site(by_day(100, 100), tariff=DEMAND, battery=BATTERY)
    plant = emulate(case, ih.State(battery_kwh=level_kwh), orders, 20)
    state = plant.measure()
    assert (state.month_peak_kw, state.meter_kwh) == pytest.approx((import_kw, import_kw / 12))
    assert not plant.series()["unserved_kw"].any()


def test_the_rules_keep_the_connections_limit():
    case = site(100, steps([0.05, 0.05, 0.3, 0.1]), battery=BATTERY, grid={"import_kw": 120})
    series = run_rules(last_day(case), 45, True).series
    assert series["battery/charge_kw"].max() == pytest.approx(20)


def test_with_a_flat_load_a_battery_sets_no_new_peak():
    case = site(100, steps([0.05, 0.05, 0.3, 0.1]), DEMAND, battery=BATTERY)
    figures = ih.simulate(case, every_min=120, workers=0).to_dict()
    costs = {name: row["cost"] for name, row in figures.items()}
    assert [costs[name] for name in ("idle", "perfect", "rules")] == pytest.approx([2300] * 3)
    assert figures["rules"]["bound_cost"] - 1e-6 < costs["optimiser"] < 1.005 * 2300


def test_a_forecasts_error_grows_with_its_lead_and_covers_the_sun_and_the_air():
    sections = {"solar": {"available_kw": 50}, "weather": {"air_c": 10}}
    case = site(by_day(100, 100), **sections)
    now_s = case.midnight_s(case.days[0]) + 6 * 3600
    edges_s = now_s + 900 * np.arange(-1, 97)
    errors = [
        [
            mean_over(told.building[0].plug_kw, edges_s) / 100 - 1,
            mean_over(told.solar.available_kw, edges_s) / 50 - 1,
            mean_over(told.weather.air_c, edges_s) - 10,
        ]
        for seed in range(200)
        for told in [SyntheticForecasts(case, seed).at(now_s)]
    ]
    past, soon, tomorrow = np.std(errors, axis=0)[:, [0, 1, -1]].T
    assert past == pytest.approx(0, abs=1e-12) and (soon < 0.5 * tomorrow).all()
    assert tomorrow == pytest.approx([0.1, 0.22, 1.0], rel=0.25)


EVENING_KW = hourly("2023-01-24", 1, lambda hour: 100 + 80 * ((hour >= 17) & (hour < 19)))
HOURLY = {"day_ahead_step_min": 60}


def figures_of(case, every_min):
    return ih.simulate(case, forecast=case, every_min=every_min, workers=0).to_dict()


def test_a_reading_between_two_steps_counts_its_own_minutes():
    case = site(by_day(150, 50), tariff=DEMAND, battery=BATTERY, uncertainty=CERTAIN)
    state = ih.State(battery_kwh=0, month_peak_kw=150, meter_kwh=150 * 14 / 60)
    answer = operator_of(case).set_points("2023-01-24T14:14", state)
    assert answer.table["grid/peak_limit_kw"].iloc[0] == pytest.approx(150) and not answer.notes


@pytest.mark.parametrize(
    ("at", "state", "words"),
    [
        ("14:10", {"month_peak_kw": 100_000}, "month_peak_kw means an import of 100,000 kW"),
        ("14:10", {"meter_kwh": 500}, "meter_kwh means an import of 3,000 kW"),
        ("14:00", {"meter_kwh": 5}, "meter_kwh is not used"),
        ("14:00", {"chp": {"output_kw": 70}}, "chp.output_kw is not used"),
    ],
)
def test_a_doubtful_reading_is_told(at, state, words):
    operator = operator_of(site(by_day(100, 100), tariff=DEMAND, chp=ENGINE))
    assert words in operator.set_points(f"2023-01-24T{at}", ih.State(**state)).notes[0]


def test_a_slow_engine_climbs_in_time_for_the_peak():
    engine = ENGINE | {"ramp_per_h": 0.3}
    case = site(EVENING_KW, 0.05, DEMAND, chp=engine, timing=HOURLY, uncertainty=CERTAIN)
    assert figures_of(case, 60)["perfect"]["peak_import_kw"] == pytest.approx(100, rel=0.01)


@pytest.mark.filterwarnings("ignore:idle")
@pytest.mark.parametrize("sections", [{"tariff": DEMAND}, {"grid": {"import_kw": 140}}])
def test_the_rules_fill_the_battery_for_the_peak_at_a_flat_price(sections):
    battery = BATTERY | {"energy_kwh": 80}
    case = site(EVENING_KW, battery=battery, timing=HOURLY, uncertainty=CERTAIN, **sections)
    rules = figures_of(case, 360)["rules"]
    assert rules["peak_import_kw"] == pytest.approx(140, rel=0.01) and rules["unserved_kwh"] < 2


def test_the_rules_leave_heat_to_the_boiler_at_the_peak():
    building = [{"name": "a", "plug_kw": EVENING_KW, "heating_kw": 80}]
    units = {"boiler": {"heat_kw": 100}, "electric_boiler": {"heat_kw": 100, "efficiency": 1}}
    case = site(0, 0.02, DEMAND, building=building, timing=HOURLY, uncertainty=CERTAIN, **units)
    # They see the load a minute late, and the meter's interval has fifteen.
    assert figures_of(case, 360)["rules"]["peak_import_kw"] < 180 + 80 / 15 + 1e-3


def test_the_bound_is_below_an_engine_on_its_curve():
    engine = {"power_kw": 100, "part_load_curve": [0.3, 2, -1.4], "min_load": 0.2}
    figures = figures_of(site(steps([70, 70]), 0.3, chp=engine | {"jacket_share": 0}), 720)
    exact = 24 * 0.04 * 70 / (0.348 * (0.3 + 2 * 0.7 - 1.4 * 0.49))
    assert figures["perfect"]["cost"] == pytest.approx(exact, rel=1e-4)
    assert 0.99 * exact < figures["rules"]["bound_cost"] < exact * (1 + 1e-4)
