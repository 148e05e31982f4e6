"""What a battery's wear costs, and how it steers the schedule."""

import pytest

import iceharvest as ih
from iceharvest.solvers.solve import solve_nonlinear
from tests.hubs.parts import run
from tests.sites import plain_case, steps

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(stopped at a|fell back):iceharvest.ScheduleWarning"
)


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
