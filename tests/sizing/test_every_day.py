"""The compromise is costed on all the days, however few typical ones have sized it."""

import numpy as np
import pytest

import iceharvest as ih
from tests.sites import ZONE, steps
from tests.sizing.test_by_hand import BARE, ENGINE, TERMS

pytestmark = pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")
LOADS_KW = np.array([20, 45, 60, 80, 100, 120])


def compromise_of(name, unit, terms, **sections):
    case = ih.Case(
        timezone=ZONE,
        tariff={"import_per_kwh": 0.2, "gas_per_kwh": 0.04},
        grid={},
        building=[{"name": "works", "plug_kw": steps(LOADS_KW, minutes=1440)}],
        design=TERMS | {"clusters": 1, name: BARE | terms | {"min_kw": 100, "max_kw": 100}},
        **{name: unit} | sections,
    )
    front = ih.design(case, workers=0)
    point = front.to_dict()["points"][front.compromise]
    assert point["typical_days"] == len(LOADS_KW)
    run = ih.run(front.cases[front.compromise], workers=0).summary()
    assert point["operating_cost"] == pytest.approx(run["cost"] * 365 / 6)
    assert point["emissions_t"] == pytest.approx(run["emissions_kg"] / 1000 * 365 / 6)
    return point


def test_wind_that_the_mean_day_would_use_is_spilt_on_a_quiet_one():
    """The turbine gives half its rating at 10 m/s."""
    point = compromise_of("wind", {"power_kw": 7}, {"cost_per_kw": 100}, weather={"wind_m_s": 10})
    assert point["operating_cost"] == pytest.approx(8760 * 0.2 * (LOADS_KW - 50).clip(0).mean())


def test_an_engine_stands_still_on_the_days_below_its_minimum_load():
    """The plan would run it at a fraction of "on" there. Its power costs 0.08 a kWh."""
    point = compromise_of("chp", ENGINE | {"min_load": 0.5}, {"cost_per_kw": 100})
    own_kw = np.where(LOADS_KW < 50, 0, LOADS_KW.clip(0, 100))
    assert point["operating_cost"] == pytest.approx(8760 * (0.2 * LOADS_KW - 0.12 * own_kw).mean())


def two_days(loads, design=None, tariff=None, timing=None, **units):
    """The compromise of one typical day, and a year of its own run."""
    case = ih.Case(
        timezone=ZONE,
        tariff={"import_per_kwh": 0.1, "gas_per_kwh": 0.04} | (tariff or {}),
        timing={"start": "2023-01-24", "days": 2} | (timing or {}),
        grid={},
        building=[{"name": "works"} | loads],
        design=TERMS | {"clusters": 1} | (design or {}),
        **units,
    )
    front = ih.design(case, workers=0)
    return front.to_dict()["points"][0], ih.run(front.cases[0], workers=0).summary()["cost"] * 182.5


SPIKE_KW = steps(([100] * 48 + [300] + [100] * 47) * 2, minutes=15)
COSTLY_KW = steps([200, 0, 0] * 192, minutes=5)


@pytest.mark.parametrize(
    ("plug_kw", "tariff", "timing"),
    [
        (SPIKE_KW, {"demand_per_kw": 20}, {"long_term_step_min": 60}),
        (SPIKE_KW, {"demand_per_kw": 20}, {"day_ahead_step_min": 30}),
        (COSTLY_KW, {"import_per_kwh": 0.1 + COSTLY_KW / 1000}, {}),
        (COSTLY_KW, {"import_per_kwh": 0.1 + COSTLY_KW / 1000}, {"day_ahead_step_min": 60}),
    ],
)
def test_long_steps_are_no_saving(plug_kw, tariff, timing):
    """The boiler is free, and no better than the baseline's."""
    loads, design = {"plug_kw": plug_kw, "heating_kw": 200}, {"boiler": BARE | {"cost_per_kw": 0}}
    point, _ = two_days(loads, design, tariff, timing, boiler={"heat_kw": 300})
    assert point["net_present_value"] == pytest.approx(0, abs=1)


def test_a_boiler_pays_its_whole_standing_loss():
    design = {"boiler": BARE | {"cost_per_kw": 0, "min_kw": 600, "max_kw": 600}}
    boiler = {"heat_kw": 600, "efficiency": 1, "standing_loss": 0.05}
    point, run = two_days({"heating_kw": 50}, design, boiler=boiler)
    assert point["operating_cost"] == pytest.approx(run) and run > 8760 * 0.04 * 75


@pytest.mark.parametrize(
    ("prices", "keys"),
    [
        ([-0.2, -0.2, 0.3, 0.3], {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}),
        ([0.05, 0.05, 0.4, 0.1], {"full_rate": True, "charge_efficiency": 1}),
    ],
)
def test_a_battery_that_exists_does_only_what_it_can(prices, keys):
    point, run = two_days(
        {"plug_kw": steps([100, 100, 50, 100] * 2, minutes=360)},
        {"battery": {"existing": True}},
        {"import_per_kwh": steps(prices * 2, minutes=360)},
        {"long_term_step_min": 360, "day_ahead_step_min": 360},
        battery={"energy_kwh": 600, "power_kw": 100} | keys,
    )
    assert point["operating_cost"] == pytest.approx(run) and point["typical_days"] == 2
    assert point["net_present_value"] == pytest.approx(0, abs=1e-6)


def test_an_island_is_sized_for_its_highest_plug_load():
    loads = {"plug_kw": steps([100, 120, 100], minutes=1440)}
    case = ih.Case(
        timezone=ZONE,
        tariff={"gas_per_kwh": 0.04},
        building=[loads | {"name": "a", "heating_kw": steps([200, 200, 300], minutes=1440)}],
        boiler={"heat_kw": 400},
        chp=ENGINE,
        design=TERMS | {"clusters": 1, "reserve_share": 0, "boiler": {"existing": True}},
    )
    assert ih.design(case, workers=0).table["capacities/chp_kw"][0] == pytest.approx(120)
