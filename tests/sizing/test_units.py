"""Any unit is sized: renewables, several of a kind, whole units, and hubs. All is synthetic."""

import pytest

import iceharvest as ih
from iceharvest.case.registry import SITE_KINDS
from iceharvest.sizing.defaults import SiteLoads
from tests.sites import plain_case, steps
from tests.sizing.test_by_hand import BARE, ENGINE, TERMS, battery_site, cheapest

pytestmark = pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")


@pytest.mark.parametrize("kind", [k for k in SITE_KINDS.values() if k.rating], ids=lambda k: k.name)
def test_every_kind_with_a_rating_has_costs_and_a_bound(kind):
    unit, investment = kind.keys(**kind.example), kind.part("investment")
    assert investment.costs(unit).per_size > 0
    assert investment.default_bound(unit, SiteLoads(*[100.0] * 6)) >= 100


def windy_site(speeds, **sections):
    """The turbine gives half its rating at 10 m/s."""
    return plain_case(
        days=len(speeds),
        weather={"wind_m_s": steps(speeds, minutes=1440)},
        wind={"power_kw": 7},
        **{"design": TERMS | {"wind": BARE | {"cost_per_kw": 1000}}} | sections,
    )


def test_wind_is_sized_on_the_days_that_it_blows():
    point = cheapest(windy_site([10, 0]))
    assert point["capacities"] == {"wind_kw": pytest.approx(200)}
    assert point["operating_cost"] == pytest.approx(365 * 120)
    terms = BARE | {"cost_per_kw": 1000, "unit_kw": 60}
    point = cheapest(windy_site([10, 0], design=TERMS | {"wind": terms}))
    assert (point["capacities"], point["unit_counts"]) == ({"wind_kw": 180}, {"wind": 3})


def test_a_peak_day_does_not_count_on_its_wind():
    load = [{"name": "a", "plug_kw": steps([150, 50], minutes=1440)}]
    with pytest.raises(ih.ScheduleError, match="power missing.*peak day"):
        cheapest(windy_site([10, 0], building=load, grid={"import_kw": 100}))


def test_each_of_several_has_its_own_terms(tmp_path):
    case = plain_case(
        hub=[{"name": "east"}, {"name": "west"}],
        link=[{"between": ["east", "west"], "heat_kw": 30}],
        building=[{"name": "a", "hub": "east", "heating_kw": 100.0}],
        boiler=[
            {"name": "near", "hub": "east", "heat_kw": 1},
            {"name": "old", "hub": "west", "heat_kw": 50},
        ],
        design=TERMS
        | {
            "boiler": BARE | {"cost_per_kw": 10, "max_kw": 90, "units": {"old": {"existing": True}}}
        },
    )
    front = ih.design(ih.change_case(case, {"design.boiler.units.near.cost_per_kw": 20}), workers=0)
    figures = front.to_dict()
    assert figures["points"][0]["capital"] == pytest.approx(
        {"boilers/near_cost": 1400, "boilers/old_cost": 0}
    )
    assert any("taken as given" in text and "east to west" in text for text in figures["notices"])
    front.save(tmp_path / "front.h5")
    front.report(tmp_path / "front.html")
    read = ih.Front.load(tmp_path / "front.h5")
    assert (read.to_dict(), read.case.design) == (figures, front.case.design)
    assert [unit.heat_kw for unit in read.cases[0].boilers] == pytest.approx([70, 50])
    with pytest.raises(ih.InputError, match='named "odl"'):
        cheapest(ih.change_case(case, {"design.boiler.units.odl.max_kw": 5}))
    with pytest.raises(ih.InputError, match=r"design\.boiler\.units\.old\.max_kw"):
        ih.change_case(case, {"design.boiler.units": {"old": {"max_kw": -1}}})


def test_identical_engines_each_have_a_minimum_load(tmp_path):
    case = plain_case(
        tariff={"import_per_kwh": 0.2, "gas_per_kwh": 0.05},
        building=[{"name": "a", "plug_kw": steps([100, 400])}],
        chp=ENGINE | {"min_load": 0.4},
        design=TERMS | {"chp": BARE | {"cost_per_kw": 100, "unit_kw": 100, "max_kw": 500}},
    )
    # In a worker, to which the case must travel.
    front = ih.design(case, workers=1)
    assert front.table["operating_cost"][0] == pytest.approx(365 * 600)
    written = ih.load_case(front.write_cases(tmp_path)[0])
    assert [unit.power_kw for unit in written.chps] == [100] * 4
    assert ih.run(written, workers=0).summary()["cost"] == pytest.approx(600, rel=1e-5)


