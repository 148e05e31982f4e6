"""Sizing against other people's data. The whole years need `pytest -m slow`."""

import pytest

import iceharvest as ih
from benchmarks import sizing

pytestmark = pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")


@pytest.mark.parametrize("run", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_oemofs_district_heating(shared, run):
    case = sizing.oemof_case(shared / "yardsticks" / "oemof-district-heating")
    figures = sizing.oemof_figures(ih.change_case(case, sizing.AS_THE_TUTORIAL), run)
    assert figures["predicted"] == pytest.approx(sizing.OEMOF_EUR_PER_MWH, rel=0.01)
    if run:
        assert figures["run"] == pytest.approx(sizing.OEMOF_EUR_PER_MWH, rel=0.01)
        assert figures["unserved_kwh"] == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::iceharvest.DataWarning")
def test_the_compromises_year_is_as_predicted(shared):
    [weather] = (shared / "exports").glob("USA_MN*.epw")
    case = sizing.with_solar_and_demand(shared / "cases" / "minneapolis", weather)
    figures = sizing.front_figures(case)
    for key in ("cost", "emissions_t"):
        predicted, found = figures[key]
        assert found == pytest.approx(predicted, rel=0.03)
