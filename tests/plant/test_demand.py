"""Monthly demand charges."""

import pytest

import iceharvest as ih
from tests.sites import plain_case, steps

LOSSLESS = {"energy_kwh": 400, "power_kw": 100, "charge_efficiency": 1, "discharge_efficiency": 1}


def billed(plug_kw, interval_min=60, **keys):
    tariff = {"import_per_kwh": 0.1, "demand_per_kw": 10, "demand_interval_min": interval_min}
    return plain_case(tariff=tariff, building=[{"name": "house", "plug_kw": plug_kw}], **keys)


def test_every_layer_shaves_the_peak_and_the_baseline_pays_for_it():
    case = billed(steps([100, 100, 180, 100]), battery=LOSSLESS)
    summary = ih.run(case, workers=0).summary()
    energy_cost = 0.1 * 6 * 480
    assert summary["baseline_cost"] == pytest.approx(energy_cost + 1800)
    for key in ("long_term_cost", "day_ahead_cost", "cost"):
        assert summary[key] == pytest.approx(energy_cost + 1200, rel=1e-3)


def test_the_meters_interval_is_billed_and_not_the_models_step():
    spike_kw = steps([100] * 40 + [300] + [100] * 55)
    for interval_min, step_min, peak_kw in ((15, 60, 300), (60, 15, 150)):
        summary = ih.run(billed(spike_kw, interval_min, step_min=step_min), workers=0).summary()
        assert summary["cost"] == pytest.approx(245 + 10 * peak_kw)
        assert summary["baseline_cost"] == pytest.approx(summary["cost"])


def test_a_peak_that_is_already_paid_for_is_not_shaved_again():
    battery = LOSSLESS | {"upkeep_per_kwh": 0.05}
    case = billed(steps([100, 100, 180, 100]), battery=battery)
    plan = ih.plan_year(case)

    def schedule(peak_kw):
        state = ih.State(month_peak_kw=peak_kw)
        return ih.dispatch(case, ih.commit_day(case, plan, case.days[0], state))

    assert schedule(0).final_state.month_peak_kw == pytest.approx(120, rel=1e-3)
    assert schedule(200).final_state.month_peak_kw == 200
    # It may charge in any step, all being of one price, but gives nothing to the peak.
    table = schedule(200).table
    assert table["battery/discharge_kw"].iloc[2] == pytest.approx(0, abs=0.1)
    assert 180 - 0.1 <= table["grid/import_kw"].max() <= 200 + 1e-6


def test_each_month_is_billed_for_its_own_peak():
    plug_kw = steps([150, 100, 120, 110], "2023-01-30", minutes=1440)
    results = ih.run(billed(plug_kw, days=4, start="2023-01-30"), workers=0)
    assert results.summary()["cost"] == pytest.approx(0.1 * 24 * 480 + 10 * (150 + 120))
    assert results.final_state.month_peak_kw == pytest.approx(120)
