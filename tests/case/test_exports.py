"""Files exactly as their sources publish them, against their known readings."""

from typing import NamedTuple

import pandas as pd
import pytest

from iceharvest.case.inspection import inspect_file
from tests.case.files import TORONTO


class Export(NamedTuple):
    pattern: str
    column: str
    rows: int
    mean: float
    key: str
    factor: float  # From the file's unit to the key's.
    start: str
    zone: str = TORONTO
    keys: dict | None = None


PRICE, LOAD, AIR, YEAR = "import_per_kwh", "heating_kw", "ground_c", {"year": 2023}
CENTRAL, BERLIN, FACILITY = "America/Chicago", "Europe/Berlin", "Electricity:Facility [kW](Hourly)"
DAY_AHEAD, RADIATORS = "Day-ahead Price [EUR/MWh]", "Radiatorvarme [kW]"
COOLING = {**YEAR, "scale": -1}
EXPORTS = [
    Export("PUB_*", "HOEP", 8784, 12.651, PRICE, 0.001, "2020-01-01"),
    Export("price2016*", "HOEP", 8784, 0.014899, PRICE, 1, "2016-01-01"),
    Export("entsoe*", DAY_AHEAD, 35040, 95.037, PRICE, 0.001, "2023-01-01", BERLIN),
    Export("en_climate*", "Temp (°C)", 744, -2.0315, AIR, 1, "2020-01-01"),
    Export("*.epw", "dry_bulb", 8760, 7.7321, AIR, 1, "2023-01-01", CENTRAL, YEAR),
    Export("RefBldg*", FACILITY, 8760, 184.82, LOAD, 1, "2023-01-01", keys=YEAR),
    Export("TestGB*", "value", 216, 199_563 / 216, LOAD, 0.001, "2014-01-01"),
    Export("*.mos", "space heating loads", 8760, 2103.7, LOAD, 0.001, "2023-01-01", keys=YEAR),
    Export("*.mos", "cooling loads", 8760, -1023.8, LOAD, -0.001, "2023-01-01", keys=COOLING),
]


@pytest.mark.parametrize("export", EXPORTS, ids=lambda export: export.pattern)
def test_an_export_reads_alike_alone_and_in_a_case(shared, folder, export):
    (file,) = (shared / "exports").glob(export.pattern)
    found = inspect_file(file)
    assert (found["rows"], found["ambiguous"]) == (export.rows, [])
    assert found["columns"][export.column]["mean"] == pytest.approx(export.mean, rel=5e-5)
    series = folder.series(file, export.key, export.zone, column=export.column, **export.keys or {})
    assert (len(series), series.index[0]) == (
        export.rows,
        pd.Timestamp(export.start, tz=export.zone),
    )
    assert series.index.to_series().diff().nunique() == 1
    assert series.mean() == pytest.approx(export.mean * export.factor, rel=5e-5)


def test_the_heat_meter_with_blanks_and_no_clock_changes(shared, folder):
    file = shared / "exports" / "vetelangden_slim.csv"
    found = inspect_file(file, "Europe/Stockholm")
    column = found["columns"][RADIATORS]
    assert (found["rows"], column["missing"]) == (9143, 10)
    assert column["mean"] == pytest.approx(11.761, abs=5e-4)
    series = folder.series(file, zone="Europe/Stockholm", column=RADIATORS)
    assert len(series) == 9143
    assert "10 h in all, filled" in folder.told and "standard time" in folder.told


@pytest.mark.parametrize(
    ("pattern", "zone", "keys", "dry_bulb_c"),
    [("*.epw", CENTRAL, "year = 2023", 7.7321), ("en_climate*", TORONTO, "", -2.0315)],
)
def test_a_published_weather_file_is_enough(shared, folder, pattern, zone, keys, dry_bulb_c):
    (file,) = (shared / "exports").glob(pattern)
    case = folder.load(f"[tariff]\n[weather]\nfile = '{file}'\n{keys}", zone)
    assert dry_bulb_c - 4 < case.weather.wet_bulb_c.values.mean() < dry_bulb_c - 0.5
