"""Chance constraints: the check values of Huo (2018), and violations that are sampled."""

import numpy as np
import pytest
from scipy import stats

import iceharvest as ih
from iceharvest.case.uncertainty import Uncertainty
from iceharvest.chance.errors import Errors
from iceharvest.chance.quantiles import Shape, quantile_of_sum, two_points
from iceharvest.plant.inputs import resample
from tests.sites import cyclic_day, plain_case, small_case

DRAWS = 200_000


def quantile(shape, confidence, weights=(1.0,)):
    return quantile_of_sum(np.array(weights)[:, None], shape, confidence)[0]


def test_the_expansion_is_exact_for_normal_inputs_and_near_for_a_gamma():
    assert quantile(Shape(), 0.99, (3, -4)) == pytest.approx(5 * stats.norm.ppf(0.99))
    assert 4 + 2 * quantile(Shape(1.0), 0.95) == pytest.approx(7.7524, abs=5e-5)
    assert quantile(Shape(1.0), 0.95, (0.0,)) == 0


@pytest.mark.parametrize("confidence", [0.8, 0.95, 0.9999])
def test_wind_that_is_often_zero_gets_its_empirical_quantile(confidence):
    speed_m_s = 6 * np.random.default_rng(1).weibull(2, 20_000)
    power = np.clip((speed_m_s - 4) / 12, 0, 1) * (speed_m_s <= 25)
    found = -power.mean() + quantile(Shape.of(power), confidence, (-power.std(),))
    assert found == pytest.approx(0, abs=1e-9)


def test_the_two_points_keep_three_moments():
    places, weights = np.array(two_points(0.7, 4)).T
    assert [weights @ places**n for n in range(4)] == pytest.approx([1 / 4, 0, 1, 0.7])


def test_drawn_errors_have_the_size_correlation_and_memory_asked_for():
    errors = Errors.of(Uncertainty(correlation=0.3, skewness=0.5))
    first, second = errors.paths(np.random.default_rng(0), 2, 100_000, 0.8)
    assert first.std() == pytest.approx(0.1, abs=0.003)
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(0.3, abs=0.03)
    assert np.corrcoef(first[1:], first[:-1])[0, 1] == pytest.approx(0.8, abs=0.02)


def sampled_errors(loads, correlation, skewness):
    """Drawn here, apart from the product's own code."""
    source = stats.pearson3(skewness)
    parts = source.rvs((loads + 1, DRAWS), random_state=7)
    return 0.1 * (correlation**0.5 * parts[0] + (1 - correlation) ** 0.5 * parts[1:])


@pytest.mark.parametrize(
    ("confidence", "correlation", "skewness"), [(0.8, 0.0, 0.0), (0.95, 0.5, 1.0), (0.99, 0.9, 2.5)]
)
def test_sampled_violations_of_the_import_limit_match_the_confidence(
    confidence, correlation, skewness
):
    # Power is cheap all day, so the site buys all that it may.
    keys = {"confidence": confidence, "correlation": correlation, "skewness": skewness}
    changes = {"uncertainty": keys, "grid.import_kw": 200, "tariff.import_per_kwh": 0.005}
    # Buying a few kW too little in one step costs less than the usual gap.
    changes |= {"chp.min_load": 0.05, "solver.gap": 1e-5}
    case = small_case(changes, ["borefield", "battery"], days=1, step_min=240)
    series = cyclic_day(case).record.series
    plug_kw = resample(case, case.step_edges_s(case.days[0], 240)).plug_kw
    pumps_kw = [series[f"buildings/{kind}_power_kw"] for kind in ("cooling", "heating")]
    error_kw = np.hstack([plug_kw, *pumps_kw]) @ sampled_errors(6, correlation, skewness)
    shares = (series["grid/import_kw"][:, None] + error_kw > 200).mean(axis=1)
    print(confidence, shares)
    assert shares == pytest.approx(1 - confidence, rel=0.15)


def test_the_heat_supply_keeps_its_reserve():
    # The boiler is the cheaper, and is alone enough for the forecast.
    case = plain_case(
        building=[{"name": "house", "plug_kw": 100.0, "heating_kw": 200.0}],
        tariff={"import_per_kwh": 0.01, "gas_per_kwh": 0.04},
        boiler={"heat_kw": 210},
        chp={"power_kw": 100, "min_load": 0.0, "jacket_share": 1, "part_load_curve": (1, 0, 0)},
    )
    assert cyclic_day(case).table["boiler/heat_kw"].tolist() == pytest.approx([200] * 4)
    guarded = cyclic_day(ih.change_case(case, {"uncertainty.confidence": 0.95}))
    needed_kw = 20 * stats.norm.ppf(0.95)
    assert guarded.table["boiler/heat_kw"].tolist() == pytest.approx([210 - needed_kw] * 4)


def test_a_reserve_that_cannot_be_kept_is_told_and_no_load_is_shed():
    case = plain_case(grid={"import_kw": 105}, uncertainty={"confidence": 0.95})
    with pytest.warns(ih.ScheduleWarning, match="import reserve missing"):
        results = ih.run(case, workers=0)
    assert results.verify().passed and results.summary()["unserved_kwh"] == 0


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"confidence": 95}, "confidence: must be less than 1"),
        ({"past_errors": [0.1, -0.1]}, "at least 30"),
        ({"past_errors": [12, -9] * 20}, "not percent"),
    ],
)
def test_mistakes_are_named(keys, cause):
    with pytest.raises(ih.InputError, match=cause):
        ih.change_case(plain_case(), {"uncertainty": keys})
