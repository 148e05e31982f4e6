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
