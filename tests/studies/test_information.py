"""The confidence study, on synthetic sites that can be solved by hand.

With one plug load and the default errors, the outcomes are 90% and 110% of it, equally likely.
"""

import pytest
from scipy import stats

import iceharvest as ih
from iceharvest.chance.information import worth_of_information
from iceharvest.errors import ScheduleError
from iceharvest.parallel.workers import Workers
from iceharvest.studies import information
from tests.sites import plain_case, steps

VALUE = "value_of_perfect_information"
ROWS = ["certain", "80%", "90%", "95%", "99%"]
ENGINE = {"jacket_share": 0, "part_load_curve": (1, 0, 0)}


def prices(values, days):
    return {"import_per_kwh": steps(values * days, minutes=360), "gas_per_kwh": 0.04}


def test_the_published_value_of_information():
    # The source takes the cost on the forecast for the expected cost.
    assert worth_of_information(527.96, 522.92, 527.96, 524.02) == pytest.approx(
        {"cost_of_confidence": 5.04, VALUE: 3.94}
    )


def test_the_study_prices_each_confidence():
    chp = ENGINE | {"power_kw": 100, "min_load": 0.0, "efficiency": 0.2}
    case = plain_case(grid={"import_kw": 100}, chp=chp)
    rows = ih.compare(case, "confidence", workers=0).to_dict()
    assert list(rows) == [*ROWS, "baseline"]
    # Each kW of reserve is made for 0.2 and not bought for 0.1.
    for name, confidence in (("80%", 0.8), ("99%", 0.99)):
        extra = 24 * 0.1 * 10 * stats.norm.ppf(confidence)
        assert rows[name]["cost_of_confidence"] == pytest.approx(extra, rel=1e-4)
    # The engine follows any outcome at once, so there is nothing to regret.
    for name in ROWS:
        assert 0 <= rows[name][VALUE] < 1e-3
        assert rows[name]["expected_unserved_kwh"] == 0


@pytest.mark.parametrize("days", [1, 2])
def test_information_is_worth_the_start_that_is_regretted(days):
    # Six hours at 0.1 and not 0.2 save 54, 60 or 66. So the start, at 57, loses 3 half the time.
    chp = ENGINE | {"power_kw": 200, "min_load": 0.4, "efficiency": 0.4, "start_cost": 57}
    case = plain_case(days=days, chp=chp, tariff=prices([0.05, 0.05, 0.2, 0.05], days))
    rows = ih.compare(case, "confidence", workers=0).to_dict()
    assert rows["certain"]["cost"] == pytest.approx(days * (90 + 60 + 57), rel=1e-5)
    assert [rows[name][VALUE] for name in ROWS] == pytest.approx([1.5 * days] * 5, abs=1e-3)


def test_load_that_a_commitment_cannot_serve_is_priced_and_told():
    chp = ENGINE | {"power_kw": 40, "min_load": 0.5, "efficiency": 0.2}
    case = plain_case(grid={"import_kw": 105}, chp=chp)
    with pytest.warns(
        ih.ScheduleWarning, match="certain: on average .* 60 kWh of load go unserved"
    ):
        rows = ih.compare(case, "confidence", workers=0).to_dict()
    # With the engine off, 110 kW leave 5 unserved, at 1000 times the 0.1 of a kWh. Knowing it, the
    # engine makes 20 kW at 0.2. With it on, 90 kW pay 0.1 too much for those 20.
    assert rows["certain"]["expected_unserved_kwh"] == pytest.approx(60, rel=1e-5)
    assert rows["certain"][VALUE] == pytest.approx(12 * (5 * 100 + 10.5 - 9 - 4), rel=1e-5)
    assert rows["95%"]["expected_unserved_kwh"] == 0
    assert rows["95%"][VALUE] == pytest.approx(12 * 20 * 0.1, rel=1e-4)


def test_energy_left_in_store_counts_at_the_plans_value():
    battery = {"energy_kwh": 2000, "power_kw": 1, "charge_efficiency": 1, "discharge_efficiency": 1}
    case = plain_case(days=2, battery=battery, tariff=prices([0.1, 0.1, 0.1, 0.3], 2))
    plan = ih.plan_year(case)
    run = ih.run(case, plan=plan, workers=0).contents
    worth = plan.targets(case.days[-1]).stores["battery"].value_per_kwh
    low, high = (
        information.follow(case, run, plan, ih.State(battery_kwh=level_kwh), Workers()).cost
        for level_kwh in (1000.0, 1100.0)
    )
    # It charges at 0.1 with hours to spare, and at 1 kW it is never near empty or full.
    assert worth == pytest.approx(0.1, rel=1e-4)
    assert low - high == pytest.approx(100 * 0.1, rel=1e-4)


def test_a_later_day_is_committed_from_the_state_that_the_outcome_left():
    # A first day of 200 kW sets the month's peak, so on the second the engine has none to shave.
    chp = ENGINE | {"power_kw": 50, "min_load": 1.0, "efficiency": 0.2}
    tariff = {"import_per_kwh": 0.1, "gas_per_kwh": 0.04, "demand_per_kw": 10}
    case = plain_case(days=2, chp=chp, tariff=tariff | {"demand_interval_min": 60})
    plan = ih.plan_year(case)
    run = ih.run(case, plan=plan, workers=0)
    assert run.dispatch["chp/on"].all()
    outcome = ih.change_case(case, {"building.house.plug_kw": steps([200, 100], minutes=1440)})
    cost = information.follow(outcome, run.contents, plan, run.initial_state, Workers()).cost
    assert cost == pytest.approx(24 * (50 * 0.2 + 150 * 0.1) + 10 * 150 + 24 * 100 * 0.1, rel=1e-5)


def test_a_row_without_a_dispatch_gets_no_value(monkeypatch):
    follow = information.follow

    def failing(case, run, *arguments):
        if run.case.uncertainty.confidence == 0.99:
            raise ScheduleError("the NLP ended as infeasible")
        return follow(case, run, *arguments)

    monkeypatch.setattr(information, "follow", failing)
    with pytest.warns(ih.ScheduleWarning, match="99%: no dispatch of the outcome"):
        rows = ih.compare(plain_case(), "confidence", workers=0).to_dict()
    assert rows["99%"][VALUE] is None
    assert rows["95%"][VALUE] == pytest.approx(0, abs=1e-3)
