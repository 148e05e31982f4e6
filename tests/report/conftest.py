from dataclasses import replace

import pytest

import iceharvest as ih
from tests.sites import hourly, small_case, wave

HOSTILE = "</script><script>alert(1)</script><b>%{y}$x$"


@pytest.fixture(scope="session")
def small(small_result):
    return ih.open_results(small_result)


@pytest.fixture(scope="session")
def troubled():
    """Markup in names, a 25-hour day, negative prices, exports, shortfalls and fallbacks."""
    start, pipe = "2023-11-04", {"pipe_m": 100}
    changes = {
        "name": HOSTILE,
        "currency": "<i>€",
        "building": [
            {"name": "<script>", "plug_kw": 20.0, "cooling_kw": 30.0} | pipe,
            {"name": HOSTILE, "heating_kw": hourly(start, 2, wave(700, 700, 6))} | pipe,
        ],
        "tariff.import_per_kwh": hourly(start, 2, wave(0.05, 0.1, 18)),
        "tariff.export_per_kwh": 0.05,
        "grid.export_kw": 100,
        "boiler.heat_kw": 200,
    }
    case = small_case(changes, ("tank", "borefield"), start=start, step_min=240)
    with pytest.warns(ih.ScheduleWarning):
        contents = ih.run(case, workers=0).contents
    return ih.Results(replace(contents, request=(case.days[0], 5)))
