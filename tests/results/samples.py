"""A small case and records with round numbers. They obey no physics."""

import datetime

import numpy as np
import pandas as pd

from iceharvest.case.site import ONE_DAY, Case
from iceharvest.core.state import State, UnitState
from iceharvest.results.records import DayRecord, LayerRecord, Solve
from iceharvest.results.store import ResultWriter

# The second day has 25 hours.
FIRST_DAY = datetime.date(2023, 11, 4)
NAMES = ["=1+1", "../école/a"]


def sample_case(**changes):
    stamps = pd.date_range("2023-11-04", periods=97, freq="h", tz="America/Toronto")
    keys = {
        "timezone": "America/Toronto",
        "currency": "EUR",
        "tariff": {"gas_per_kwh": 0.04, "period": [{"name": "flat", "per_kwh": 0.1}]},
        "stations": {"heating_supply_c": 45},
        "building": [
            {"name": NAMES[0], "heating_kw": pd.Series(80.0, stamps), "heating_supply_c": 60},
            {"name": NAMES[1], "plug_kw": 10, "cooling_kw": 35, "refrigeration_kw": 4},
        ],
        "boiler": {"heat_kw": 100},
        "grid": {},
        "timing": {"start": FIRST_DAY},
    }
    return Case(**keys | changes)


def sample_layer(case, days, step_min, cost_per_h, status="optimal"):
    edges_s = np.unique(np.concatenate([case.step_edges_s(day, step_min) for day in days]))
    step_h = np.diff(edges_s) / 3600
    ones = np.ones(len(step_h))
    series = {
        "time": edges_s[:-1],
        "step_h": step_h,
        "cost": cost_per_h * step_h,
        "boiler/fuel_kw": 100 * ones,
        "borefield/value_per_kwh": 0.02 * ones,
        "grid/import_kw": 20 * ones,
        "buildings/cooling_power_kw": np.outer(ones, [0, 10]),
        "buildings/harvested_kw": np.outer(ones, [1, 2]),
        "buildings/unserved_heating_kw": np.outer(ones, [0, 0]),
    }
    return LayerRecord(series, (Solve(int(edges_s[0]), status, 100.0, 99.0, 0.5, 0.25),))


def sample_plan(case):
    return sample_layer(case, case.days, 60, 1.0)


def sample_day(case, number, fallback=""):
    day = FIRST_DAY + number * ONE_DAY
    return DayRecord(
        day,
        sample_layer(case, [day], 60, 2.0, "node limit" if fallback else "optimal"),
        sample_layer(case, [day], 30, 3.0),
        State(borefield_kwh=number / 3, boiler=UnitState(on=True, output_kw=80)),
        State(borefield_kwh=(number + 1) / 3, loop_c=(20.5, 21)),
        fallback,
    )


def write_sample(path, case, days=2, **options):
    """Write a run of three days up to some day, carrying on from what the file holds."""
    with ResultWriter(path, case, **options) as writer:
        writer.write_plan(sample_plan(case))
        writer.write_request(FIRST_DAY, 3)
        for number in range(len(writer.days), days):
            writer.append_days([sample_day(case, number)], seconds=10.0 * (number + 1))
    return path
