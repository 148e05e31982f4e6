"""An error in heat reaches the meter through electric heat, and `verify` holds the reserves."""

from dataclasses import replace

import pytest
from scipy import stats

import iceharvest as ih
from iceharvest.verification.run import verify_contents
from tests.sites import plain_case, small_case

Z = stats.norm.ppf(0.95)
# 17.3 kW: half the variance is shared by the 10 kW of plug load and the heat pump's 100 kW.
BOTH_KW = Z * (0.5 * 11**2 + 0.5 * (10**2 + 1)) ** 0.5


def heated(**sections):
    """The grid is the cheaper, so the generator runs only to leave room at the meter."""
    engine = {"efficiency": 0.2, "part_load_curve": (1, 0, 0), "min_load": 0, "heat_recovery": 0}
    return plain_case(
        tariff={"import_per_kwh": 0.03, "gas_per_kwh": 0.04},
        building=[{"name": "hall", "plug_kw": 10.0, "heating_kw": 300.0}],
        heat_pump={"heat_kw": 400, "cop": 3},
        chp=engine | {"power_kw": 50},
        grid={"import_kw": 110},
        uncertainty={"confidence": 0.95},
        **sections,
    )


def failures(results, changes):
    contents = replace(results.contents, case=ih.change_case(results.case, changes))
    return {item.check for item in verify_contents(contents).failures}


def test_a_heat_pump_passes_the_heats_error_to_the_meter():
    results = ih.run(heated(), workers=0)
    assert results.dispatch["grid/import_kw"].tolist() == pytest.approx([110 - BOTH_KW] * 4)
    assert results.verify().passed
    assert failures(results, {"grid.import_kw": 109.9}) == {"import reserve"}
    assert failures(results, {"heat_pump.heat_kw": 340}) == {"heat reserve"}


def test_a_spare_boiler_takes_that_error_instead():
    results = ih.run(heated(boiler={"heat_kw": 100}), workers=0)
    assert results.verify().passed
    assert results.dispatch["grid/import_kw"].tolist() == pytest.approx([110 - Z] * 4)


@pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")
def test_a_loop_keeps_the_reserves_that_were_committed():
    changes = {"heat_pump": {"heat_kw": 300, "cop": 3}, "grid.import_kw": 400}
    certain = small_case(changes, ["borefield"], days=1, step_min=360)
    case = ih.change_case(certain, {"uncertainty.confidence": 0.95})
    results = ih.run(case, workers=0)
    assert results.verify().passed and not results.summary()["fallback_days"]
    with pytest.raises(ih.InputError, match="commitment was made without it"):
        ih.dispatch(case, ih.commit_day(certain, None, case.days[0]))


@pytest.mark.parametrize("confidence", [0.6, 0.95])
def test_reserves_from_drawn_quantiles_verify(confidence):
    keys = {"confidence": confidence, "skewness": 2, "correlation": 0}
    loads = [
        {"name": name, "plug_kw": 5.0, "heating_kw": kw} for name, kw in (("a", 170), ("b", 130))
    ]
    results = ih.run(ih.change_case(heated(), {"uncertainty": keys, "building": loads}), workers=0)
    assert results.verify().passed and not results.summary()["fallback_days"]
