"""The report of a study: its scenarios side by side."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from iceharvest.case.site import Case
from iceharvest.report.diagram import diagram
from iceharvest.report.page import Notice, Section, render
from iceharvest.report.style import COLOURS, INK, Chart, amount, axis, bar, label, layout, numbers
from iceharvest.report.style import ramp as ramp_colour
from iceharvest.report.tables import BASELINE, Rows, information_rows, money_decimals, sentence


def comparison_page(
    case: Case, dates: str, rows: Rows, warnings: Sequence[str], assumptions: Sequence[str]
) -> str:
    """The page's HTML, from each scenario's figures and any baseline's. `case` is the first's."""
    name, currency, digits = next(iter(rows)), case.currency, money_decimals(rows)
    failed = [key for key, row in rows.items() if not row.get("verified", True)]
    verdict = f"Verification failed: {', '.join(failed)}." if failed else "Every scenario verified."
    found = [Notice(not failed, verdict)]
    if warnings:
        found.append(Notice(False, "Notes on these runs:", warnings))
    found += [Notice(False, sentence(text)) for text in assumptions]
    charts = {
        "cost": _bars(rows, "Cost", "real_cost", label(currency), 1, INK, digits),
        "gas": _bars(rows, "Gas", "gas_kwh", "MWh", 1000, COLOURS["gas"]),
        "imports": _imports(rows),
        "dumped": _bars(rows, "Heat dumped", "dumped_kwh", "MWh", 1000, COLOURS["dumped"]),
    }
    note = f"The baseline has the loads and the tariff of {name}. " * (BASELINE in rows)
    note += "Costs are for operation only."
    if any(row["cost"] != row["real_cost"] for row in rows.values()):
        note += (
            " Where a linear model's own cost is given, the energies are that model's too, and "
            "the cost beside it is what its commitment costs under the full physics."
        )
    sections = [
        Section("overview", "Overview", notices=found, table=_table(rows, currency), note=note),
        Section("scenarios", "Side by side", charts),
        Section("site", f"The site in {name}", {"diagram": diagram(case)}),
    ]
    if table := information_rows(rows, currency):
        note = (
            "The cost of confidence is against the forecast taken as certain. The value of perfect "
            "information is what a row's commitments cost, on average over the forecast's errors, "
            "above those of a planner who knows each error."
        )
        sections.insert(
            1, Section("information", "What forecast error costs", table=table, note=note)
        )
    return render(case.name, f"Comparison, {dates}", sections)


def _table(rows: Rows, currency: str) -> list[list[str]]:
    energies = {"gas_kwh": "Gas", "import_kwh": "Imports", "dumped_kwh": "Dumped"}
    usual, digits = rows.get(BASELINE), money_decimals(rows)
    table = [["Scenario", f"Cost ({currency})", *["Against baseline"] * bool(usual)]]
    table[0] += [f"{title} (MWh)" for title in energies.values()]
    for name, row in rows.items():
        cost = row["real_cost"]
        own = f" (linear model: {row['cost']:z,.{digits}f})" if row["cost"] != cost else ""
        cells = [f"{name}: {row['meaning']}", f"{cost:z,.{digits}f}{own}"]
        if usual:
            is_comparable = usual["cost"] > 0 and name != BASELINE
            cells.append(f"{cost / usual['cost'] - 1:+z.1%}" if is_comparable else "–")
        table.append(cells + [amount(row[key] / 1000) for key in energies])
    return table


def _frame(rows: Rows, title: str, **keys: Any) -> dict[str, Any]:
    names = axis("Scenario", type="category", autorange="reversed")
    return layout(axis(title), names, 130 + 34 * len(rows), hovermode="closest", **keys)


def _bars(
    rows: Rows,
    title: str,
    key: str,
    unit: str,
    scale: float,
    colour: str,
    digits: int | None = None,
) -> Chart:
    values = [row[key] / scale for row in rows.values()]
    trace = bar(title, colour, x=numbers(values), y=list(map(label, rows)), orientation="h")
    texts = [amount(item) if digits is None else f"{item:z,.{digits}f}" for item in values]
    trace |= {"text": texts, "textangle": 0, "hoverinfo": "y+text"}
    trace["marker"]["color"] = [COLOURS["baseline"] if key == BASELINE else colour for key in rows]
    return Chart(title, [trace], _frame(rows, f"{title} ({unit})", showlegend=False))


def _imports(rows: Rows) -> Chart:
    periods = list(dict.fromkeys(k for row in rows.values() for k in row["import_by_period_kwh"]))
    data = [
        bar(
            label(period),
            ramp_colour(place, len(periods)),
            x=numbers([row["import_by_period_kwh"].get(period, 0) / 1000 for row in rows.values()]),
            y=list(map(label, rows)),
            orientation="h",
        )
        for place, period in enumerate(periods)
    ]
    return Chart("Imports by tariff period", data, _frame(rows, "Imports (MWh)"))
