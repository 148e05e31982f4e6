"""Typical years, gaps and weather."""

import functools
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from iceharvest.case.psychrometrics import psychrolib
from iceharvest.core.profile import mean_over
from iceharvest.errors import InputError
from tests.case.files import HOUR, TORONTO, flat, stamps, table
from tests.case.formats import epw

TWO_DAYS = "[timing]\nstart = 2023-01-13\ndays = 2\n"


@functools.cache
def office(year):
    """A typical year with the weekdays of `year`: 1 kW at weekends, and otherwise 10 kW."""
    return table(
        "time,x",
        lambda t, _: f"{t:%m/%d %H:%M},{1 if t.weekday() >= 5 else 10}",
        stamps(f"{year}-01-01", 365 * 4, "6h", None),
    )


def with_gap(first, last, written=lambda time: f"{time.isoformat()},"):
    return table(
        "time,x", lambda t, n: written(t) if first <= n <= last else f"{t.isoformat()},{n}"
    )


@pytest.mark.parametrize(
    ("made_for", "year"), [(2023, 2021), (2023, 2023), (2018, 2023), (2018, 2024), (2015, 2021)]
)
def test_a_typical_years_weekends_fall_on_weekends(folder, made_for, year):
    case = folder.case(office(made_for), year=year)
    assert (case.days[0].isoformat(), case.days[-1].isoformat()) == (
        f"{year}-01-01",
        f"{year}-12-31",
    )
    series = case.building[0].heating_kw.to_series(TORONTO)
    # A whole year keeps its energy, for which one day at its turn may be of another weekday.
    wrong = series.index[series != np.where(series.index.day_of_week >= 5, 1, 10)]
    assert set(wrong.strftime("%m-%d")) in (set(), {"01-01"}, {"12-31"})
    assert "first_weekday" in folder.told


@pytest.mark.parametrize("year", [2019, 2021, 2022, 2025, 2026])
def test_a_typical_year_keeps_its_energy_on_any_weekday(folder, year):
    times = stamps("2023-01-01", 730, "12h", None)
    series = folder.series(table("time,x", lambda t, n: f"{t:%m/%d %H:%M},{n}", times), year=year)
    assert sorted(series) == list(range(730))


def test_first_weekday_overrules_what_the_data_show(folder):
    series = folder.series(office(2023), year=2023, first_weekday="mon")
    assert set(series.index[series == 1].day_name()) == {"Sunday", "Monday"}
    assert "set first_weekday" not in folder.told


def test_29_february_does_not_shift_the_tariff_against_the_loads(folder):
    periods = '[[tariff.period]]\nname = "weekend"\ndays = "weekend"\nper_kwh = 0.01\n'
    periods += '[[tariff.period]]\nname = "week"\nper_kwh = 0.1\n'
    case = folder.case(office(2023), year=2024, more=periods)
    assert len(case.days) == 366
    for day in case.days[55:65] + case.days[-8:]:
        edges_s = case.step_edges_s(day, 60)
        price = mean_over(case.import_price(edges_s[0], edges_s[-1]), edges_s)
        np.testing.assert_allclose(mean_over(case.building[0].heating_kw, edges_s), 100 * price)


def test_weather_keeps_its_dates_in_a_leap_year(folder):
    text = table(
        "time,x", lambda t, _: f"{t:%m/%d %H:%M},{t.day}", stamps("2023-02-26", 120, zone=None)
    )
    series = folder.series(text, "ground_c", year=2024)
    assert list(series.resample("D").mean()) == [26, 27, 28, 28, 1, 2]


def test_a_typical_year_follows_the_dated_series_across_new_year(folder):
    folder.write(flat("x", 1, stamps("2023-12-30", 96)), "plug.csv")
    series = folder.series(office(2023), more='plug_kw = { file = "plug.csv" }')
    assert list(series.resample("D").mean()) == [1, 1, 10, 10]


def test_a_typical_year_alone_needs_a_year_or_a_start(folder):
    with pytest.raises(InputError, match="is a typical year.*set year"):
        folder.series(office(2023))
    assert len(folder.case(office(2023), more=TWO_DAYS).days) == 2


def test_a_measured_year_moves_to_another_by_weekday(folder):
    text = table("time,x", lambda t, _: f"{t.isoformat()},{t.weekday()}", stamps(rows=24 * 21))
    series = folder.series(text, year=2026)
    assert set(series.index.year) == {2026}
    np.testing.assert_array_equal(series, series.index.day_of_week)


def test_8760_bare_numbers_are_a_typical_year(folder):
    series = folder.series(
        "kW\n" + "\n".join(map(str, range(8760))), year=2023, first_weekday="sun"
    )
    assert list(series) == list(range(8760))
    assert "has no stamps" in folder.told


@pytest.mark.parametrize(
    ("fill", "filled"), [("linear", [10, 11, 12]), ("previous", [9, 9, 9]), ("zero", [0, 0, 0])]
)
@pytest.mark.parametrize(
    "text",
    [
        with_gap(10, 12),
        with_gap(10, 12, lambda _: ""),
        with_gap(10, 12, lambda time: f"{time.isoformat()},-9999"),
    ],
    ids=["blank cells", "missing rows", "marked"],
)
def test_a_short_gap_is_filled_and_reported(folder, text, fill, filled):
    assert list(folder.series(text, fill=fill)) == [*range(10), *filled, *range(13, 48)]
    assert f"3 h in all, filled ({fill}): 2023-01-13 10:00 to 2023-01-13 13:00" in folder.told


def test_a_long_gap_is_refused_with_its_dates(folder):
    with pytest.raises(InputError, match="2023-01-13 20:00 to 2023-01-14 03:00.*max_gap_h = 6"):
        folder.series(with_gap(20, 26))
    assert list(folder.series(with_gap(20, 26), max_gap_h=7)) == list(range(48))
    with pytest.raises(InputError, match='fill = "none"'):
        folder.series(with_gap(20, 20), fill="none")


