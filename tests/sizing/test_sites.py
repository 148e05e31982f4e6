"""Sizing whole sites: design days, refusals, files, and the bundled case."""

import json

import numpy as np
import pandas as pd
import pytest

import iceharvest as ih
from iceharvest.accounts.baseline import baseline
from iceharvest.case.write import case_files
from iceharvest.examples import bundled
from iceharvest.plant.inputs import resample
from iceharvest.sizing.days import design_days
from iceharvest.sizing.year import flattened
from iceharvest.sizing.yearly_bill import design_day_error
from tests.running.commands import call, write_case
from tests.sites import OPTIONAL, ZONE, plain_case, small_case, steps

pytestmark = pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")


@pytest.fixture(scope="module")
def ontario():
    return ih.load_case(bundled.cases_folder() / "ontario-design")


@pytest.mark.parametrize(("kind", "count"), [("seasons", 4), ("clustered", 10)])
def test_design_days_keep_the_years_energy_and_its_peak(ontario, kind, count):
    days = design_days(ih.change_case(ontario, {"design.days": kind}))
    year = resample(ontario, ontario.midnight_s(ontario.days[0]) + 3600 * np.arange(8761))
    assert (len(days.typical), days.per_year.sum()) == (count, pytest.approx(365))
    for key in ("heating_kw", "cooling_kw", "plug_kw", "import_per_kwh"):
        sums = np.array([getattr(day, key).sum(axis=0) for day in days.typical])
        assert days.per_year @ sums == pytest.approx(getattr(year, key).sum(axis=0), rel=1e-3)
    net_kw = max((day.heating_kw - day.cooling_kw).sum(axis=1).max() for day in days.peaks.values())
    assert net_kw == pytest.approx((year.heating_kw - year.cooling_kw).sum(axis=1).max())


def test_the_bundled_front(ontario):
    table = ih.design(ih.change_case(ontario, {"design.points": 3}), workers=0).table
    # The thesis counts the plug load at the average factor, and the rest at the marginal one.
    edges_s = ontario.midnight_s(ontario.days[0]) + 3600 * np.arange(8761)
    plug_kwh = resample(ontario, edges_s).plug_kw.sum()
    usual_t = (baseline(ontario, edges_s).emissions_kg("marginal") - 0.4 * plug_kwh) / 1000
    table["emissions_t"] = usual_t + table["marginal_emissions_t"]
    # It also bills the four mean days alone, which miss that dear hours have the higher loads.
    table["annual_cost"] -= design_day_error(ontario, design_days(ontario)).cost
    cheap, middle, clean = (row for _, row in table.iterrows())
    assert (table["gap"] <= 0.01).all()
    # The gap binds only what each end minimises: designs 100 t apart cost within 1% of each other.
    assert cheap["annual_cost"] == pytest.approx(606_900, rel=0.0102)
    priced = clean["annual_cost"] + ontario.design.max_abatement_per_t * clean["emissions_t"]
    assert priced == pytest.approx(2_211_000, rel=0.0102)
    assert clean["emissions_t"] == pytest.approx(786, rel=0.03)
    assert middle["emissions_t"] <= (cheap["emissions_t"] + clean["emissions_t"]) / 2 + 1e-3
    # The front is convex: the first half of the emissions is the cheaper to avoid.
    assert middle["annual_cost"] < (cheap["annual_cost"] + clean["annual_cost"]) / 2
    # As published, tighter emissions bring a larger CHP and a smaller boiler, here none.
    assert clean["capacities/chp_kw"] > cheap["capacities/chp_kw"]
    assert clean["capacities/boiler_kw"] <= cheap["capacities/boiler_kw"] + 1e-3


@pytest.mark.parametrize(
    ("overrides", "without", "words"),
    [
        ({"design.boiler.max_kw": 50}, OPTIONAL, r"heat missing.*design\.boiler\.max_kw \(50\)$"),
        ({"design.boiler.max_kw": 0}, OPTIONAL, r"design\.boiler\.max_kw \(0\)"),
        ({"design.exchanger.existing": True, "loop.exchanger_kw": 60}, OPTIONAL, "exchanger.exi"),
        ({}, [*OPTIONAL, "boiler"], r"no \[chp\] or .*\[boiler\]"),
        ({"grid.import_kw": 100}, OPTIONAL, r"power missing.*grid\.import_kw \(100\)"),
        ({"design.heat_pumps.max_kw": 100}, [], r"heat_pumps\.max_kw is 100.*500 kW"),
        ({"design.budget": 1000}, [], r"design\.budget is 1,000 CAD.*more than [\d,]{7}"),
        ({"design.max_payback_years": 0.5}, [], r"design\.max_payback_years, 0\.5"),
    ],
)
def test_a_site_that_cannot_be_served_names_the_limit(overrides, without, words):
    case = small_case(overrides | {"design.points": 1}, without, days=1, step_min=360)
    with pytest.raises(ih.ScheduleError, match=f"no allowed design serves the site: .*{words}"):
        ih.design(case, workers=0)


