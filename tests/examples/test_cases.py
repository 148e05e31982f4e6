import datetime

import numpy as np
import pytest

from iceharvest.case.members import units_of
from iceharvest.case.site import Case
from iceharvest.core.profile import Floats, Seconds, mean_over

GAS_KWH_PER_M3 = 10.55
THESIS_UNITS = {"chp", "boiler", "tank", "battery", "borefield", "tower"}


def edges_s(case: Case) -> Seconds:
    days = case.days
    return np.unique(np.concatenate([case.step_edges_s(day, 10) for day in days]))


def load_kw(case: Case, key: str) -> Floats:
    """One kind of load, as [building, step]."""
    edges = edges_s(case)
    return np.array([mean_over(getattr(building, key), edges) for building in case.building])


def refrigeration_heat_kw(case: Case) -> Floats:
    cop = np.array([[building.refrigeration_cop] for building in case.building])
    return load_kw(case, "refrigeration_kw") * (1 + 1 / cop)


def station_cooling_kw(case: Case) -> Floats:
    return load_kw(case, "cooling_kw") + refrigeration_heat_kw(case)


def electric_kw(case: Case, cop: float) -> Floats:
    heat_pumps_kw = (load_kw(case, "heating_kw") + station_cooling_kw(case)) / cop
    return (load_kw(case, "plug_kw") + heat_pumps_kw).sum(axis=0)


@pytest.mark.parametrize(
    ("name", "days", "buildings", "loop_m", "step_min", "absent"),
    [
        ("ontario", 365, 4, 1000, 30, set()),
        ("ontario-day", 1, 3, 700, 30, {"borefield"}),
        ("ontario-design", 365, 3, 700, 30, {"borefield"}),
        ("building-microgrid", 1, 1, 50, 10, {"borefield", "tower"}),
    ],
)
def test_layout(
    cases: dict[str, Case],
    name: str,
    days: int,
    buildings: int,
    loop_m: int,
    step_min: int,
    absent: set[str],
) -> None:
    case = cases[name]
    assert "synthetic" in case.name
    assert (len(case.days), len(case.building)) == (days, buildings)
    assert case.dispatch_step_min == step_min
    assert {item.key for item in units_of(case)} == THESIS_UNITS - absent
    assert case.grid and not case.ground
    assert case.loop
    assert case.loop.return_m + sum(building.pipe_m or 0 for building in case.building) == loop_m


@pytest.mark.parametrize(
    ("name", "day", "prices"),
    [
        ("ontario", "2023-07-12", [0.024] * 7 + [0.102] * 9 + [0.24] * 5 + [0.102] * 2 + [0.024]),
        ("ontario", "2023-07-15", [0.024] * 7 + [0.074] * 16 + [0.024]),
        (
            "building-microgrid",
            "2023-01-24",
            [0.074] * 7 + [0.151] * 4 + [0.102] * 6 + [0.151] * 2 + [0.074] * 5,
        ),
    ],
)
def test_hourly_prices(cases: dict[str, Case], name: str, day: str, prices: list[float]) -> None:
    edges = cases[name].step_edges_s(datetime.date.fromisoformat(day), 60)
    price = cases[name].import_price(int(edges[0]), int(edges[-1]))
    assert mean_over(price, edges) == pytest.approx(prices)


def test_the_baseline_of_the_day_matches_table_4_2(cases: dict[str, Case]) -> None:
    case = cases["ontario-day"]
    edges = edges_s(case)
    step_h = np.diff(edges) / 3600
    cooling_kw = load_kw(case, "cooling_kw")
    chiller_kw = cooling_kw / case.baseline.chiller_cop
    gas_kwh = load_kw(case, "heating_kw").sum(axis=0) * step_h / case.baseline.boiler_efficiency
    import_kwh = (load_kw(case, "plug_kw") + chiller_kw).sum(axis=0) * step_h
    dumped_kwh = (cooling_kw + chiller_kw + refrigeration_heat_kw(case)).sum(axis=0) * step_h
    place = case.tariff.period_index(edges[:-1], case.timezone)
    figures = {
        period.name: import_kwh[place == index].sum()
        for index, period in enumerate(case.tariff.period)
    }
    power_cost = sum(figures[period.name] * period.per_kwh for period in case.tariff.period)
    figures["cost"] = power_cost + gas_kwh @ mean_over(case.tariff.gas_per_kwh, edges)
    figures["gas_m3"] = gas_kwh.sum() / GAS_KWH_PER_M3
    figures["dumped_kwh"] = dumped_kwh.sum()
    published = {"peak": 2340, "mid-peak": 2950, "off-peak": 1820}
    published |= {"cost": 2484, "gas_m3": 3581, "dumped_kwh": 2650}
    assert figures == pytest.approx(published, rel=0.02)


def test_the_second_building_dominates_the_heating_of_the_day(cases: dict[str, Case]) -> None:
    first, second, third = load_kw(cases["ontario-day"], "heating_kw").sum(axis=1)
    assert second > 2 * first
    assert second > 3 * third


@pytest.mark.parametrize("name", ["ontario", "ontario-day"])
def test_the_library_harvests_more_than_it_needs(cases: dict[str, Case], name: str) -> None:
    case = cases[name]
    assert case.building[0].name == "library"
    # The heat pump's power only adds to the harvest, so this holds at any COP.
    assert station_cooling_kw(case)[0].sum() > load_kw(case, "heating_kw")[0].sum()


@pytest.mark.parametrize("name", ["building-microgrid", "ontario", "ontario-day", "ontario-design"])
def test_the_plant_has_margin(cases: dict[str, Case], name: str) -> None:
    case = cases[name]
    assert case.loop and case.boiler and case.grid and case.grid.import_kw
    heating_kw = load_kw(case, "heating_kw").sum(axis=0).max()
    harvest_kw = station_cooling_kw(case).sum(axis=0).max() * (1 + 1 / case.stations.cop_min)
    carried_kw = 0.8 * case.loop.max_flow_kg_s * 4.186 * case.stations.max_delta_k
    assert min(case.boiler.heat_kw, case.loop.exchanger_kw, carried_kw) > 1.2 * heating_kw
    assert min(case.tower.heat_kw if case.tower else 0, carried_kw) >= 1.2 * harvest_kw
    assert case.grid.import_kw > 1.9 * electric_kw(case, case.stations.cop_min).max()


@pytest.mark.parametrize("name", ["ontario-day", "building-microgrid"])
def test_the_chp_can_carry_the_site(cases: dict[str, Case], name: str) -> None:
    case = cases[name]
    assert case.chp
    assert case.chp.power_kw > electric_kw(case, cop=4).max()
