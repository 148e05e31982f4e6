"""The tariff's periods, by which imports are shown."""

from __future__ import annotations

import numpy as np

from iceharvest.case.site import Case
from iceharvest.core.profile import Floats, Profile, Seconds, mean_over

THIRDS = ("dearest third", "middle third", "cheapest third")


def period_shares(case: Case, edges_s: Seconds) -> dict[str, Floats]:
    """Each step's share in each tariff period, dearest first; or else in thirds of the prices."""
    tariff = case.tariff
    if tariff.period:
        minutes_s = np.arange(edges_s[0], edges_s[-1] + 60, 60)
        index = tariff.period_index(minutes_s[:-1], case.timezone)
        names = np.array([period.name for period in tariff.period])[index]
        ranked = sorted(tariff.period, key=lambda period: -period.per_kwh)
        return {
            period.name: mean_over(Profile(minutes_s, 1.0 * (names == period.name)), edges_s)
            for period in ranked
            if period.name in names
        }
    price = mean_over(case.import_price(int(edges_s[0]), int(edges_s[-1])), edges_s)
    if price.min() == price.max():
        return {"flat": np.ones(len(price))}
    third = 2 - np.searchsorted(np.quantile(price, [1 / 3, 2 / 3]), price)
    return {name: 1.0 * (third == place) for place, name in enumerate(THIRDS)}
