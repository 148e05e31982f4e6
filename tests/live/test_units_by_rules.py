"""The rules beyond the thesis's plant, on sites solved by hand."""

import numpy as np
import pytest

import iceharvest as ih
from iceharvest.control.set_points import set_point_paths
from iceharvest.simulation.controllers import run_rules
from tests.hubs.parts import two_houses
from tests.live.homes import DAY, LINK, ROOM, WASHER, home, operator_of
from tests.live.test_rules import last_day


def by_rules(case):
    experiment = last_day(case)
    run = run_rules(experiment, 45, True)
    return run.series, experiment.score(run)


@pytest.mark.parametrize(("min_load", "chp_kw"), [(0.2, 44), (0.5, 50)])
def test_by_the_rules_a_chp_runs_steadily_beside_electric_heat(min_load, chp_kw):
    """Power P and heat 1.5 P meet 10 kW and 100 kW at P = 44, or else at the minimum load."""
    chp = {"power_kw": 100, "efficiency": 0.4, "part_load_curve": [1, 0, 0], "heat_recovery": 1}
    sections = {
        "chp": chp | {"min_load": min_load},
        "electric_boiler": {"heat_kw": 100, "efficiency": 1},
        "tariff": {"import_per_kwh": 0.3, "gas_per_kwh": 0.04},
    }
    series, _ = by_rules(home(sections=sections, plug_kw=10, heating_kw=100))
    assert series["chp/power_kw"][60:] == pytest.approx(chp_kw, abs=0.5)
    assert series["grid/import_kw"][60:] == pytest.approx(0, abs=0.5)
    assert series["unserved_kw"] == pytest.approx(0, abs=1e-6)


def test_the_rules_take_heat_in_the_order_of_its_cost():
    boilers = [{"name": n, "heat_kw": 40, "efficiency": e} for n, e in (("old", 0.7), ("new", 0.9))]
    units = {"boiler": boilers, "heat_pump": {"heat_kw": 30, "cop": 3}}
    series, _ = by_rules(home(sections=units, heating_kw=50))
    heats_kw = [series[f"{key}/heat_kw"][180::360] for key in ("heat_pump", "boilers/old")]
    assert np.array(heats_kw) == pytest.approx(np.array([[0, 30, 0, 30], [10, 0, 10, 0]]))


def test_the_rules_keep_a_room_warm_and_get_the_work_done_in_order():
    appliances = [{"name": n, "power_kw": 2, "run_h": 6} for n in ("washer", "dryer")]
    rule = [{"when": "washer on", "then": "dryer on", "after_h": 6}]
    series, figures = by_rules(
        home(room=ROOM | {"levels_kw": [30]}, appliance=appliances, rule=rule)
    )
    assert [figures[k] for k in ("discomfort_k_h", "undone_kwh", "broken_rules_h")] == [0, 0, 0]
    assert (
        series["appliances/house/dryer/on"][360:].tolist() == series[f"{WASHER}/on"][:-360].tolist()
    )
    assert set(series["rooms/house/heating_power_kw"]) == {0, 30}


def test_the_fallback_orders_every_unit_and_link():
    case = ih.change_case(two_houses(link=LINK), {"heat_pump.a.heat_kw": 2})
    answer = operator_of(case).set_points(f"{DAY}T10:00", deadline_s=0)
    row = answer.table.iloc[0]
    assert answer.fallback and list(row.index) == set_point_paths(case)
    assert (row["links/a to b/heat_back_kw"], row["heat_pumps/b/heat_kw"]) == pytest.approx(
        (2.2, 6.4)
    )
