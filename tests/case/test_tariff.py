"""Periods, holidays and presets."""

import pandas as pd
import pytest
from pydantic import ValidationError

from iceharvest.case.calendars import holidays_in
from iceharvest.case.tariff import Tariff
from iceharvest.core.profile import mean_over
from iceharvest.errors import InputError
from tests.case.files import TORONTO

OFF, MID, PEAK, NIGHT, HIGH = 7.4, 10.2, 15.1, 2.4, 24.0
ELSE = {"name": "other", "per_kwh": 0.01}


def cents(tariff, day, step_s=3600):
    """The price in each step of a local day."""
    start = pd.Timestamp(day, tz=TORONTO)
    start_s, end_s = int(start.timestamp()), int((start + pd.DateOffset(days=1)).timestamp())
    edges_s = pd.RangeIndex(start_s, end_s + 1, step_s).to_numpy()
    prices = mean_over(tariff.import_price(start_s, end_s, TORONTO), edges_s)
    return [round(100 * price, 6) for price in prices]


def special(**keys):
    return [{"name": "special", "per_kwh": 0.05, **keys}, ELSE]


WINTER = [OFF] * 7 + [PEAK] * 4 + [MID] * 6 + [PEAK] * 2 + [OFF] * 5
SUMMER = [OFF] * 7 + [MID] * 4 + [PEAK] * 6 + [MID] * 2 + [OFF] * 5


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("2023-01-24", WINTER),
        ("2023-04-28", WINTER),
        ("2023-05-01", SUMMER),
        ("2023-10-31", SUMMER),
        ("2023-11-01", WINTER),
        ("2024-02-29", WINTER),
        ("2023-07-08", [OFF] * 24),
        ("2023-02-20", [OFF] * 24),
    ],
)
def test_ontario_time_of_use(day, expected):
    assert cents(Tariff(preset="ontario-tou-2023"), day) == expected


@pytest.mark.parametrize(
    ("day", "daytime", "night_h"),
    [
        ("2023-07-04", [MID] * 9 + [HIGH] * 5 + [MID] * 2, 7),
        ("2023-07-03", [OFF] * 16, 7),
        ("2023-03-12", [OFF] * 16, 6),
        ("2023-11-05", [OFF] * 16, 8),
    ],
)
def test_ontario_ultra_low_overnight_follows_the_local_clock(day, daytime, night_h):
    assert cents(Tariff(preset="ontario-ulo-2023"), day) == [NIGHT] * night_h + daytime + [NIGHT]


@pytest.mark.parametrize(
    ("year", "expected"),
    [
        (2023, "01-02 02-20 04-07 05-22 07-03 08-07 09-04 10-09 12-25 12-26"),
        (2021, "01-01 02-15 04-02 05-24 07-01 08-02 09-06 10-11 12-27 12-28"),
        (2022, "01-03 02-21 04-15 05-23 07-01 08-01 09-05 10-10 12-26 12-27"),
    ],
)
def test_ontarios_ten_holidays_each_take_a_weekday(year, expected):
    days = sorted(day for day in holidays_in("ontario-rpp", year) if day.weekday() < 5)
    assert " ".join(f"{day:%m-%d}" for day in days) == expected


@pytest.mark.parametrize(
    ("keys", "calendar", "inside", "outside"),
    [
        ({"months": [6, "July"]}, {}, "2023-07-31", "2023-08-01"),
        ({"days": ["Fridays", "sat"]}, {}, "2023-07-07", "2023-07-09"),
        ({"days": "weekday"}, {}, "2023-07-04", "2023-07-08"),
        ({"days": "weekday"}, {"holidays": "US-MN"}, "2023-07-05", "2023-07-04"),
        ({"days": "weekend"}, {"holidays": "DE"}, "2023-10-03", "2023-10-04"),
        ({"days": "holiday"}, {"holidays": "DE-BY"}, "2023-01-06", "2023-01-07"),
        ({"days": "holiday"}, {"extra_holidays": ["2023-12-27"]}, "2023-12-27", "2023-12-25"),
    ],
)
def test_a_period_holds_only_on_its_days(keys, calendar, inside, outside):
    tariff = Tariff(period=special(**keys), **calendar)
    assert (cents(tariff, inside), cents(tariff, outside)) == ([5] * 24, [1] * 24)


def test_a_period_that_cuts_a_step_is_weighted_by_time():
    tariff = Tariff(period=special(hours="22:45-01:30"))
    assert cents(tariff, "2023-01-24") == [5, 3] + [1] * 20 + [2, 5]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"period": special(hours="7am-9am")}, "not a clock range"),
        ({"period": special(hours="07:00-07:00")}, "starts as it ends"),
        ({"period": special(hours="07:00-25:00")}, "not a clock range"),
        ({"period": special(days="workday")}, "is not one of"),
        ({"period": special(months=[13])}, "less than or equal to 12"),
        ({"period": special(days="holiday")}, "set holidays"),
        ({"holidays": "Atlantis"}, "not a known calendar"),
        ({"period": [ELSE], "import_per_kwh": 0.1}, "not both"),
        ({"preset": "ontario-tou-2023", "import_per_kwh": 0.1}, "only one"),
        ({"preset": "ontario"}, "ontario-tou-2023"),
    ],
)
def test_a_wrong_tariff_is_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        Tariff(**keys)


def test_a_time_that_no_period_covers_is_named(folder):
    toml = "[timing]\nstart = 2023-01-13\ndays = 2\n"
    toml += '[[tariff.period]]\nname = "week"\ndays = "weekday"\nper_kwh = 0.1\n'
    with pytest.raises(InputError, match="none holds at Sat 2023-01-14 00:00"):
        folder.load(toml)
    case = folder.load(toml, overrides={"tariff.preset": "ontario-tou-2023"})
    assert cents(case.tariff, "2023-01-13") == WINTER
