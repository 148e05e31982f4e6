"""The two lower layers against SCIP's global optimum of the undecomposed MINLP."""

import pytest

from tests.proofs.minlp import Day
from tests.sites import cyclic_day, small_case, steps

WITHIN_SHARE = 0.01
GAP = 0.005
# At their default, the layers' gap and SCIP's could use up the whole percent between them.
LAYERS = {"solver.gap": 0.001}
PROCESSOR_SECONDS = 60

RINK = {
    "name": "rink",
    "pipe_m": 200,
    "heating_kw": steps([260, 120, 200]),
    "cooling_kw": steps([60, 260, 140]),
    "plug_kw": steps([90, 170, 150]),
}
SITES = {
    "winter": ({}, [], 480),
    "winter without a tank": ({}, ["tank"], 480),
    "winter in two steps": ({}, [], 720),
}


@pytest.mark.parametrize("site", SITES)
def test_the_layers_come_within_a_percent_of_the_global_optimum(site):
    overrides, without, step_min = SITES[site]
    case = small_case(LAYERS | overrides, ["borefield", *without], days=1, step_min=step_min)
    ours = cyclic_day(case).cost
    model = Day(case).solve(GAP, PROCESSOR_SECONDS)
    best, bound = model.getPrimalbound(), model.getDualbound()
    print(f"layers {ours:.2f}, SCIP {best:.2f}, bound {bound:.2f}, {model.getSolvingTime():.1f} s")

    assert model.getStatus() in ("optimal", "gaplimit")
    # A cost below the bound would mean that the two models differ in their physics.
    assert bound * (1 - 1e-5) <= ours <= bound * (1 + WITHIN_SHARE)


# The optimum cools directly while the tower runs, which takes a low flow and a wide spread.
@pytest.mark.parametrize(
    "overrides", [{}, {"weather.wet_bulb_c": 3.0}, {"solver.loop_model": "nodes"}], ids=str
)
def test_no_schedule_is_a_percent_cheaper_on_a_cold_day_with_surplus_heat(overrides):
    overrides = LAYERS | {"building": [RINK]} | overrides
    case = small_case(overrides, ["borefield"], days=1, step_min=480)
    ours, day = cyclic_day(case).cost, Day(case)
    # SCIP does not close this day in seconds. It stops once either of its bounds decides.
    deciding = ours / (1 + WITHIN_SHARE)
    day.model.setParams({"limits/primal": deciding, "limits/dual": deciding})
    model = day.solve(GAP, PROCESSOR_SECONDS)
    print(f"layers {ours:.2f}, bound {model.getDualbound():.2f}, {model.getSolvingTime():.1f} s")

    assert deciding <= model.getDualbound() <= ours
