"""A design and its reference are billed alike, and emissions are one figure. All is synthetic."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import iceharvest as ih
from tests.sites import ZONE, plain_case, steps
from tests.sizing.test_by_hand import BARE, ENGINE, TERMS, cheapest

pytestmark = pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")
LOSSLESS = {"energy_kwh": 1, "power_kw": 4, "charge_efficiency": 1, "discharge_efficiency": 1}


def sized(case):
    return ih.design(case, workers=0).to_dict()


@pytest.mark.parametrize("seed", range(8))
def test_nothing_built_is_worth_nothing(seed):
    rng = np.random.default_rng(seed)
    start, days = ["2023-03-10", "2023-10-29", "2023-01-28", "2023-06-25"][seed % 4], 9
    ends = pd.Timestamp(start), pd.Timestamp(start) + pd.Timedelta(days=days)
    index = pd.date_range(*ends, freq="15min", tz=ZONE)[:-1]

    def load(mean_kw):
        spikes = 1 + 4 * (rng.random(len(index)) < 0.01)
        return pd.Series(mean_kw * rng.uniform(0.5, 1.5, len(index)) * spikes, index)

    plug_kw, cooling_kw, heating_kw = load(100), load(40), load(80 * (seed % 2))
    price = pd.Series(rng.normal(0.1, 0.08, len(index)), index) + plug_kw / 2000
    demand, meter_min = rng.choice([0.0, 9.0, 15.0]), int(rng.choice([15, 30, 60]))
    case = plain_case(
        timing={},
        tariff={
            "import_per_kwh": price,
            "export_per_kwh": rng.choice([0.0, 0.2]),
            "gas_per_kwh": 0.05,
            "demand_per_kw": demand,
            "demand_interval_min": meter_min,
        },
        grid={"export_kw": 200},
        building=[
            {"name": "a", "plug_kw": plug_kw, "cooling_kw": cooling_kw, "heating_kw": heating_kw}
        ],
        boiler={"heat_kw": 900, "upkeep_per_kwh": 0.003},
        battery=LOSSLESS,
        design={
            "points": 1,
            "clusters": int(rng.integers(1, 8)),
            "boiler": {"existing": True},
            "battery": {"max_kwh": 0} if seed % 3 else {"cost_per_kwh": 1e7},
        },
    )
    front = sized(case)
    point, import_kw = front["points"][0], plug_kw + cooling_kw / 3.5
    assert (point["capital_cost"], point["net_present_value"]) == (0, 0)
    # The bill once more, with pandas alone.
    bill = ((import_kw * price).sum() + heating_kw.sum() * (0.05 / 0.8 + 0.003)) / 4
    readings = import_kw.resample(f"{meter_min}min").mean()
    for _, month in readings.groupby(readings.index.month):
        share = len(set(month.index.day)) / month.index[0].days_in_month
        bill += demand * month.max() * share
    for figures in (point, front["baseline"], front["reference"]):
        assert figures["operating_cost"] == pytest.approx(bill * 365 / days, rel=1e-7)
        assert figures["emissions_t"] == pytest.approx(front["baseline"]["emissions_t"], rel=1e-7)


def spiky_site(second_day):
    """The first day has one quarter hour of 300 kW."""
    return plain_case(
        timing={},
        tariff={"import_per_kwh": 0.1, "demand_per_kw": 15},
        building=[
            {
                "name": "a",
                "plug_kw": steps([100] * 50 + [300] + [100] * 45 + second_day, minutes=15),
            }
        ],
        battery=LOSSLESS,
        design=TERMS | {"clusters": 1, "battery": BARE | {"cost_per_kwh": 100, "max_kwh": 40}},
    )


@pytest.mark.parametrize(
    ("second_day", "peak_kw"),
    [([100] * 96, 140), ([100] * 40 + [250] * 16 + [100] * 40, 240)],
    ids=["a spike is shaved", "a longer, lower peak is not"],
)
def test_a_store_earns_the_peak_that_it_can_shave(second_day, peak_kw):
    front = sized(spiky_site(second_day))
    saving = front["baseline"]["operating_cost"] - front["points"][0]["operating_cost"]
    assert saving == pytest.approx(15 * (300 - peak_kw) * 365 / 31)


def test_a_store_never_sells_while_the_site_buys():
    # It takes 60 kWh at 0.05 in one step, and can sell only what the site's 10 kW leave of that.
    case = plain_case(
        step_min=720,
        tariff={"import_per_kwh": steps([0.05, 0.1]), "export_per_kwh": 0.15},
        grid={"import_kw": 200, "export_kw": 200},
        building=[{"name": "a", "plug_kw": 10.0}],
        battery=LOSSLESS | {"energy_kwh": 180, "power_kw": 50},
        design=TERMS | {"battery": BARE | {"cost_per_kwh": 1, "max_kwh": 180}},
    )
    assert cheapest(case)["operating_cost"] == pytest.approx(365 * (300 * 0.05 - 60 * 0.15))


def heated_site(**sections):
    keys = {"building": [{"name": "a", "plug_kw": 100.0, "heating_kw": 150.0}]}
    return plain_case(**keys | sections)


def test_savings_are_against_the_existing_plant():
    # The old boiler burns 0.08 a kWh of heat, the baseline's 0.05, and a heat pump takes 0.025.
    terms = {"boiler": {"existing": True}, "heat_pump": BARE | {"cost_per_kw": 1000}}
    case = heated_site(
        boiler={"heat_kw": 150, "efficiency": 0.5},
        heat_pump={"heat_kw": 1, "cop": 5, "upkeep_per_kwh": 0.005},
        design=TERMS | terms,
    )
    front = sized(case)
    assert front["reference"]["name"] == "existing plant"
    assert front["points"][0]["net_present_value"] == pytest.approx(150 * (87600 * 0.055 - 1000))
    # Too small to serve the site, it leaves the baseline, and its O&M is on both sides.
    front = sized(ih.change_case(case, {"boiler.heat_kw": 100}))
    assert front["reference"]["name"] == "baseline"
    assert front["points"][0]["net_present_value"] == pytest.approx(150 * (87600 * 0.025 - 1000))


def test_no_baseline_gives_no_value(tmp_path):
    case = heated_site(
        tariff={"import_per_kwh": 0.1}, heat_pump={"heat_kw": 1, "cop": 3}, design=TERMS
    )
    front = ih.design(case, workers=0)
    figures = front.to_dict()
    point = figures["points"][0]
    assert figures["baseline"] is point["net_present_value"] is point["payback_years"] is None
    assert any("tariff.gas_per_kwh" in text for text in figures["notices"])
    front.report(tmp_path / "page.html")
    with pytest.raises(ih.InputError, match=r"max_payback_years.*gas_per_kwh"):
        sized(ih.change_case(case, {"design.max_payback_years": 5}))


def test_a_points_emissions_are_those_of_its_run():
    case = heated_site(
        tariff={"import_per_kwh": 0.04, "gas_per_kwh": 0.04},
        chp=ENGINE,
        boiler={"heat_kw": 1},
        heat_pump={"heat_kw": 1, "cop": 3},
        design=TERMS | {"points": 2, "heat_pump": {"cost_per_kw": 4000}},
    )
    front = ih.design(case, workers=0)
    assert len(front.cases) == 2
    for point, site in zip(front.to_dict()["points"], front.cases, strict=True):
        summary = ih.run(site, workers=0).summary()
        assert site.emissions.steering_factor == "average"
        for own, key in (
            (point["emissions_t"], "emissions_kg"),
            (point["marginal_emissions_t"], "marginal_emissions_kg"),
            (front.to_dict()["baseline"]["emissions_t"], "baseline_emissions_kg"),
        ):
            assert own == pytest.approx(0.365 * summary[key], rel=1e-4, abs=1e-3)


def test_a_front_of_the_first_release_says_what_it_counted(tmp_path):
    packed = Path(__file__).parents[1] / "formats" / "1" / "front.h5.gz"
    (tmp_path / "front.h5").write_bytes(gzip.decompress(packed.read_bytes()))
    front = ih.Front.load(tmp_path / "front.h5")
    assert front.to_dict()["emissions_basis"] == "mixed"
    assert {case.emissions.steering_factor for case in front.cases} == {"marginal"}
    front.report(tmp_path / "page.html")
    assert "Emissions by mixed factors" in (tmp_path / "page.html").read_text("utf-8")


def test_the_confidence_sizes_the_reserve():
    case = heated_site(boiler={"heat_kw": 1}, uncertainty={"confidence": 0.95}, design=TERMS)
    assert cheapest(case)["capacities"]["boiler_kw"] == pytest.approx(150 * 1.1645, rel=1e-3)


def test_whole_units_are_separate_engines():
    case = plain_case(
        tariff={"import_per_kwh": 0.2, "gas_per_kwh": 0.05},
        building=[{"name": "a", "plug_kw": steps([100, 400])}],
        chp=ENGINE | {"min_load": 0.4},
        design={"chp_units": {"max_units": 4}},
    )
    assert ih.size_chp_units(case, workers=0)["daily_cost"][4] == pytest.approx(600)
    # With power at half the engines' cost, they run only to keep the import reserve.
    changes = {
        "tariff.import_per_kwh": 0.05,
        "grid.import_kw": 420,
        "design.chp_units.max_units": 1,
    }
    cheap = ih.change_case(case, changes)
    assert ih.size_chp_units(cheap, workers=0)["daily_cost"][1] == pytest.approx(300)
    with pytest.raises(ih.ScheduleError, match="reserve"):
        ih.size_chp_units(ih.change_case(cheap, {"uncertainty.confidence": 0.95}), workers=0)
