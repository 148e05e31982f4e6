import json

import pytest

import iceharvest as ih
from tests.running.commands import call, write_case
from tests.sites import small_case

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
