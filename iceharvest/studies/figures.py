"""A result's figures in the columns of the source's Table 4.2."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from iceharvest.accounts.baseline import baseline
from iceharvest.case.site import Case
from iceharvest.core.profile import Floats, Profile, mean_over
from iceharvest.core.series import Series, edges_of
from iceharvest.runs.results import Results

KWH_PER_M3_GAS = 10.55
THIRDS = ("dearest third", "middle third", "cheapest third")


def figures_of(results: Results) -> dict[str, Any]:
    """For a linear loop model, its own figures; `real_cost` is always the dispatch's."""
    summary, case = results.summary(), results.case
    series = results.series("day_ahead" if case.solver.loop_model == "ideal" else "dispatch")

    def power_kw(*paths: str) -> Floats:
        return sum((series[path] for path in paths if path in series), 0 * series["step_h"])

    gas_kw, import_kw = power_kw("chp/fuel_kw", "boiler/fuel_kw"), power_kw("grid/import_kw")
    columns = _columns(case, series, series["cost"], gas_kw, import_kw, power_kw("tower/heat_kw"))
    return columns | {
        "real_cost": summary["cost"],
        "unserved_kwh": summary["unserved_kwh"],
        "fallback_days": summary["fallback_days"],
        "verified": results.verify().passed,
    }


def baseline_figures(results: Results) -> dict[str, Any]:
    """The same for business as usual, over the same steps."""
    series = results.series("dispatch")
    usual = baseline(results.case, edges_of(series))
    return _columns(
        results.case, series, usual.cost, usual.gas_kw, usual.import_kw, usual.dumped_kw
    )


def information_table(rows: Mapping[str, Mapping[str, Any]], currency: str) -> list[list[str]]:
    """What each confidence costs, under a row of headings; or nothing, for another study."""
    keys = ("cost_of_confidence", "value_of_perfect_information")
    table = [
        [name, *(f"{row[key]:z,.2f}" for key in keys)]
        for name, row in rows.items()
        if keys[0] in row
    ]
    headings = ["", *(f"{key.replace('_', ' ').capitalize()} ({currency})" for key in keys)]
    return [headings, *table] if table else []


def _columns(
    case: Case, series: Series, cost: Floats, gas_kw: Floats, import_kw: Floats, dumped_kw: Floats
) -> dict[str, Any]:
    step_h = series["step_h"]
    return {
        "cost": float(cost.sum()),
        "real_cost": float(cost.sum()),
        "dumped_kwh": float(step_h @ dumped_kw),
        "import_kwh": float(step_h @ import_kw),
        "import_by_period_kwh": {
            name: float((step_h * share) @ import_kw)
            for name, share in period_shares(case, series).items()
        },
        "gas_kwh": float(step_h @ gas_kw),
        "gas_m3": float(step_h @ gas_kw) / KWH_PER_M3_GAS,
    }


def period_shares(case: Case, series: Series) -> dict[str, Floats]:
    """Each step's share in each tariff period, dearest first; or else in thirds of the prices."""
    edges_s, tariff = edges_of(series), case.tariff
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
