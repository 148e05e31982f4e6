"""The colours and the frame that every figure shares."""

from __future__ import annotations

import html
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from iceharvest.case.registry import KINDS

# A trace, an axis or a layout as Plotly's JSON. Its own classes are too slow for a page of them.
Spec = dict[str, Any]

INK, RULE = "#1f2933", "#e4e7eb"
# Mostly from the sets of Okabe and Ito and of Paul Tol. A test simulates colour blindness on them.
COLOURS = {
    "grid": "#0072B2",
    "demand": "#003355",
    "harvested": "#0B5D3B",
    "dumped": "#56B4E9",
    "loop": "#882255",
    "header": "#3D2B1F",
    "ground": "#332288",
    "gas": "#997700",
    "heat pumps": "#DDCC77",
    "flexible": "#882255",
    "buildings": "#77808a",
    "other": "#c4c9cf",
    "unserved": "#000000",
    "baseline": "#9aa5b1",
} | {name: kind.colour for name, kind in KINDS.items()}
TITLES = {name: kind.title for name, kind in KINDS.items()}
# The symbol for the end of a key or of a series' name.
SYMBOLS = {"kw": "kW", "kwh": "kWh", "kva": "kVA", "m3": "m³"}
# Lightness alone orders it, so it reads in grey and to every eye.
RAMP = ((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (200, 200, 30))


@dataclass(frozen=True)
class Chart:
    """A figure with its heading. `title` and `note` are plain text."""

    title: str
    data: list[Spec]
    layout: Spec
    note: str = ""
    wide: bool = False


def label(text: str) -> str:
    """A user's text, safe from Plotly's tags, formulas and templates."""
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%", "&#37;")


def numbers(values: ArrayLike) -> list[float | None]:
    """Values as short JSON. What is not finite leaves a gap."""
    return [float(f"{x:.7g}") if np.isfinite(x) else None for x in np.asarray(values, dtype=float)]


def ramp(place: int, count: int) -> str:
    """The colour of one among several things in a row, such as the buildings."""
    at = np.linspace(0, 1, len(RAMP))
    parts = (np.interp(place / max(count - 1, 1), at, part) for part in zip(*RAMP, strict=True))
    return "#" + "".join(f"{round(float(part)):02x}" for part in parts)


def axis(title: str, **keys: Any) -> Spec:
    """An axis whose title names its unit."""
    frame = {"automargin": True, "gridcolor": RULE, "zerolinecolor": "#9aa5b1"}
    ticks = {"exponentformat": "none", "separatethousands": True, "ticklabelstandoff": 4}
    return {"title": {"text": title, "standoff": 8}, **frame, **ticks, **keys}


def right_axis(title: str, **keys: Any) -> Spec:
    """A second vertical axis."""
    frame = {"overlaying": "y", "side": "right", "showgrid": False, "zeroline": False}
    return axis(title, **frame | {"tickmode": "auto"} | keys)


def date_axis(days: int) -> Spec:
    """Local dates. Left alone, Plotly would mark the hours of a short run."""
    daily = {"dtick": 86_400_000 * (1 + days // 8), "tickformat": "%b %-d"} if days < 15 else {}
    return axis("Date", type="date", showgrid=False, hoverformat="%a %Y-%m-%d", **daily)


def layout(x: Spec, y: Spec, height: int = 320, **keys: Any) -> Spec:
    """The frame of a figure."""
    return {
        "template": {"layout": {}},
        "height": height,
        "font": {"family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif", "color": INK},
        "margin": {"l": 60, "r": 20, "t": 30, "b": 45},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hovermode": "x unified",
        "hoverlabel": {"namelength": -1},
        "barmode": "relative",
        "xaxis": x,
        "yaxis": y,
        **keys,
    }


def bar(name: str, colour: str, hatched: bool = False, **keys: Any) -> Spec:
    """Bars. Hatching tells a component's second role from its first."""
    marker: Spec = {"color": colour, "line": {"width": 0}}
    if hatched:
        marker["pattern"] = _pattern(colour, "/")
    return {"type": "bar", "name": name, "marker": marker, **keys}


def _pattern(colour: str, shape: str) -> Spec:
    colours = {"bgcolor": "white", "fgcolor": colour, "fgopacity": 1}
    return {"shape": shape, "size": 5, "solidity": 0.55, **colours}


def told_apart(bars: list[Spec]) -> list[Spec]:
    """The same bars, with a pattern on any that would look like an earlier one."""
    seen, spare = set(), itertools.cycle(".x-|+")
    for marker in (item["marker"] for item in bars):
        look = marker["color"], "pattern" in marker
        if look in seen:
            marker["pattern"] = _pattern(marker["color"], next(spare))
        seen.add(look)
    return bars


def line(name: str, colour: str, dash: str = "solid", width: float = 2, **keys: Any) -> Spec:
    """A line."""
    stroke = {"color": colour, "dash": dash, "width": width}
    return {"type": "scatter", "mode": "lines", "name": name, "line": stroke, **keys}


def points(name: str, colour: str, symbol: str, size: float = 7, **keys: Any) -> Spec:
    """Markers."""
    marker = {"color": colour, "symbol": symbol, "size": size}
    return {"type": "scatter", "mode": "markers", "name": name, "marker": marker, **keys}


def amount(value: float) -> str:
    """A number for reading: whole if large, and else to three digits or so."""
    digits = 0 if abs(value) >= 100 or abs(value) < 0.005 else 1 if abs(value) >= 10 else 2
    return f"{value:z,.{digits}f}"


def decimals(values: Iterable[float]) -> int:
    """How many decimals a column needs for its differences to show, but not a solver's noise."""
    ordered = np.sort([value for value in values if np.isfinite(value)])
    largest, gaps = np.abs(ordered).max(initial=0.0), np.diff(ordered)
    least_gap = gaps[gaps > max(1e-5 * largest, 1e-4)].min(initial=np.inf)
    return 4 if least_gap < 0.01 else 2 if least_gap < 10 or 0 < largest < 100 else 0
