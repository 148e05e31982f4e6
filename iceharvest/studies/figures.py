"""A result's figures in the columns of the source's Table 4.2."""

from __future__ import annotations

from typing import Any

from iceharvest.accounts import totals
from iceharvest.accounts.ledger import IMPORT
from iceharvest.accounts.periods import period_shares
from iceharvest.case.site import Case
from iceharvest.core.profile import Floats
from iceharvest.core.series import Series, edges_of
from iceharvest.results.summary import baseline_of
from iceharvest.runs.results import Results

KWH_PER_M3_GAS = 10.55


def figures_of(results: Results) -> dict[str, Any]:
    """For a linear loop model, its own figures; `real_cost` is always the dispatch's."""
    summary, case = results.summary(), results.case
    series = results.series("day_ahead" if case.solver.loop_model == "ideal" else "dispatch")
    gas_kw, dumped_kw = totals.gas_kw(case, series), totals.dumped_kw(case, series)
    import_kw = series.get(IMPORT, 0 * series["step_h"])
    return _columns(case, series, series["cost"], gas_kw, import_kw, dumped_kw) | {
        "real_cost": summary["cost"],
        "unserved_kwh": summary["unserved_kwh"],
        "fallback_days": summary["fallback_days"],
        "verified": results.verify().passed,
    }


def baseline_figures(results: Results) -> dict[str, Any] | None:
    """The same for business as usual, from the same peak of the month. None if it has no price."""
    if not (usual := baseline_of(results.contents)):
        return None
    flows = usual.cost, usual.gas_kw, usual.import_kw, usual.dumped_kw
    return _columns(results.case, results.series("dispatch"), *flows)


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
            for name, share in period_shares(case, edges_of(series)).items()
        },
        "gas_kwh": float(step_h @ gas_kw),
        "gas_m3": float(step_h @ gas_kw) / KWH_PER_M3_GAS,
    }
