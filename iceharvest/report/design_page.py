"""The report of a sizing: the front, and what each of its points builds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from iceharvest.case.site import Case
from iceharvest.report.diagram import diagram
from iceharvest.report.page import Card, Notice, Section, render
from iceharvest.report.style import (
    COLOURS,
    INK,
    Chart,
    amount,
    axis,
    bar,
    label,
    layout,
    line,
    numbers,
    points,
)

Rows = Sequence[Mapping[str, Any]]
TITLES = {"chp": "CHP", "heat_pumps": "Heat pumps"}
UNITS = {"kw": "kW", "kwh": "kWh", "m3": "m³"}
ALIASES = {"heat_pumps": "heat pumps", "exchanger": "header", "pipe": "loop"}


def design_page(front: Mapping[str, Any], chosen_case: Case, case: Case) -> str:
    """The page's HTML."""
    rows, place, money = front["points"], front["compromise"], label(case.currency)
    design, notices = case.design, front["notices"]
    note = (
        f"The figures above are those of point {place}, the compromise. Annual cost is operation, "
        f"upkeep, and capital repaid over {design.life_years:g} years at {design.interest:.1%}. "
        "The baseline keeps a boiler and a chiller in each building. Emissions count the plug load "
        "at the grid's average factor, and all other imports at its marginal one. These are "
        "estimates from design days: run a point's case to prove it against the physics."
    )
    sections = [
        Section(
            "overview",
            "Overview",
            {"front": _front(front, money)},
            _cards(rows[place], front["baseline"], case.currency),
            [Notice(False, "Notes on this sizing:", notices)] if notices else [],
            note=note,
        ),
        Section(
            "points",
            "The points",
            {"annual": _annual(rows, money), "capital": _capital(rows, money)},
            table=_table(rows, place, case.currency),
        ),
        Section("capacities", "Capacities", _capacities(rows), table=_capacity_table(rows, place)),
        Section("site", "The compromise", {"diagram": diagram(chosen_case)}),
    ]
    return render(case.name, f"Sizing, {len(rows)} point(s) on the front", sections)


def _cards(row: Mapping[str, Any], baseline: Mapping[str, float], currency: str) -> list[Card]:
    years = row["payback_years"]
    return [
        Card(
            "Annual cost",
            amount(row["annual_cost"]),
            currency,
            f"the baseline's operation: {amount(baseline['operating_cost'])}",
        ),
        Card(
            "Emissions",
            amount(row["emissions_t"]),
            "t CO₂ a year",
            f"the baseline's: {amount(baseline['emissions_t'])}",
        ),
        Card(
            "Capital",
            amount(row["capital_cost"]),
            currency,
            f"net present value: {amount(row['net_present_value'])}",
        ),
        Card(
            "Payback", _years(years), "years" if years is not None else "", "against the baseline"
        ),
    ]


def _years(years: float | None) -> str:
    return "never" if years is None else f"{years:.1f}"


def _front(front: Mapping[str, Any], money: str) -> Chart:
    rows, usual = front["points"], front["baseline"]
    x, y = (numbers([row[key] for row in rows]) for key in ("emissions_t", "annual_cost"))
    names: dict[str, Any] = {"text": list(map(str, range(len(rows)))), "textposition": "top right"}
    place = slice(front["compromise"], front["compromise"] + 1)
    data = [
        line("Front", INK, x=x, y=y, **names) | {"mode": "lines+markers+text"},
        points("Compromise", INK, "circle-open", 18, x=x[place], y=y[place]),
        points(
            "Baseline",
            COLOURS["baseline"],
            "square",
            11,
            x=numbers([usual["emissions_t"]]),
            y=numbers([usual["operating_cost"]]),
        ),
    ]
    frame = layout(
        axis("Emissions (t CO₂ a year)"), axis(f"Annual cost ({money})"), 380, hovermode="closest"
    )
    return Chart("Cost against emissions", data, frame, wide=True)


def _title(name: str) -> str:
    return TITLES.get(name, name.capitalize())


def _by_point(
    title: str, parts: Mapping[str, tuple[str, list[float]]], y: str, **keys: Any
) -> Chart:
    data = [
        bar(name, COLOURS[colour], x=list(range(len(values))), y=numbers(values))
        for name, (colour, values) in parts.items()
    ]
    return Chart(title, data, layout(axis("Point (number)", dtick=1), axis(y), **keys))


def _annual(rows: Rows, money: str) -> Chart:
    keys = {
        "Operation": ("gas", "operating_cost"),
        "Upkeep": ("other", "upkeep_cost"),
        "Capital repaid": ("buildings", "annuity_cost"),
    }
    parts = {name: (colour, [row[key] for row in rows]) for name, (colour, key) in keys.items()}
    return _by_point("Annual cost", parts, f"Cost ({money} a year)")


def _capital(rows: Rows, money: str) -> Chart:
    parts = {
        _title(name): (ALIASES.get(name, name), [row["capital"][key] for row in rows])
        for key in rows[0].get("capital", ())
        for name in [key.removesuffix("_cost")]
    }
    return _by_point("Capital", parts, f"Capital ({money})")


def _capacities(rows: Rows) -> dict[str, Chart]:
    """A figure for each capacity that changes along the front."""
    charts = {}
    for key in rows[0]["capacities"]:
        name, _, unit = key.rpartition("_")
        values = [row["capacities"][key] for row in rows]
        if max(values) > min(values):
            parts = {_title(name): (ALIASES.get(name, name), values)}
            y = f"Capacity ({UNITS[unit]})"
            charts[key] = _by_point(_title(name), parts, y, height=220, showlegend=False)
    return charts


def _name(place: int, chosen: int) -> str:
    return f"{place}: the compromise" if place == chosen else str(place)


def _table(rows: Rows, chosen: int, currency: str) -> list[list[str]]:
    keys = {
        f"Annual cost ({currency})": "annual_cost",
        "Emissions (t)": "emissions_t",
        f"Capital ({currency})": "capital_cost",
        f"Operation ({currency})": "operating_cost",
        f"Net present value ({currency})": "net_present_value",
    }
    return [["Point", *keys, "Payback (years)", "Gap"]] + [
        [
            _name(place, chosen),
            *(amount(row[key]) for key in keys.values()),
            _years(row["payback_years"]),
            f"{row['gap']:.2%}",
        ]
        for place, row in enumerate(rows)
    ]


def _capacity_table(rows: Rows, chosen: int) -> list[list[str]]:
    keys = [key.rpartition("_") for key in rows[0]["capacities"]]
    return [["Point", *(f"{_title(name)} ({UNITS[unit]})" for name, _, unit in keys)]] + [
        [
            _name(place, chosen),
            *(amount(size) if size else "–" for size in row["capacities"].values()),
        ]
        for place, row in enumerate(rows)
    ]
