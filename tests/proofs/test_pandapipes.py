"""pandapipes' steady pipe flow, with its own water properties, against the loop."""

import math

import numpy as np
import pandapipes
import pytest

from iceharvest.thermal.water import CP_KJ_KG_K, DENSITY_KG_M3
from tests.sites import cyclic_day, small_case

KELVIN = 273.15
TEMPERATURE_K = 0.05
PRESSURE_SHARE = 0.05
FITTED_C = 40.0
SECTIONS = 10


def steady_day(**loop):
    """Loads and prices that never change, no store, and one flow and mean temperature."""
    overrides = {
        "building": [
            {"name": "shop", "pipe_m": 400, "heating_kw": 60.0, "cooling_kw": 150.0},
            {"name": "flats", "pipe_m": 700, "heating_kw": 380.0},
            {"name": "school", "pipe_m": 300, "heating_kw": 120.0, "cooling_kw": 30.0},
        ],
        "tariff.import_per_kwh": 0.1,
        "grid.voltage_kv": None,
        "header.pressure_drop_kpa": 0,
        "header.branch_pressure_drop_kpa": 0,
        "loop.constant_flow": True,
    }
    overrides |= {f"loop.{key}": value for key, value in loop.items()}
    without = ("chp", "tank", "battery", "borefield", "tower")
    case = small_case(overrides, without, days=1, step_min=720)
    return case, cyclic_day(case).table.iloc[0]


def wall_w_m2_k(loop):
    """Insulation and soil in series, referred to the bore."""
    log_ratio = math.log(loop.outer_diameter_m / loop.inner_diameter_m)
    resistance_m_k_w = log_ratio / (2 * math.pi * loop.insulation_w_m_k)
    resistance_m_k_w += loop.soil_resistance_m_k_w
    return (1 + loop.fittings) / (resistance_m_k_w * math.pi * loop.inner_diameter_m)


def open_ring(case, flow_kg_s, first_c, stops):
    """The loop, cut at the exchanger. A stop is a pipe's length, then heats drawn in turn."""
    loop, network = case.loop, pandapipes.create_empty_network(fluid="water")

    def onward():
        junction = pandapipes.create_junction(network, pn_bar=20, tfluid_k=first_c + KELVIN)
        return junction - 1, junction

    pandapipes.create_ext_grid(network, onward()[1], p_bar=20, t_k=first_c + KELVIN, type="pt")
    bore_mm = 1000 * loop.inner_diameter_m
    for length_m, *drawn_kw in stops:
        pandapipes.create_pipe_from_parameters(
            network,
            *onward(),
            length_km=length_m / 1000,
            inner_diameter_mm=bore_mm,
            k_mm=loop.roughness_mm,
            sections=SECTIONS,
            u_w_per_m2k=wall_w_m2_k(loop),
            text_k=case.weather.ground_c + KELVIN,
        )
        for heat_kw in drawn_kw:
            pandapipes.create_heat_exchanger(
                network, *onward(), qext_w=1000 * heat_kw, inner_diameter_mm=bore_mm
            )
    pandapipes.create_sink(network, network.junction.index[-1], flow_kg_s)
    return network


@pytest.mark.parametrize(
    "loop",
    [
        {"mean_c": 20.0, "insulation_w_m_k": 0.2},
        {"mean_c": 45.0, "insulation_w_m_k": 0.1, "fittings": 0.2, "soil_resistance_m_k_w": 0.3},
        {"mean_c": 66.0},
    ],
    ids=["cold", "warm and leaky", "direct heating"],
)
def test_pandapipes_finds_the_same_steady_temperatures(loop):
    case, row = steady_day(**loop)
    stops, ours_c, places = [], [], []
    for place, item in enumerate(case.building):
        harvested_kw = item.cooling_kw + row[f"buildings/cooling_power_kw/{item.name}"]
        drawn_kw = item.heating_kw - row[f"buildings/heating_power_kw/{item.name}"]
        stops.append((item.pipe_m, -harvested_kw, drawn_kw))
        ours_c += [row[f"buildings/{kind}_inlet_c/{item.name}"] for kind in ("cooling", "heating")]
        places += [3 * place + 1, 3 * place + 2]
    stops.append((case.loop.return_m, -row["loop/supplied_kw"]))
    flow_kg_s = row["loop/flow_kg_s"]
    first_c = row["loop/return_c"] + row["loop/supplied_kw"] / (CP_KJ_KG_K * flow_kg_s)
    network = open_ring(case, flow_kg_s, first_c, stops)
    pandapipes.pipeflow(network, mode="sequential", use_numba=False, iter=100)
    theirs_c = network.res_junction.t_k.to_numpy()[[*places, -2, -1]] - KELVIN
    # The last pair closes the ring: the exchanger must bring the water back to where it began.
    ours_c += [row["loop/return_c"], first_c]
    lost_k = row["loop/loss_kw"] / (CP_KJ_KG_K * flow_kg_s)
    print(
        f"spread {np.ptp(theirs_c):.1f} K, {lost_k:.2f} K lost, "
        f"off by {np.abs(theirs_c - ours_c).max():.4f} K"
    )

    # Neither the stations' heat nor the pipe's loss could hide within the tolerance.
    assert np.ptp(theirs_c) > 20 * TEMPERATURE_K
    assert lost_k > 2 * TEMPERATURE_K
    assert ours_c == pytest.approx(theirs_c, abs=TEMPERATURE_K)


@pytest.mark.parametrize(
    ("flow_kg_s", "bore_m", "roughness_mm"), [(45, 0.15, 0.045), (20, 0.2, 0.007), (30, 0.12, 0.5)]
)
def test_pandapipes_finds_the_same_pressure_drop(flow_kg_s, bore_m, roughness_mm):
    case, row = steady_day(
        min_flow_kg_s=flow_kg_s,
        max_flow_kg_s=flow_kg_s,
        inner_diameter_m=bore_m,
        roughness_mm=roughness_mm,
        mean_c=FITTED_C,
    )
    # The header has no friction here, so the main pump is the plant's only one that takes power.
    ours_kpa = row["loop/pump_kw"] * case.loop.pump_efficiency * DENSITY_KG_M3 / flow_kg_s
    stops = [(item.pipe_m,) for item in case.building] + [(case.loop.return_m,)]
    network = open_ring(case, flow_kg_s, FITTED_C, stops)
    pandapipes.pipeflow(network, friction_model="colebrook", use_numba=False, iter=100)
    theirs_kpa = 100 * np.ptp(network.res_junction.p_bar.to_numpy())
    print(f"{theirs_kpa:.0f} kPa, off by {ours_kpa / theirs_kpa - 1:.3%}")

    assert ours_kpa == pytest.approx(theirs_kpa, rel=PRESSURE_SHARE)
