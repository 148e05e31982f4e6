"""PyPSA's unit commitment against the day-ahead layer, with the loop at one temperature."""

import numpy as np
import pytest

import iceharvest as ih
from benchmarks.pypsa_model import build_network, quiet, run_pypsa, solve_network
from iceharvest.plant.inputs import resample
from tests.sites import plain_case, small_case

COST_SHARE = 1e-3
GAP = 1e-5
STEP_MIN = 60

# PyPSA has no pipe loss, no flows, and no status that wraps around midnight.
SHARED_FEATURES = {
    "solver.loop_model": "ideal",
    "solver.gap": GAP,
    "chp.ramp_per_h": None,
    "chp.start_cost": 0,
    "chp.min_up_h": 0,
    "chp.min_down_h": 0,
}
SITES = {
    "heat pumps": {"loop.mean_c": 30.0},
    "direct heating, exports and carbon tax": {
        "loop.mean_c": 66.0,
        "grid.export_kw": 100.0,
        "tariff.export_share": 0.9,
        "tariff.carbon_tax_per_kwh": 0.01,
    },
    "a surplus for the tower": {
        "loop.mean_c": 25.0,
        "building": [
            {"name": "rink", "pipe_m": 90, "heating_kw": 90.0, "cooling_kw": 200.0, "plug_kw": 150}
        ],
    },
    # Off at midnight in both models, so that the wrap makes no difference.
    "starts, ramps and minimum times": {
        "loop.mean_c": 45.0,
        "tariff.gas_per_kwh": 0.055,
        "chp.ramp_per_h": 0.3,
        "chp.start_cost": 5,
        "chp.min_up_h": 4,
        "chp.min_down_h": 4,
    },
}


@pytest.mark.parametrize("site", SITES)
def test_pypsa_finds_the_same_daily_cost(site):
    case = small_case(SHARED_FEATURES | SITES[site], ["borefield"], days=1, step_min=STEP_MIN)
    day = case.days[0]
    ours = ih.commit_day(case, None, day)
    with quiet():
        network = build_network(case, resample(case, case.step_edges_s(day, STEP_MIN)), None)
        theirs = solve_network(case, network, GAP)
    print(f"{theirs:.2f}, off by {ours.cost / theirs - 1:.1e}")

    assert not ours.problems
    assert set(ours.table["chp/on"].round()) == {0, 1}
    assert ours.table["battery/discharge_kw"].max() > 1
    assert ours.cost == pytest.approx(theirs, rel=COST_SHARE)


def test_a_rolling_run_carries_a_unit_over_midnight():
    chp = {"power_kw": 100, "min_load": 1, "efficiency": 0.4, "heat_recovery": 0, "start_cost": 7}
    case = plain_case(days=2, chp=chp, tariff={"import_per_kwh": 0.5, "gas_per_kwh": 0.04})
    run = run_pypsa(case, case.days)

    assert (run.days, run.unbalanced_kwh) == (2, 0)
    assert np.isclose(run.cost, 48 * 100 / 0.4 * 0.04 + 7)
