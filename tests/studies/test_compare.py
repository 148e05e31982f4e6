import json
import re

import pytest

import iceharvest as ih
from iceharvest.studies.scenarios import list_scenarios
from tests.running.commands import call, write_case
from tests.sites import plain_case, small_case, steps

pytestmark = pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")


@pytest.fixture
def folder(tmp_path):
    return write_case(tmp_path / "site")


def test_each_strategy_keeps_its_restriction():
    comparison = ih.compare(
        small_case(without=["borefield"], step_min=360), "strategies", days=1, workers=0
    )
    for name, flow_held, mean_held in (
        ("ETOD1", False, False),
        ("ETOD2", True, False),
        ("ETOD3", False, True),
        ("ETOD4", True, True),
    ):
        table = comparison.results[name].dispatch
        assert (table["loop/flow_kg_s"].std() < 1e-4) == flow_held, name
        assert (table["loop/mean_c"].std() < 1e-4) == mean_held, name
    linear = comparison.table.loc["ETOD5"]
    assert linear["cost"] < linear["real_cost"]
    assert linear["real_cost"] == comparison.results["ETOD5"].summary()["cost"]


def test_direct_modes_never_cost_more_than_their_absence(folder, capsys):
    arguments = ("--study", "direct", "--start", "2023-01-25", "--json", "--workers", 0)
    status, out, _ = call(capsys, "compare", folder, *arguments)
    cost = {name: row["cost"] for name, row in json.loads(out).items()}
    assert status == 0
    assert list(cost) == ["none", "heating", "cooling", "both", "baseline"]
    assert cost["both"] <= min(cost["heating"], cost["cooling"])
    assert max(cost["heating"], cost["cooling"]) <= cost["none"]
    assert cost["both"] < cost["none"]


def test_own_scenarios_come_from_flags_and_from_a_file(folder, capsys, tmp_path):
    file = tmp_path / "scenarios.toml"
    file.write_text('[lean]\nwithout = ["chp", "battery"]\n[cheap]\ntariff.gas_per_kwh = 0.02\n')
    arguments = ("--scenarios", file, "--scenario", "cheap:boiler.efficiency=0.9", "--workers", 0)
    status, out, _ = call(capsys, "compare", folder, *arguments, "--json")
    rows = json.loads(out)
    assert status == 0
    assert rows["cheap"]["cost"] < rows["case"]["cost"] < rows["lean"]["cost"]
    assert rows["cheap"]["meaning"] == "tariff.gas_per_kwh = 0.02, boiler.efficiency = 0.9"
    for row in rows.values():
        assert sum(row["import_by_period_kwh"].values()) == pytest.approx(row["import_kwh"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give either --study"),
        (["--study", "sizes"], "choose from strategies, direct"),
        (["--study", "direct", "--without", "loop"], "needs a case with a loop"),
        (["--scenario", "chp.power_kw=5"], "is not NAME:KEY=VALUE"),
        (["--scenario", "odd:chp.power=5"], 'scenario "odd"'),
        (["--scenario", "baseline:chp.power_kw=5"], "cannot be named"),
    ],
)
def test_a_wrong_study_is_named(folder, capsys, arguments, cause):
    status, _, err = call(capsys, "compare", folder, *arguments)
    assert status == 2 and cause in err


def test_the_storage_study_scales_every_daily_store():
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1}
    case = plain_case(
        tariff={"import_per_kwh": steps([0.1, 0.1, 0.3, 0.3])},
        battery=[
            {"name": "a", "energy_kwh": 100, "power_kw": 50, "apparent_kva": 60} | lossless,
            {"name": "b", "energy_kwh": 40, "power_kw": 10} | lossless,
        ],
        tank=[{"name": name, "volume_m3": 3, "heat_kw": 20} for name in "cd"],
    )
    comparison = ih.compare(case, "storage", workers=0)
    # Each kWh of battery saves 0.2 a day.
    expected = {"A": 452, "B": 438, "C": 424, "D": 410, "baseline": 480}
    assert comparison.table["cost"].to_dict() == pytest.approx(expected, rel=1e-5)
    largest = comparison.results["D"].case
    assert [(b.power_kw, b.apparent_kva) for b in largest.batteries] == [(125, 150), (25, None)]
    assert [(tank.heat_kw, tank.volume_m3) for tank in largest.tanks] == [(50, 6)] * 2
    assert "tank.d 30 kW, 4 m³; battery.a" in comparison.table.loc["B", "meaning"]


def test_a_study_says_what_it_overrides_and_what_it_leaves():
    case = small_case({"loop.constant_flow": True, "building.shop.direct_cooling": False})
    for study, key in (("strategies", "loop.constant_flow"), ("direct", "shop.direct_cooling")):
        (notice,) = [line for item in list_scenarios(case, study) for line in item.notices]
        assert f"{key} itself" in notice
    assert list_scenarios(case, "storage")[-1].meaning.endswith("borefield as given")


def test_with_no_equipment_a_row_is_the_baselines():
    house = {"name": "house", "plug_kw": steps([50, 80, 60, 50]), "cooling_kw": 35.0}
    case = plain_case(building=[house], tariff={"import_per_kwh": 0.1, "demand_per_kw": 5})
    table = ih.compare(case, {"same": {}}, workers=0).table
    # The chiller takes 10 kW, and throws that away with the 35.
    for key, value in (("cost", 0.1 * 24 * 70 + 5 * 90), ("dumped_kwh", 24 * 45)):
        assert table[key].tolist() == pytest.approx([value] * 3, rel=1e-5)


def test_a_small_site_shows_its_cents_and_says_why_it_has_no_baseline(tmp_path, capsys):
    (tmp_path / "case.toml").write_text(
        'timezone = "UTC"\ntiming = {start = 2023-01-24, days = 1}\ngrid = {}\n'
        "tariff = {import_per_kwh = 0.1}\nheat_pump = {heat_kw = 5, cop = 3.0}\n"
        '[[building]]\nname = "home"\nheating_kw = 3.0\n'
    )
    arguments = ("compare", tmp_path, "--scenario", "better:heat_pump.cop=3.2", "--workers", 0)
    status, out, _ = call(capsys, *arguments, "-o", tmp_path / "page.html")
    assert status == 0
    assert re.findall(r"^ ?(\w+) +(\d\S*)", out, re.MULTILINE) == [
        ("case", "2.40"),
        ("better", "2.25"),
    ]
    assert "set emissions.grid_kg_per_kwh" in out
    why = "There is no baseline, since its boilers need tariff.gas_per_kwh."
    assert why in out and why in (tmp_path / "page.html").read_text("utf-8")
    _, out, err = call(capsys, *arguments, "--json")
    assert list(json.loads(out)) == ["case", "better"] and why in err
