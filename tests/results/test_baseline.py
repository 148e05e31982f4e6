import numpy as np
import pandas as pd
import pytest

from iceharvest.accounts.baseline import baseline
from iceharvest.case.load import load_case
from iceharvest.case.site import Case


def edges_s(case, step_min):
    return np.unique(np.concatenate([case.step_edges_s(day, step_min) for day in case.days]))


def test_the_minneapolis_year(shared):
    case = load_case(shared / "cases" / "minneapolis")
    assert baseline(case, edges_s(case, 30)).cost.sum() == pytest.approx(1_048_537, abs=1)


def test_demand_is_billed_on_the_meters_interval_in_each_month():
    stamps = pd.date_range("2023-01-31", periods=2 * 288, freq="5min", tz="America/Toronto")
    plug_kw = pd.Series(10.0, stamps)
    plug_kw["2023-01-31 22:00"] = 100.0
    case = Case(
        timezone="America/Toronto",
        tariff={"import_per_kwh": 0, "demand_per_kw": 2, "demand_interval_min": 15},
        building=[{"name": "shop", "plug_kw": plug_kw}],
    )
    cost = pd.Series(baseline(case, edges_s(case, 5)).cost, stamps.strftime("%d %H:%M"))
    assert cost[cost > 0].to_dict() == {"31 00:10": 20, "31 22:10": 60, "01 00:10": 20}
