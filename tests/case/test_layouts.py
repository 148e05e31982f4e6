"""Synthetic files in the layouts of real exports, against their known readings."""

import numpy as np
import pandas as pd
import pytest

LA, ROME, DENVER = "America/Los_Angeles", "Europe/Rome", "America/Denver"
LOAD, PRICE = "plug_kw", "import_per_kwh"
# Zone, key, keys of the series, rows, first start in UTC, and mean.
SERIES = {
    "sdge_uom_15min.csv": (LA, LOAD, {"column": "Consumption"}, 288, "2025-02-14 08:00", 6.3),
    "enel_no_unit.csv": (ROME, LOAD, {"unit": "kWh"}, 288, "2024-02-13 23:00", 6.3),
    "ha_register_one_dip.csv": (ROME, LOAD, {"cumulative": True}, 72, "2023-02-13 23:00", 6.3),
    "energinet_hourutc.csv": (
        *("Europe/Copenhagen", PRICE, {"column": "SpotPriceEUR", "rows_with": "DK1"}),
        *(71, "2023-03-24 23:00", (72 * 0.063 - 0.044) / 71),
    ),
    "pge_spring_hour.csv": (LA, LOAD, {"column": "USAGE"}, 71, "2024-03-09 08:00", 449.2 / 71),
    "aemo_ending.csv": (
        *("Australia/Melbourne", PRICE, {"column": "RRP"}),
        *(864, "2024-01-13 14:00", 0.063),
    ),
    "sce_daily_blocks.csv": (LA, LOAD, {"column": "Delivered"}, 288, "2025-02-14 08:00", 6.3),
    "smt_revision_date.csv": (
        *("America/Chicago", LOAD, {"column": "USAGE_KWH"}),
        *(288, "2022-02-14 06:00", 6.3),
    ),
    "fluvius_day_night.csv": (
        *("Europe/Brussels", LOAD, {"column": "Volume", "rows_with": "Afname"}),
        *(288, "2022-02-13 23:00", 0.63),
    ),
    "nem12.csv": ("Australia/Brisbane", LOAD, {"column": "E1"}, 144, "2023-02-13 14:00", 6.3),
    "omie_day.txt": ("Europe/Madrid", PRICE, {"column": "español"}, 24, "2023-02-13 23:00", 0.063),
    "sma_headers.csv": (ROME, LOAD, {"column": "GridMs.TotW"}, 864, "2025-02-13 23:00", 6.3),
    "ameren_two_usage.csv": (
        *("America/Chicago", LOAD, {"column": "Usage #6"}),
        *(284, "2025-03-08 06:00", 449.2 / 71),
    ),
    "shelly_phase_a.csv": ("UTC", LOAD, {"column": "Active energy Wh (A)"}, 432, "2025-02-14", 6.3),
}
# Zone, keys of [weather], the series, rows, first start in UTC, and mean.
WEATHER = {
    "nsrdb_pressure.csv": (DENVER, "", "wet_bulb_c", 144, "2021-07-14 07:00", 14.34),
    "nsrdb_half_past.csv": (DENVER, "", "air_c", 72, "2021-01-14 07:00", 15.75),
    "pvgis_utc.epw": (ROME, "year = 2023", "air_c", 72, "2023-01-14", 15.75),
    "dwd_try.dat": ("Europe/Berlin", "year = 2023", "air_c", 72, "2022-12-31 23:00", 15.75),
    "pvgis_tmy.csv": (ROME, "", "global_w_m2", 72, "2018-01-14", 6078 / 24),
    "lcd_fahrenheit.csv": ("America/New_York", "", "wet_bulb_c", 72, "2020-01-14 05:52", 5),
}
NEEDS = {
    "wet_bulb_c": "",
    "air_c": '[[building]]\nname = "a"\n'
    "room = { capacity_kwh_k = 6, outdoor_kw_k = 1, power_kw = 50 }",
    "global_w_m2": "[solar]\npower_kw = 1",
}


def assert_reads(series, rows, first, mean):
    assert (len(series), series.index[0]) == (rows, pd.Timestamp(first, tz="UTC"))
    assert len(set(np.diff(series.index))) == 1
    assert series.mean() == pytest.approx(mean, rel=5e-4)


@pytest.mark.parametrize("name", SERIES)
def test_a_load_or_a_price(shared, folder, name):
    zone, key, keys, *right = SERIES[name]
    assert_reads(folder.series(shared / "faults/files" / name, key, zone, **keys), *right)
    assert "gap" not in folder.told and "running total, set" not in folder.told


@pytest.mark.parametrize("name", WEATHER)
def test_a_weather_file(shared, folder, name):
    zone, keys, key, *right = WEATHER[name]
    file = (shared / "faults/files" / name).as_posix()
    case = folder.load(f"[tariff]\n[weather]\nfile = '{file}'\n{keys}\n{NEEDS[key]}", zone)
    assert_reads(getattr(case.weather, key).to_series(), *right)
    assert "no unit" not in folder.told


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("enel_no_unit.csv", 'set unit = "kWh"'),
        ("ha_register_one_dip.csv", "set cumulative = true"),
    ],
)
def test_what_a_file_cannot_settle_names_its_key(shared, folder, name, advice):
    folder.series(shared / "faults/files" / name, LOAD, ROME)
    assert advice in folder.told
