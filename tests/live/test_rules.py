"""The check values of Li et al. (2018), with prices in pence, and the rules in a closed loop."""

import numpy as np
import pytest

import iceharvest as ih
from iceharvest.accounts.ledger import bill
from iceharvest.control import heuristics as rules
from iceharvest.control.rule_control import RuleController
from iceharvest.emulator.plant import Emulator
from iceharvest.layers.carry import opening_state
from iceharvest.simulation.bound import lower_bound
from iceharvest.simulation.controllers import run_rules
from iceharvest.simulation.experiment import Experiment
from tests.sites import plain_case, steps

FUEL_CELL = {
    "power_kw": 0.66,
    "min_load": 1.0,
    "efficiency": 0.22,
    "part_load_curve": (1, 0, 0),
    "heat_recovery": 0.66 / 0.78,
    "jacket_share": 0.0,
}
DAYS = 9


def house(plug_kw, heating_kw, price, days=1, **sections):
    keys = {
        "tariff": {"import_per_kwh": price, "gas_per_kwh": 5.0},
        "building": [{"name": "house", "plug_kw": plug_kw, "heating_kw": heating_kw}],
        "chp": FUEL_CELL,
        "boiler": {"heat_kw": 20, "efficiency": 0.88},
        # What the house cannot use is spilled, for nothing.
        "grid": {"export_kw": 1.0},
    }
    return plain_case(60, days, **keys | sections)


def winter_house(seed=0, **changes):
    """Two peaks a day, with a kettle now and then."""
    random, hours = np.random.default_rng(seed), np.arange(DAYS * 288) / 12 % 24
    peak = ((hours >= 7) & (hours < 9)) | ((hours >= 17) & (hours < 21))
    awake = (hours >= 6) & (hours < 23)
    plug_kw = 0.15 + 0.15 * awake + 0.9 * peak + 1.5 * (random.random(len(hours)) < 0.03)
    plug_kw[peak & (random.random(len(hours)) < 0.15)] = 0.1
    heating_kw = 0.3 + 0.7 * awake + 2.5 * peak
    price = np.where(peak, 28.0, np.where(awake, 12.0, 5.0))
    stores = {
        "battery": {"energy_kwh": 4, "power_kw": 1.5}
        | dict.fromkeys(("charge_efficiency", "discharge_efficiency"), 0.8**0.5),
        "tank": {"volume_m3": 0.3, "heat_kw": 3, "loss_per_h": 1 - 0.85 ** (1 / 24)},
    }
    series = (steps(values, minutes=5) for values in (plug_kw, heating_kw, price))
    return ih.change_case(house(*series, DAYS, **stores), changes)


def last_day(case):
    plan, day = ih.plan_year(case, 0), case.days[-1]
    start_s = case.midnight_s(day)
    return Experiment(case, plan, opening_state(case, plan, day, None), start_s, start_s + 86400)


@pytest.mark.parametrize(("heat_kw", "threshold"), [(5.0, 5.682), (0.0, 22.727)])
def test_the_switch_turns_on_above_the_published_prices(heat_kw, threshold):
    for price, expected in ((threshold - 0.001, 0), (threshold + 0.001, 1)):
        case = house(2.0, heat_kw, price)
        state = ih.State(chp={}, boiler={})
        orders = RuleController(case, None, 0).decide(
            case.midnight_s(case.days[0]), state, {None: 2}, {None: heat_kw}
        )
        assert orders["chp/on"] == expected


@pytest.mark.parametrize(
    ("is_on", "wanted", "ahead", "rested", "expected"),
    [
        (True, True, 0.0, True, True),
        (True, False, 0.499, True, False),
        (True, False, 0.5, True, True),
        (False, False, 1.0, True, False),
        (False, True, 0.199, True, False),
        (False, True, 0.2, True, True),
        (False, True, 1.0, False, False),
    ],
)
def test_the_transitions(is_on, wanted, ahead, rested, expected):
    assert rules.next_status(is_on, wanted, ahead, rested) == expected