def test_a_long_gap_outside_the_days_asked_for_is_no_obstacle(folder):
    series = folder.series(with_gap(30, 40), more=TWO_DAYS.replace("days = 2", "days = 1"))
    assert list(series) == list(range(30))
    assert "a long gap lies beside it" in folder.told


def wet_bulb_c(folder, content, keys=""):
    folder.write(content, "weather.txt")
    case = folder.load(f'[tariff]\n[weather]\nfile = "weather.txt"\n{keys}')
    return case.weather.wet_bulb_c.values


def test_a_weather_file_is_enough(folder):
    # A psychrometric chart gives 22.0 °C for 30 °C and 50% at sea level.
    at_sea = wet_bulb_c(folder, epw(), "year = 2023")
    assert at_sea == pytest.approx(22.0, abs=0.05)
    assert wet_bulb_c(folder, epw(humidity=100), "year = 2023") == pytest.approx(30, abs=0.01)
    assert (wet_bulb_c(folder, epw(pressure_pa=80_000), "year = 2023") < at_sea - 0.2).all()


@pytest.mark.parametrize(
    ("header", "values", "keys"),
    [
        ("Temp (°C),Rel Hum (%)", "30,50", ""),
        ("Air temperature (°F),RH", "86,0.5", ""),
        ("T2M,RH2M", "30,50", ""),
        ("dry_bulb_c,dew_point_c", "30,18.45", ""),
        ("Temp (°C),Wet bulb (°F)", "30,71.6", ""),
        ("Temp (°C),Humidity Ratio", "30,0.01331", ""),
        ("Temp (°C),Specific humidity (g/kg)", "30,13.135", ""),
        ("Temp (°C),Humidity [g/kg]", "30,13.31", ""),
        ("Temp,RH", "86,50", 'temperature_unit = "F"'),
        ("Temp,Sea level pressure (hPa),RH", "30,800,50", ""),
        ("Temp,RF (mm),RH,Pressure (mmHg)", "30,0,50,760", ""),
        ("a,b", "30,50", 'dry_bulb_column = "a"\nhumidity_column = "b"'),
    ],
)
def test_wet_bulb_from_a_table(folder, header, values, keys):
    assert wet_bulb_c(folder, flat(header, values), keys) == pytest.approx(22.0, abs=0.05)


@pytest.mark.parametrize(
    ("header", "values", "cause"),
    [
        ("Temp,Wind", "30,5", "set dry_bulb_column and humidity_column"),
        ("Temp,RH", "303,50", "reaches 303 °C.*set temperature_unit"),
        ("Temp,RH", "30,-999", "is not a humidity"),
    ],
)
def test_weather_that_cannot_be_used_is_refused(folder, header, values, cause):
    with pytest.raises(InputError, match=cause):
        wet_bulb_c(folder, flat(header, values))


@pytest.mark.parametrize(
    ("header", "value"), [("Pressure (hPa)", 800), ("Pressure", 800), ("p", 80), ("SP", 80_000)]
)
def test_the_pressure_counts_in_any_unit(folder, header, value):
    expected_c = wet_bulb_c(folder, epw(pressure_pa=80_000), "year = 2023")[0]
    text = flat(f"Temp,RH,{header}", f"30,50,{value}")
    assert wet_bulb_c(folder, text) == pytest.approx(expected_c)


def test_a_daily_figure_is_not_taken_for_the_hourly_one(folder):
    text = table(
        "time,Daily wet bulb (°C),Wet bulb (°C)",
        lambda t, _: f"{t.isoformat()},,7" + f"\n{t:%Y-%m-%dT%H}:40-05:00,3," * (t.hour == 12),
    )
    assert list(wet_bulb_c(folder, text)) == [7] * 48
    assert not folder.told


def test_psychrolib_is_used_apart_from_numba_and_from_the_callers_units(folder, monkeypatch):
    theirs = psychrolib.__wrapped__()
    theirs.SetUnitSystem(theirs.IP)
    monkeypatch.setitem(sys.modules, "psychrolib", theirs)
    monkeypatch.setitem(sys.modules, "numba", SimpleNamespace(vectorize=None, njit=None))
    psychrolib.cache_clear()
    assert wet_bulb_c(folder, flat("Temp,RH", "30,50")) == pytest.approx(22.0, abs=0.05)
    assert theirs.isIP()


@pytest.mark.parametrize("off_h", [-1, 0, 5])
def test_light_that_is_off_the_sun_names_the_clock_that_fits(folder, off_h):
    def row(time, _):
        light = max(0, 700 * np.cos((time.hour + 0.5 - 12.15) * np.pi / 9.5))
        light *= abs(time.hour - 12) < 6
        return f"{time + off_h * HOUR:%Y-%m-%d %H:%M},5,50,{light:.0f}"

    text = table("Latitude: 44\nLongitude: -75\ntime,Temp (°C),RH,GHI", row, stamps(rows=96))
    wet_bulb_c(folder, text, 'stamp = "start"')
    advice = re.findall(r'daylight comes.*set (timezone = "UTC.\d")', folder.told)
    assert advice == [f'timezone = "UTC{off_h - 5:+}"'] * bool(off_h)
    wet_bulb_c(folder, text, "\n".join(['stamp = "start"', *advice]))
    assert "daylight" not in folder.told


def test_a_title_may_give_the_temperatures_unit(folder):
    text = "Temperatures in °F\n" + flat("Temp,RH", "86,50")
    assert wet_bulb_c(folder, text) == pytest.approx(22.0, abs=0.05)
