"""How far the three layers agree, and how their solves went."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pandas as pd

from iceharvest.core.profile import Floats
from iceharvest.core.series import edges_of
from iceharvest.report.flows import Flows
from iceharvest.report.style import (
    INK,
    Chart,
    amount,
    axis,
    date_axis,
    label,
    layout,
    numbers,
    points,
)
from iceharvest.results.records import REJECTED
from iceharvest.results.tables import solves_table

# Greys and shapes, since each colour stands for a component.
LAYERS = {
    "long_term": ("Long-term", "#9aa5b1", "square-open"),
    "day_ahead": ("Day-ahead", "#616e7c", "circle-open"),
    "dispatch": ("Dispatch", INK, "x-thin-open"),
}
HEADINGS = ("Against dispatch", "Solves", "Widest gap", "Solver time (s)", "Longest (s)")


def daily_cost(flows: Flows, layer: str) -> Floats | None:
    """A layer's cost on each day run, if it covers them."""
    series, days_s = flows.contents.series(layer), flows.day_edges_s
    if not series or series["time"][0] > days_s[0] or edges_of(series)[-1] < days_s[-1]:
        return None
    return np.diff(np.interp(days_s, edges_of(series), np.append(0, series["cost"].cumsum())))


def layer_table(flows: Flows) -> list[list[str]]:
    """A row of headings, and a row for each layer that was solved."""
    solves, real = solves_table(flows.contents), flows["cost"].sum()
    rows = [["Layer", f"Cost ({flows.case.currency})", *HEADINGS]]
    for layer, (name, _, _) in LAYERS.items():
        own, costs = solves[solves["layer"] == layer], daily_cost(flows, layer)
        if costs is None:
            continue
        gaps = _gaps(own, layer)["gap"]
        statuses = Counter(own["status"]).most_common()
        change = (costs.sum() - real) / abs(real) if real and layer != "dispatch" else None
        rows.append(
            [
                name,
                amount(costs.sum()),
                "–" if change is None else f"{change:+z.2%}",
                ", ".join(f"{count} {status}" for status, count in statuses) or "–",
                f"{gaps.max():.2%}" if len(gaps) else "–",
                amount(own["seconds"].sum()),
                amount(max(own["seconds"], default=0.0)),
            ]
        )
    return rows


def agreement_charts(flows: Flows) -> dict[str, Chart]:
    """Cost, gap and solve time, day by day."""
    dates = [date.isoformat() for date in flows.dates]
    days, size = date_axis(len(dates)), 9 if len(dates) < 40 else 4
    solves = solves_table(flows.contents)
    solves["date"] = solves["time"].dt.strftime("%Y-%m-%d")
    costs, gaps, times = [], [], []
    for layer, style in LAYERS.items():
        if (cost := daily_cost(flows, layer)) is not None:
            costs.append(points(*style, size, x=dates, y=numbers(cost)))
        own = solves[solves["layer"] == layer]
        if layer == "long_term" or own.empty:
            continue
        seconds = own.groupby("date")["seconds"].sum()
        times.append(points(*style, size, x=list(seconds.index), y=numbers(seconds)))
        if len(gap := _gaps(own, layer).groupby("date")["gap"].max()):
            gaps.append(points(*style, size, x=list(gap.index), y=numbers(100 * gap)))
    money = axis(f"Cost ({label(flows.case.currency)}/day)", hoverformat=",.0f")
    charts = {
        "layer_costs": Chart("Each layer's cost", costs, layout(days, money, 300), wide=True),
        "gaps": Chart(
            "Gap to the proven bound",
            gaps,
            layout(days, axis("Gap (%)", rangemode="tozero", hoverformat=".2f"), 260),
            f"The case asks for {flows.case.solver.gap:.2%}. A local solve proves no bound.",
        ),
        "solve_times": Chart(
            "Solve times",
            times,
            layout(days, axis("Time (s/day)", rangemode="tozero", hoverformat=".2f"), 260),
        ),
    }
    return {name: chart for name, chart in charts.items() if chart.data}


def _gaps(solves: pd.DataFrame, layer: str) -> pd.DataFrame:
    """The solves whose gaps count: those that were kept, and of the plan's only the last."""
    kept = solves.tail(1) if layer == "long_term" else solves[solves["status"] != REJECTED]
    return kept[np.isfinite(kept["gap"].astype(float))]
