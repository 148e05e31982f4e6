"""Public holidays, as tariffs count them."""

from __future__ import annotations

import datetime
import functools

ONTARIO_PLANS = "ontario-rpp"
ONE_DAY = datetime.timedelta(days=1)


@functools.cache
def holidays_in(region: str, year: int) -> frozenset[datetime.date]:
    """The holidays of a country ("DE"), a part of one ("US-MN"), or Ontario's price plans."""
    import holidays

    if region.lower() == ONTARIO_PLANS:
        return _ontario(year)
    country, _, part = region.partition("-")
    try:
        subdivision = part.upper() if len(part) <= 3 else part
        return frozenset(holidays.country_holidays(country.upper(), subdivision or None, year))
    except (NotImplementedError, TypeError):
        raise ValueError(
            f'"{region}" is not a known calendar: give an ISO code such as "DE" or "CA-ON", '
            f'or "{ONTARIO_PLANS}"'
        ) from None


def _ontario(year: int) -> frozenset[datetime.date]:
    """The statutory days and the Civic Holiday. One on a weekend moves to the next free weekday."""
    import holidays

    august = datetime.date(year, 8, 1)
    days = set(holidays.country_holidays("CA", "ON", year, observed=False))
    days.add(august + (-august.weekday() % 7) * ONE_DAY)
    for day in sorted(days):
        if day.weekday() >= 5:
            while day.weekday() >= 5 or day in days:
                day += ONE_DAY
            days.add(day)
    return frozenset(days)
