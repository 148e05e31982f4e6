"""A result's totals, beside those of its baseline."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from iceharvest.core.profile import Floats, Profile, Seconds, mean_over
from iceharvest.core.series import Series, edges_of
from iceharvest.errors import InputError
from iceharvest.plant.inputs import resample
from iceharvest.results.baseline import baseline, metered_kw
from iceharvest.results.contents import LAYERS, Contents
from iceharvest.results.emissions import emissions_kg
from iceharvest.results.records import REJECTED, Solve
from iceharvest.results.tables import shortfalls_table


def summarise(contents: Contents) -> dict[str, Any]:
    """Totals over the days run, as plain JSON values. What does not apply is None."""
    if not contents.days:
        raise InputError("the result holds no finished day to sum up")
    case, days = contents.case, contents.days
    dispatch = contents.series("dispatch")
    edges_s, step_h = edges_of(dispatch), dispatch["step_h"]
    usual = baseline(case, edges_s, contents.import_price)
    shortfalls = shortfalls_table(contents)
    day_ahead_solves = [item for item in contents.solves("day_ahead") if item.status != REJECTED]

    def energy_kwh(*names: str) -> float:
        return float(sum(np.sum(step_h @ dispatch[name]) for name in names if name in dispatch))

    def power_kw(*names: str) -> Floats:
        return sum((dispatch[name] for name in names if name in dispatch), np.zeros(len(step_h)))

    def peak_kw(import_kw: Floats) -> float:
        if case.tariff.demand_per_kw:
            import_kw = metered_kw(case, Profile(edges_s, import_kw)).values
        return float(import_kw.max())

    cost, baseline_cost = float(dispatch["cost"].sum()), float(usual.cost.sum())
    return {
        "name": case.name,
        "currency": case.currency,
        "first_day": days[0].date.isoformat(),
        "last_day": days[-1].date.isoformat(),
        "days": len(days),
        "days_requested": contents.days_requested,
        "cost": cost,
        "baseline_cost": baseline_cost,
        "day_ahead_cost": _cost_between(contents.series("day_ahead"), edges_s),
        "long_term_cost": _cost_between(contents.series("long_term"), edges_s),
        "saving_share": 1 - cost / baseline_cost if baseline_cost > 0 else None,
        "gas_kwh": energy_kwh("chp/fuel_kw", "boiler/fuel_kw"),
        "import_kwh": energy_kwh("grid/import_kw"),
        "export_kwh": energy_kwh("grid/export_kw"),
        "harvested_kwh": energy_kwh("buildings/harvested_kw"),
        "dumped_kwh": energy_kwh("tower/heat_kw"),
        "renewable_kwh": energy_kwh("solar/power_kw", "wind/power_kw"),
        "curtailed_kwh": max(
            energy_kwh("solar/available_kw", "wind/available_kw")
            - energy_kwh("solar/power_kw", "wind/power_kw"),
            0.0,
        ),
        "wear_cost": float(sum(v.sum() for k, v in dispatch.items() if k.endswith("/wear_cost"))),
        "unserved_kwh": float(shortfalls["unserved_kwh"].sum()),
        "peak_import_kw": peak_kw(dispatch["grid/import_kw"]) if case.grid else 0.0,
        "emissions_kg": emissions_kg(
            case, edges_s, power_kw("chp/fuel_kw", "boiler/fuel_kw"), power_kw("grid/import_kw")
        ),
        "marginal_emissions_kg": float(
            resample(case, edges_s).emissions_kg(
                power_kw("chp/fuel_kw", "boiler/fuel_kw"), power_kw("grid/import_kw")
            )
        ),
        "baseline_emissions_kg": emissions_kg(case, edges_s, usual.gas_kw, usual.import_kw),
        "baseline_gas_kwh": float(step_h @ usual.gas_kw),
        "baseline_import_kwh": float(step_h @ usual.import_kw),
        "baseline_dumped_kwh": float(step_h @ usual.dumped_kw),
        "baseline_peak_import_kw": peak_kw(usual.import_kw),
        "borefield_start_kwh": days[0].initial_state.borefield_kwh,
        "borefield_end_kwh": days[-1].final_state.borefield_kwh,
        "fallback_days": sum(bool(day.fallback) for day in days),
        "fallbacks": [
            {"date": day.date.isoformat(), "reason": day.fallback} for day in days if day.fallback
        ],
        "shortfall_days": int(shortfalls["time"].dt.date.nunique()),
        "long_term_gap": _worst_gap(contents.solves("long_term")[-1:]),
        "day_ahead_not_optimal": sum(solve.status != "optimal" for solve in day_ahead_solves),
        "day_ahead_worst_gap": _worst_gap(day_ahead_solves),
        "time_outs": sum(
            item.status == "time limit" for layer in LAYERS for item in contents.solves(layer)
        ),
        "seconds": float(days[-1].seconds),
    }


def _cost_between(series: Series, edges_s: Seconds) -> float | None:
    """A layer's cost from the first edge to the last, if it covers them."""
    if not series:
        return None
    own_s, span_s = edges_of(series), edges_s[[0, -1]]
    if own_s[0] > span_s[0] or own_s[-1] < span_s[1]:
        return None
    cost_per_s = Profile(own_s, series["cost"] / np.diff(own_s))
    return float(mean_over(cost_per_s, span_s)[0] * (span_s[1] - span_s[0]))


def _worst_gap(solves: Iterable[Solve]) -> float | None:
    return max((solve.gap for solve in solves if math.isfinite(solve.gap)), default=None)
