"""How a simulation bounds and judges its controllers."""

import pytest

import iceharvest as ih
from iceharvest.simulation.bound import lower_bound
from iceharvest.simulation.controllers import run_rules
from iceharvest.simulation.experiment import Experiment
from iceharvest.simulation.trial import notes_on
from tests.live.homes import DAY, home
from tests.live.test_rules import last_day
from tests.sites import plain_case, steps


def whole_case(case):
    plan, first = ih.plan_year(case, 0), case.days[0]
    start_s = case.midnight_s(first)
    return Experiment(case, plan, plan.state_at(first), start_s, start_s + 86400 * len(case.days))


def test_every_chp_trips_and_the_sun_still_runs():
    chps = [{"name": name, "power_kw": 30, "jacket_share": 0} for name in "ab"]
    tariff = {"import_per_kwh": 0.3, "gas_per_kwh": 0.04}
    case = plain_case(tariff=tariff, chp=chps, solar={"available_kw": 10})
    trial = ih.simulate(
        case, forecast=case, every_min=360, trip=f"{DAY}T05:00", trip_h=6, workers=0
    )
    for name, row in trial.to_dict().items():
        # The rules hear of the repair a minute later, and the optimisers only at noon.
        out_h = 6 + 1 / 60 if name == "rules" else 7
        assert row["import_kwh"] == pytest.approx(24 * 30 + out_h * 60, abs=0.01)
        assert trial.minutes(name)["chp/power_kw"].iloc[300:660].max() == 0


def test_the_bound_has_no_shadow_carbon_price_and_sees_every_price():
    battery = {"energy_kwh": 50, "power_kw": 100, "charge_efficiency": 1, "discharge_efficiency": 1}
    tariff = {"import_per_kwh": steps([0.05, 0.15] * 24)}
    case = plain_case(tariff=tariff, battery=battery, emissions={"steering_per_t": 500})
    experiment = last_day(case)
    (value_per_kwh,), first_kwh = experiment.values_per_kwh.values(), experiment.state.battery_kwh
    # All 2,400 kWh are bought in the cheap half hours, less what the battery begins with.
    end = max(value_per_kwh - 0.15, 0) * 50 - value_per_kwh * first_kwh
    assert lower_bound(experiment) == pytest.approx((2400 - first_kwh) * 0.05 - end)


def test_the_bound_pays_the_peak_of_each_month():
    tariff = {"import_per_kwh": 0.1, "demand_per_kw": 10}
    case = plain_case(days=2, start="2023-01-31", tariff=tariff)
    assert lower_bound(whole_case(case)) == pytest.approx(48 * 10 + 2 * 1000)


def test_spilled_heat_is_told():
    chp = {"power_kw": 50, "efficiency": 0.4, "part_load_curve": (1, 0, 0), "jacket_share": 1}
    sections = {"tariff": {"import_per_kwh": 0.5, "gas_per_kwh": 0.04}, "chp": chp}
    case = home(360, sections | {"boiler": {"heat_kw": 100}}, plug_kw=50, heating_kw=30)
    experiment = whole_case(case)
    (notice,) = notes_on({"rules": (experiment, run_rules(experiment, 45, True))})["notices"]
    assert notice.startswith("rules: 720 kWh of heat had nowhere to go")