def test_charging_starts_two_hours_before_the_peak():
    charge_kw = rules.charge_late(np.full(1440, 0.3), 420, 0.599)
    assert np.flatnonzero(charge_kw)[[0, -1]].tolist() == [420 - 120, 419]
    assert charge_kw.sum() / 60 == pytest.approx(0.599)


def test_each_peak_has_a_battery_of_its_own():
    price, deficit_kw = np.full(1440, 5.0), np.zeros(1440)
    for start, end, kw in ((420, 540, 0.5), (1020, 1260, 0.25)):
        price[start:end], deficit_kw[start:end] = 28, kw
    peaks = rules.share_store(price, deficit_kw, np.zeros(1440), np.inf, 2, 9, 0.8, 0)
    assert [(peak.start, peak.end) for peak in peaks] == [(420, 540), (1020, 1260)]
    for peak in peaks:
        assert peak.charge_kw[: peak.start].sum() / 60 == pytest.approx(1 / 0.8)
        assert not peak.charge_kw[peak.start :].any()


def test_a_day_at_full_power_burns_360_pence():
    case = house(0.66, 1.98, 30.0)
    start_s = case.midnight_s(case.days[0])
    plant = Emulator(case, ih.State(), start_s, start_s + 86400)
    for _ in range(1440):
        plant.advance({"chp/on": 1, "chp/power_kw": 0.66})
    assert bill(case, plant.series(), ih.State()).cost.sum() == pytest.approx(360)


def test_later_loads_change_no_earlier_decision():
    case = winter_house()
    load = case.building[0].plug_kw.to_series().copy()
    load.iloc[-144:] *= 3
    experiment = last_day(case)
    other = Experiment(
        ih.change_case(case, {"building.house.plug_kw": load}), *list(vars(experiment).values())[1:]
    )
    first, second = (run_rules(item, 0, True).series for item in (experiment, other))
    for path in ("chp/power_kw", "battery/charge_kw", "battery/discharge_kw", "tank/charge_kw"):
        np.testing.assert_array_equal(first[path][:721], second[path][:721])
    assert first["cost"][721:].sum() < second["cost"][721:].sum()


def test_the_published_order_of_costs_and_the_balances():
    def outcome(smooth, **changes):
        experiment = last_day(winter_house(**changes))
        run = run_rules(experiment, 0, smooth)
        return experiment, run.series, experiment.score(run)

    experiment, series, full = outcome(True)
    alone, smoothed = (outcome(smooth, battery=None, tank=None)[2] for smooth in (False, True))
    base = outcome(True, battery=None, tank=None, chp=None)[2]
    assert lower_bound(experiment) <= full["cost"] < alone["cost"] < base["cost"]
    assert smoothed["chp_starts"] < alone["chp_starts"]

    def net_kw(name):
        return series[f"{name}/discharge_kw"] - series[f"{name}/charge_kw"]

    bought_kw = series["grid/import_kw"] - series["grid/export_kw"]
    assert bought_kw + series["chp/power_kw"] + net_kw("battery") == pytest.approx(
        series["load_kw"]
    )
    heat_kw = series["chp/heat_kw"] + series["boiler/heat_kw"] + net_kw("tank")
    assert heat_kw == pytest.approx(series["heat_demand_kw"], abs=1e-3)
    assert not np.minimum(series["boiler/heat_kw"], series["tank/charge_kw"]).any()


def test_a_restart_waits_for_the_off_time():
    on = (
        run_rules(last_day(winter_house(**{"chp.min_down_h": 1.5})), 0, False).series[
            "chp/power_kw"
        ]
        > 0
    )
    changes = np.flatnonzero(np.diff(on)) + 1
    rests_min = [
        end - start for start, end in zip(changes, changes[1:], strict=False) if not on[start]
    ]
    assert rests_min and min(rests_min) >= 90
