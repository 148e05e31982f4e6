"""One building on a loop that is held at a temperature."""

import numpy as np
import pytest

import iceharvest as ih
from tests.sites import cyclic_day, small_case


def held_at(mean_c, overrides=None, **loads):
    keys = {"loop.mean_c": mean_c, "building": [{"name": "hall", "pipe_m": 100} | loads]}
    without = ("chp", "tank", "battery", "borefield")
    keys |= {"boiler.min_load": 0.0} | (overrides or {})
    return cyclic_day(small_case(keys, without, days=1, step_min=720)).table.iloc[0]


def test_a_heat_pump_follows_its_share_of_carnot():
    row = held_at(30, heating_kw=200.0)
    power_kw = row["buildings/heating_power_kw/hall"]
    drop_k = (200 - power_kw) / (4.186 * row["buildings/heating_flow_kg_s/hall"])
    source_c = row["buildings/heating_inlet_c/hall"] - drop_k / 2
    assert 200 / power_kw == pytest.approx(0.5 * 333.15 / (60 - source_c), rel=1e-5)


def test_the_cop_saturates_until_the_direct_mode_takes_over():
    assert held_at(55, heating_kw=200.0)["buildings/heating_power_kw/hall"] == pytest.approx(25)
    assert held_at(66, heating_kw=200.0)["buildings/heating_power_kw/hall"] == 0
    forbidden = held_at(66, {"stations.direct_heating": False}, heating_kw=200.0)
    assert forbidden["buildings/heating_power_kw/hall"] == pytest.approx(25)


def test_a_heat_pump_does_not_waste_power_that_is_paid_for():
    row = held_at(55, {"tariff.import_per_kwh": -0.2}, heating_kw=200.0)
    assert row["buildings/heating_power_kw/hall"] == pytest.approx(25)


def test_refrigeration_harvests_its_compressors_heat_too():
    row = held_at(20, cooling_kw=50.0, refrigeration_kw=20.0)
    assert row["buildings/harvested_kw/hall"] == pytest.approx(80 * (1 + 1 / 8))
    assert row["tower/heat_kw"] + row["loop/loss_kw"] == pytest.approx(90, abs=1e-3)


def test_a_cold_loop_cools_directly():
    row = held_at(7, cooling_kw=50.0, heating_kw=150.0, heating_supply_c=35.0)
    assert row["buildings/cooling_power_kw/hall"] == 0
    assert row["buildings/harvested_kw/hall"] == pytest.approx(50)


def test_the_pipe_loses_heat_through_its_insulation():
    conductance_kw_k = 250 * 2 * np.pi * 0.03 / np.log(0.25 / 0.15) / 1000
    assert held_at(40, heating_kw=100.0)["loop/loss_kw"] == pytest.approx(30 * conductance_kw_k)


def test_only_harvested_heat_keeps_the_chp_from_using_the_tower():
    def dumped_beyond_harvest_kw(restricted):
        keys = {"borefield.only_harvested_heat": restricted, "tariff.import_per_kwh": 0.4}
        keys |= {"building.flats.heating_kw": 0.0, "chp.jacket_share": 1.0}
        table = cyclic_day(small_case(keys, days=1, step_min=360)).table
        harvested_kw = table.filter(like="harvested_kw").sum(axis=1)
        return (table["tower/heat_kw"] + table["borefield/loop_charge_kw"] - harvested_kw).max()

    assert dumped_beyond_harvest_kw(False) > 50
    assert dumped_beyond_harvest_kw(True) < 1e-3


def test_the_flow_ramps_by_the_hour():
    def largest_change_kg_s(overrides):
        table = cyclic_day(small_case(overrides, days=1, step_min=180)).table
        return table["loop/flow_kg_s"].diff().abs().max()

    assert largest_change_kg_s({}) > 1
    assert largest_change_kg_s({"loop.flow_ramp_kg_s_h": 0.2}) <= 0.6 + 1e-6


def test_the_sources_formulation_gives_a_schedule_that_verifies():
    costs, has_bits = {}, {}
    for form in ("bands", "nodes"):
        case = small_case({"solver.loop_model": form}, ["borefield"], days=1, step_min=480)
        costs[form] = cyclic_day(case).cost
        model = ih.DayAheadProblem(case, None, case.days[0]).model
        has_bits[form] = any("bit" in item.name for item in model.component_objects())
    assert costs["nodes"] == pytest.approx(costs["bands"], rel=0.05)
    # The two may well commit alike, and so cost the same. It is their models that must differ.
    assert has_bits == {"bands": False, "nodes": True}
