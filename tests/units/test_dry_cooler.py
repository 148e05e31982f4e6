"""A loop that only harvests, so that all its heat must be thrown away."""

from dataclasses import replace

import pytest

import iceharvest as ih
from iceharvest.verification.run import verify_contents
from tests.sites import plain_case

LOOP = {
    "min_flow_kg_s": 2,
    "max_flow_kg_s": 30,
    "inner_diameter_m": 0.12,
    "outer_diameter_m": 0.2,
    "insulation_w_m_k": 0,
    "return_m": 100,
    "exchanger_kw": 400,
}


def site(changes=None):
    case = plain_case(
        loop=LOOP,
        building=[{"name": "hall", "pipe_m": 100, "cooling_kw": 100.0}],
        weather={"air_c": 30.0, "wet_bulb_c": 20.0},
        dry_cooler={"heat_kw": 300},
    )
    return ih.change_case(case, changes)


def test_it_rejects_the_harvest_from_a_loop_warmer_than_the_air():
    results = ih.run(site(), workers=0)
    table, summary = results.dispatch, results.summary()
    assert results.verify().passed and not summary["fallback_days"]
    assert summary["dumped_kwh"] == pytest.approx(summary["harvested_kwh"], rel=1e-4)
    assert table["dry_cooler/power_kw"].sum() == pytest.approx(0.04 * summary["dumped_kwh"] / 6)
    # The air, the approach, and the least change across a branch.
    assert table.loc[table["dry_cooler/heat_kw"] > 1, "loop/return_c"].min() > 30 + 6 + 2 - 1e-4
    for changes, check in (
        ({"weather.air_c": 40}, "dry_cooler approach"),
        ({"dry_cooler.fan_kw_per_kw": 0.041}, "dry_cooler fan"),
        ({"dry_cooler.heat_kw": 100}, "dry_cooler rating"),
    ):
        failures = verify_contents(replace(results.contents, case=site(changes))).failures
        assert [item.check for item in failures] == [check]


@pytest.mark.parametrize(("water_per_m3", "used"), [(0, "tower"), (50, "dry_cooler")])
def test_the_price_of_water_chooses_between_it_and_a_tower(water_per_m3, used):
    changes = {"tower.heat_kw": 300, "tariff.water_per_m3": water_per_m3}
    results = ih.run(site(changes), workers=0)
    assert results.verify().passed
    heat_kwh = 6 * results.dispatch[f"{used}/heat_kw"].sum()
    assert heat_kwh == pytest.approx(results.summary()["dumped_kwh"], rel=1e-4)


def test_it_needs_the_airs_temperature():
    with pytest.raises(ih.InputError, match="weather.air_c is needed for dry_cooler"):
        site({"weather.air_c": None})