def test_a_unit_that_must_run_need_not_be_built():
    case = plain_case(chp=ENGINE | {"must_run": True, "efficiency": 0.2}, design=TERMS)
    assert cheapest(case)["capacities"] == {"chp_kw": 0}


CORNERS = [{"power_kw": p, "heat_kw": 0, "fuel_kw": f} for p, f in ((0.5, 1.2), (1, 2))]
WEAR = {"cost_per_kwh": 20}


@pytest.mark.parametrize(
    "changes",
    [
        {"battery.full_rate": True, "battery.energy_kwh": 12}
        | {"building.house.plug_kw": steps([100, 100, 100, 40])},
        {"battery.min_soc": 0.1, "battery.max_soc": 0.9},
        {"battery.wear": WEAR | {"model": "cycles"}},
        {"battery.wear": WEAR | {"model": "throughput"}},
        {"boiler": {"heat_kw": 1, "standing_loss": 0.1}, "tariff.gas_per_kwh": 0.04}
        | {"building.house.heating_kw": steps([100, 20, 0, 50])},
        {"chp": {"power_kw": 1, "corners": CORNERS}, "tariff.gas_per_kwh": 0.04}
        | {"building.house.plug_kw": steps([100, 70, 100, 30]), "battery": None},
    ],
    ids=["full rate", "limits", "cycles", "throughput", "standing loss", "corners"],
)
def test_a_sized_unit_costs_what_its_day_does(changes):
    front = ih.design(
        ih.change_case(battery_site(battery={"cost_per_kwh": 100}), changes), workers=0
    )
    site, point = front.cases[0], front.to_dict()["points"][0]
    assert all(point["capacities"].values())
    day = ih.dispatch(site, ih.commit_day(site, None, site.days[0]))
    assert not day.problems
    assert point["operating_cost"] == pytest.approx(365 * day.cost, rel=1e-4)


def test_a_tanks_upkeep_steers_and_is_billed():
    # Heat costs 0.02 at night and 0.06 by day, so storing it is worth 0.04.
    def summary(upkeep):
        case = plain_case(
            tariff={"import_per_kwh": steps([0.04, 0.12])},
            building=[{"name": "a", "heating_kw": 10.0}],
            heat_pump={"heat_kw": 50, "cop": 2},
            tank={"volume_m3": 10, "heat_kw": 50, "upkeep_per_kwh": upkeep},
        )
        results = ih.run(case, workers=0)
        assert results.verify().passed
        return results.summary()["bill"]["variable_om"]

    assert (summary(0.03), summary(0.05)) == pytest.approx((120 * 0.03, 0), abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"currency": "KRW", "design.battery.cost_per_kwh": None}, "battery are in CAD"),
        ({"design.solar.max_kw": 5}, r"\[design.solar\] is unused"),
        ({"design.heat_pumps.max_kw": 5}, r"\[design.heat_pump\]"),
        ({"solar.available_kw": 5.0}, "taken as given.*solar"),
        ({"emissions.steering_per_t": 50}, "steering_per_t.*not used"),
        ({"tower.heat_kw": 5}, r"\[tower\] is unused"),
        ({}, "set emissions.grid_kg_per_kwh"),
    ],
)
def test_what_is_assumed_is_told(changes, words):
    with pytest.warns(ih.ScheduleWarning, match=words):
        cheapest(ih.change_case(battery_site(), changes))


def test_the_compromise_is_costed_on_more_days_than_it_is_sized_on():
    # One typical day has a steady quarter of the rating. In truth, half of 400 kW is curtailed.
    terms = TERMS | {"clusters": 1, "wind": BARE | {"cost_per_kw": 1000}}
    point = cheapest(windy_site([10, 0], design=terms))
    assert (point["capacities"]["wind_kw"], point["typical_days"]) == pytest.approx((400, 2))
    assert point["operating_cost"] == pytest.approx(365 * 120)
