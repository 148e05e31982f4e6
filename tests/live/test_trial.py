"""The closed loop, on a small site."""

import json

import pytest

import iceharvest as ih
from tests.running.commands import call, write_case
from tests.sites import plain_case, small_case, steps

PRICES = {"import_per_kwh": steps([0.05, 0.05, 0.3, 0.05]), "gas_per_kwh": 0.04}


def battery_case(plug_kw=100.0):
    battery = {
        "energy_kwh": 300,
        "power_kw": 100,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
    }
    return plain_case(tariff=PRICES, battery=battery, building=[{"name": "a", "plug_kw": plug_kw}])


def test_perfect_foresight_meets_the_bound_and_a_wrong_forecast_does_not():
    trial = ih.simulate(battery_case(), forecast=battery_case(20.0), every_min=360, workers=0)
    figures = trial.to_dict()
    # 300 kWh of the peak's 600 come from the battery; told of 120, it gives only those.
    assert figures["perfect"]["cost"] == pytest.approx(270 - 300 * 0.25, abs=0.01)
    assert figures["optimiser"]["cost"] == pytest.approx(270 - 120 * 0.25, abs=0.01)
    assert figures["rules"]["bound_cost"] == pytest.approx(figures["perfect"]["cost"], abs=0.01)
    assert len(trial.minutes("rules")) == 1440


def test_a_seed_repeats_and_another_differs():
    costs = [
        ih.simulate(battery_case(45.0), seed=seed, every_min=360, workers=0).to_dict()["optimiser"][
            "cost"
        ]
        for seed in (1, 1, 2)
    ]
    assert costs[0] == costs[1] != costs[2]


def test_a_chp_that_trips_at_the_peak_is_ridden_through(small_result):
    trial = ih.simulate(
        small_case(), days=1, plan=small_result, every_min=120, trip="2023-01-24T17:10", workers=0
    )
    for name, row in trial.to_dict().items():
        assert row["unserved_kwh"] == 0 and 4 <= row["coldest_c"] < row["hottest_c"] <= 71
        power_kw = trial.minutes(name)["chp/power_kw"]
        assert (
            power_kw["2023-01-24 17:09"]
            > 0
            == power_kw["2023-01-24 17:10":"2023-01-24 21:09"].max()
        )
    figures = trial.to_dict()
    for name in ("optimiser", "perfect"):
        # It commits again for the trip and for the repair. Other events depend on the commitment.
        events = [event for event in figures[name]["events"] if event["recommitted"]]
        for_chp = [event for event in events if "availability of the chp" in str(event["notes"])]
        assert [event["time"][11:16] for event in for_chp] == ["18:00", "22:00"]
        assert figures[name]["fallbacks"] == 0
    # With no error in the forecast, heating the cold loop in the morning is no reason to.
    recommits = [event["time"] for event in figures["perfect"]["events"] if event["recommitted"]]
    assert recommits[0][11:16] == "18:00"
    # No controller foresees a trip, so luck decides their order. Only the bound knows of it.
    assert figures["rules"]["bound_cost"] < min(row["cost"] for row in figures.values())


def test_the_command_writes_its_json_file_and_page(tmp_path, capsys):
    site, file = write_case(tmp_path / "site"), tmp_path / "trial.h5"
    flags = ("--without", "loop", "--days", 1, "--every", 360, "-o", file, "--workers", 1)
    status, out, _ = call(capsys, "simulate", site, *flags, "--json")
    figures = json.loads(out)
    assert (status, list(figures)) == (0, ["optimiser", "rules", "perfect", "idle"])
    assert ih.Trial.load(file).to_dict() == figures
    file.with_suffix(".html").unlink()
    assert call(capsys, "report", file)[0] == 0 and file.with_suffix(".html").exists()
    assert "--overwrite" in call(capsys, "simulate", site, *flags)[2]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"every_min": 7}, "5, 10, 15"),
        ({"trip": "2023-01-26T10:00"}, "outside the days"),
        ({"forecast": small_case(without=["tank"])}, "the forecast does not fit"),
        ({"forecast": small_case(days=1)}, "does not cover"),
    ],
)
def test_mistakes_are_named(keys, cause):
    with pytest.raises(ih.InputError, match=cause):
        ih.simulate(small_case(), **keys)