def test_a_written_case_reads_back_the_same(tmp_path):
    odd = pd.to_datetime(["2023-03-12 00:00", "2023-03-12 05:15", "2023-03-13 00:00"])
    changes = {
        "name": 'a "site"\\\n',
        "tariff.gas_per_kwh": pd.Series([0.04, 0.05, 0.05], odd.tz_localize(ZONE)),
        "tariff.extra_holidays": ["2023-03-12"],
        "emissions.marginal_kg_per_kwh": steps([0.1, 0.2, 1 / 3], "2023-03-12"),
        "building.shop.heating_supply_c": 45.0,
    }
    case = small_case(changes, start="2023-03-12", days=1)
    for name, text in case_files({"case.toml": case}).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    read, edges_s = ih.load_case(tmp_path), case.step_edges_s(case.days[0], 15)
    for key, values in flattened(resample(case, edges_s)).items():
        assert flattened(resample(read, edges_s))[key] == pytest.approx(values, rel=1e-12)
    series = dict.fromkeys((key for key, _ in case.profiles()), 0.0) | {"timing.days": 1}
    series["timing.start"] = case.days[0]
    assert ih.change_case(read, series) == ih.change_case(case, series)


def test_the_command_writes_cases_that_run(tmp_path, capsys):
    file = tmp_path / "sized.h5"
    options = ["-o", file, "--points", 3, "--workers", 0, "--set", "design.battery.max_kwh=200"]
    arguments = ["design", write_case(tmp_path / "site"), *options]
    status, out, _ = call(capsys, *arguments, "--json")
    front = json.loads(out)
    points = front["points"]
    assert status == 0
    assert np.all(np.diff([point["annual_cost"] for point in points]) > 0)
    assert np.all(np.diff([point["emissions_t"] for point in points]) < 0)
    paths = [point.pop("case") for point in points]
    assert ih.Front.load(file).to_dict() == front
    chosen = ih.load_case(tmp_path / "sized-cases" / "compromise.toml")
    assert chosen == ih.load_case(paths[front["compromise"]])
    summary = ih.run(chosen, workers=0).summary()
    assert summary["unserved_kwh"] == 0
    predicted = points[front["compromise"]]["operating_cost"]
    assert summary["cost"] / 2 * 365 == pytest.approx(predicted, rel=0.07)

    (tmp_path / "sized.html").unlink()
    assert call(capsys, "report", file)[0] == 0
    assert "the compromise" in (tmp_path / "sized.html").read_text(encoding="utf-8")
    status, _, error = call(capsys, "summary", file)
    assert (status, "is a result of `design`" in error) == (2, True)
    status, _, error = call(capsys, *arguments)
    assert (status, "give --overwrite" in error) == (2, True)
    (tmp_path / "sized-cases" / "notes.txt").write_text("mine")
    assert "* the compromise" in call(capsys, *arguments, "--overwrite", "--points", 1)[1]
    left = sorted(path.name for path in (tmp_path / "sized-cases").iterdir())
    assert left == ["compromise.toml", "notes.txt", "point-0.toml"]


def test_the_command_sizes_whole_units(tmp_path, capsys):
    units = ["--set", "design.chp_units={unit_kw=40, unit_cost=5000, max_units=2}"]
    arguments = ["design", write_case(tmp_path / "site"), "--chp-units", "--workers", 0, *units]
    answer = json.loads(call(capsys, *arguments, "--json")[1])
    assert [row["power_kw"] for row in answer["sizes"]] == [0, 40, 80]
    assert f"{answer['units']} *" in call(capsys, *arguments)[1]


def test_larger_stores_are_compared():
    # Each kWh of battery saves 0.2 a day.
    battery = {"energy_kwh": 100, "power_kw": 50, "charge_efficiency": 1, "discharge_efficiency": 1}
    case = plain_case(tariff={"import_per_kwh": steps([0.1, 0.1, 0.3, 0.3])}, battery=battery)
    costs = ih.compare(case, "storage", workers=0).table["cost"]
    expected = {"A": 460, "B": 450, "C": 440, "D": 430, "baseline": 480}
    assert costs.to_dict() == pytest.approx(expected, rel=1e-5)
