"""What a day inherits."""

import pytest

import iceharvest as ih
from tests.sites import plain_case, small_case, steps

CHP = {"power_kw": 100, "efficiency": 0.4, "part_load_curve": [1, 0, 0], "jacket_share": 0}
BATTERY = {"energy_kwh": 1000, "power_kw": 10, "min_soc": 0.1}


def day_from(case, **state):
    commitment = ih.commit_day(case, ih.plan_year(case), case.days[0], ih.State(**state))
    schedule = ih.dispatch(case, commitment)
    assert not schedule.problems
    return schedule


@pytest.mark.parametrize("step_min", [120, 30])
@pytest.mark.parametrize(("on", "price"), [(True, 0.01), (False, 0.5)])
def test_a_minimum_time_is_served_out_in_hours(step_min, on, price):
    case = plain_case(
        step_min,
        tariff={"import_per_kwh": price, "gas_per_kwh": 0.04},
        chp=CHP | {"min_up_h": 7, "min_down_h": 7},
    )
    table = day_from(case, chp={"on": on, "hours_in_status": 3, "output_kw": 50 * on}).table
    assert table["step_h"][table["chp/on"] == on].sum() == 4


def test_a_run_that_begins_before_midnight_goes_on_after_it():
    price = steps([0.01, 0.01, 0.01, 0.9, 0.05, 0.05, 0.01, 0.01], minutes=360)
    case = plain_case(
        days=2, tariff={"import_per_kwh": price, "gas_per_kwh": 0.04}, chp=CHP | {"min_up_h": 18}
    )
    state = ih.State(chp={"on": False})
    on = ih.run(case, state=state, workers=0).dispatch["chp/on"]
    assert on.tolist() == [0, 0, 0, 1, 1, 1, 0, 0]


def test_a_given_charge_is_where_the_day_begins():
    schedule = day_from(plain_case(battery=BATTERY), battery_kwh=777)
    first = schedule.table.iloc[0]
    gained_kwh = 6 * (0.95 * first["battery/charge_kw"] - first["battery/discharge_kw"] / 0.95)
    assert schedule.initial_state.battery_kwh == 777
    assert first["battery/energy_kwh"] == pytest.approx(777 + gained_kwh)


def test_a_charge_just_under_its_minimum_comes_back():
    schedule = day_from(plain_case(60, battery=BATTERY), battery_kwh=88)
    assert schedule.initial_state.battery_kwh == 88
    assert schedule.table["battery/energy_kwh"].iloc[2:].min() >= 100 - 1e-6


def test_a_target_that_cannot_be_reached_is_no_obstacle():
    case = plain_case(battery=BATTERY)
    target_kwh = ih.plan_year(case).state_at(case.days[0]).battery_kwh
    given_kwh = 1000 if target_kwh < 550 else 100
    final_kwh = day_from(case, battery_kwh=given_kwh).final_state.battery_kwh
    assert 150 < abs(final_kwh - target_kwh) < abs(given_kwh - target_kwh)


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"battery_kwh": 900}, "battery_kwh is 900, far outside 0 to 200"),
        ({"tank_kwh": 5}, "tank_kwh is given, but the case has no such component"),
        ({"loop_c": (30, 30)}, "loop_c needs one temperature, or 3"),
    ],
)
def test_an_impossible_state_is_refused(state, cause):
    case = small_case(without=["tank"], days=1, step_min=720)
    with pytest.raises(ih.InputError, match=cause):
        day_from(case, **state)


@pytest.mark.parametrize("residue_kwh", [0.0, 8e-7, 3e-5, 6e-4, 0.1])
def test_a_tank_that_is_all_but_empty_can_be_dispatched(residue_kwh):
    # A step's mixing loss costs less than the usual gap, which would leave the choice open.
    changes = {"tank.mixing_m3_h": 0.1, "solver.gap": 1e-5}
    case = small_case(changes, ["borefield", "chp"], step_min=360)
    state = ih.State(tank_kwh=residue_kwh)
    commitment = ih.commit_day(case, ih.plan_year(case), case.days[0], state)
    assert commitment.table["tank/empty"].iloc[0] == (commitment.initial_state.tank_kwh == 0)
    assert not ih.dispatch(case, commitment).problems
