"""What must hold on any site: random small ones, with some prices negative."""

import pytest

import iceharvest as ih
from iceharvest.thermal.pipe import pipe_of
from tests.sites import OPTIONAL, random_case

pytestmark = pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")


@pytest.mark.parametrize("seed", range(12))
def test_the_result_verifies_and_conserves_energy(seed):
    case = random_case(seed)
    results = ih.run(case, workers=0)
    assert results.verify().passed
    assert results.summary()["unserved_kwh"] == 0
    series = results.series("dispatch")
    step_h, loads = series["step_h"], results.case.building

    def kwh(*paths):
        return sum((step_h @ series[path]).sum() for path in paths if path in series)

    def load_kwh(key):
        return sum(getattr(building, key).values.sum() for building in loads)

    pumps = ("buildings/heating_power_kw", "buildings/cooling_power_kw", "borefield/power_kw")
    made_kwh = kwh("grid/import_kw", "chp/power_kw", "battery/discharge_kw")
    used_kwh = kwh(*pumps, "buildings/pump_kw", "loop/pump_kw", "tower/power_kw", "grid/loss_kw")
    used_kwh += kwh("grid/export_kw", "battery/charge_kw") + load_kwh("plug_kw")
    assert made_kwh == pytest.approx(used_kwh, abs=0.01)

    # The borefield's charging heat pump sends its power to the ground, not to the loop.
    lifted_kwh = kwh("borefield/discharge_kw") / (4 - 1)
    heat_in_kwh = kwh("chp/heat_kw", "boiler/heat_kw", "tank/discharge_kw", *pumps[:2])
    heat_in_kwh += kwh("borefield/discharge_kw") + lifted_kwh + load_kwh("cooling_kw")
    heat_out_kwh = kwh("tank/charge_kw", "borefield/header_charge_kw", "borefield/loop_charge_kw")
    heat_out_kwh += kwh("tower/heat_kw", "loop/loss_kw") + load_kwh("heating_kw")
    first, last = results.initial_state.loop_c, results.final_state.loop_c
    held_kwh = sum(pipe_of(case).capacity_kwh_k * last) - sum(pipe_of(case).capacity_kwh_k * first)
    assert heat_in_kwh - heat_out_kwh == pytest.approx(held_kwh, abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_a_further_component_never_raises_the_day_ahead_objective(seed):
    case = random_case(seed, step_min=240)
    whole = ih.commit_day(case, None, case.days[0]).last_solve
    present = [name for name in OPTIONAL if getattr(case, name)]
    assert present
    for name in present:
        lesser = ih.commit_day(ih.change_case(case, without=[name]), None, case.days[0]).last_solve
        assert whole.objective <= lesser.objective + whole.gap * abs(whole.objective) + 1e-6, name
