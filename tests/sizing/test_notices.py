"""What a design's figures leave out is said, and by how much. All is synthetic."""

import numpy as np
import pandas as pd
import pytest

import iceharvest as ih
from tests.sites import ZONE, plain_case
from tests.sizing.test_by_hand import ENGINE

pytestmark = pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")
CLOCK = pd.date_range("2023-03-06", periods=96, freq="15min", tz=ZONE)
FREE = {"fixed_cost": 0, "cost_per_kw": 0, "index": 1, "upkeep_share": 0}
WINDY = {"weather": {"wind_m_s": 16}, "wind": {"power_kw": 30}}


def site(loads, design, **sections):
    usual = {"tariff": {"import_per_kwh": 0.1, "gas_per_kwh": 0.04}, "grid": {}}
    return plain_case(
        timing={"start": "2023-03-06", "days": 1},
        building=[{"name": "a"} | loads],
        design=design,
        **usual | sections,
    )


def sized(case, changes=None):
    keys = {"design.points": 1, "design.interest": 0, "design.life_years": 10} | (changes or {})
    front = ih.design(ih.change_case(case, keys), workers=0).to_dict()
    return front["points"][0], " ".join(front["notices"])


def test_wind_that_is_netted_against_hourly_means():
    # A kW costs 600 a year. It saves 438, and would save 876 if the load were its mean.
    plug_kw = pd.Series(np.where(CLOCK.minute < 30, 200.0, 0.0), CLOCK)
    case = site({"plug_kw": plug_kw}, {"wind": FREE | {"cost_per_kw": 6000}}, **WINDY)
    assert "43,800 CAD a year too low: set timing.long_term_step_min to 30" in sized(case)[1]
    point, notices = sized(case, {"timing.long_term_step_min": 30})
    assert point["annual_cost"] == pytest.approx(87_600)
    assert "long_term_step_min" not in notices


def test_a_peak_that_hourly_means_hide():
    heating_kw = pd.Series(np.where((CLOCK.hour == 6) & (CLOCK.minute < 30), 200.0, 100.0), CLOCK)
    case = site({"heating_kw": heating_kw}, {}, boiler={"heat_kw": 10})
    assert "reaches 200.0 kW, but the plant is sized for 165.0 kW" in sized(case)[1]
    point, notices = sized(case, {"timing.long_term_step_min": 30})
    assert point["capacities"]["boiler_kw"] == pytest.approx(220)
    assert "long_term_step_min" not in notices


def test_what_existing_units_save_against_the_baseline():
    design = {"boiler": FREE, "wind": {"existing": True}}
    case = site({"plug_kw": 100, "heating_kw": 100}, design, boiler={"heat_kw": 200}, **WINDY)
    assert "what exists (wind) cannot serve the site alone" in sized(case)[1]
    assert "what exists" not in sized(case, {"design.boiler.existing": True})[1]


def test_a_design_that_saves_nothing_never_pays_back():
    heating_kw = pd.Series(np.where(CLOCK.hour == 7, 340.0, 100.0), CLOCK)
    tank = {"fixed_cost": 0, "cost_per_m3": 10, "index": 1, "upkeep_share": 0}
    case = site(
        {"heating_kw": heating_kw},
        {"boiler": FREE | {"cost_per_kw": 1000}, "tank": tank},
        boiler={"heat_kw": 10},
        tank={"volume_m3": 1, "heat_kw": 100},
    )
    assert sized(case)[0]["payback_years"] is None


def test_whole_engines_pay_the_meters_peak_and_name_the_keys_that_they_skip():
    plug_kw = pd.Series(np.where((CLOCK.hour == 12) & (CLOCK.minute == 0), 300.0, 100.0), CLOCK)
    case = site(
        {"plug_kw": plug_kw},
        {"chp_units": {"max_units": 1}, "max_payback_years": 1, "chp": {"cost_per_kw": 900}},
        tariff={"import_per_kwh": 0.3, "gas_per_kwh": 0.04, "demand_per_kw": 15},
        chp=ENGINE,
    )
    with pytest.warns(ih.ScheduleWarning, match="not by design.chp, design.max_payback_years"):
        table = ih.size_chp_units(case, workers=0)
    assert table["daily_cost"][0] == pytest.approx(2450 * 0.3 + 300 * 15 / 31)


def test_a_refusal_names_the_reserve_that_a_sufficient_boiler_lacks():
    case = site({"heating_kw": 100}, {"boiler": {"existing": True}}, boiler={"heat_kw": 105})
    with pytest.raises(ih.ScheduleError, match=r"up to 5 kW .* 10% more load \(design.reserve_"):
        sized(case)


def test_finer_prices_a_clock_change_and_a_small_minimum_load_are_told():
    prices = {"import_per_kwh": pd.Series([0.2, 0.2, 0.0, 0.0] * 24, CLOCK), "gas_per_kwh": 0.04}
    heating = {"heating_kw": pd.Series([108.0, 108.0, 92.0, 92.0] * 24, CLOCK)}
    pump = {"heat_pump": {"heat_kw": 1, "cop": 2}}
    assert "sized on mean prices over 60 min" in sized(site(heating, {}, tariff=prices, **pump))[1]
    steady = site({"heating_kw": 100.0}, {}, boiler={"heat_kw": 1, "min_load": 0.1}, **pump)
    told = sized(steady)[1]
    assert "boiler.min_load is small" in told and "clock" not in told and "mean prices" not in told
    assert "the clock changes" in sized(steady, {"timing.start": "2023-03-12"})[1]
