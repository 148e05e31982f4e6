"""Turns sections of figures into one HTML file that needs nothing else."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Any

import h5py
import jinja2
from plotly.offline import get_plotlyjs

from iceharvest.errors import InputError
from iceharvest.report.style import Chart, Spec
from iceharvest.results.safe_file import check_free, write_whole
from iceharvest.version import __version__


@dataclass(frozen=True)
class Card:
    """A headline figure."""

    title: str
    value: str
    unit: str
    comparison: str


@dataclass(frozen=True)
class Notice:
    """A verdict or a warning, with any lines that detail it."""

    good: bool
    text: str
    details: Sequence[str] = ()


@dataclass(frozen=True)
class Section:
    """A part of a page. The first row of `table` is its headings. All text is plain."""

    name: str
    title: str
    charts: Mapping[str, Chart] = field(default_factory=dict)
    cards: Sequence[Card] = ()
    notices: Sequence[Notice] = ()
    table: Sequence[Sequence[str]] = ()
    note: str = ""


def render(title: str, subtitle: str, sections: Sequence[Section], days: Spec | None = None) -> str:
    """The page. With `days`, the section named "day" gets a picker."""
    assets = files("iceharvest.report") / "assets"

    def asset(name: str) -> str:
        return (assets / name).read_text(encoding="utf-8")

    figures = {
        name: {"data": chart.data, "layout": chart.layout, "daily": section.name == "day"}
        for section in sections
        for name, chart in section.charts.items()
    }
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(asset("page.html")).render(
        title=title,
        subtitle=subtitle,
        sections=sections,
        version=__version__,
        style=asset("page.css"),
        script=asset("page.js"),
        plotly=get_plotlyjs(),
        payload=_script_json({"figures": figures, "days": days}),
    )


def check_target(path: str | Path) -> None:
    """Refuse a path that a page must not be written to."""
    if Path(path).is_file() and h5py.is_hdf5(path):
        raise InputError(f"{path} is a result file: give the report another name")
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write a report to {path}: its name must end in .html")
    check_free(path, overwrite=True)


def write(page: str, path: str | Path) -> None:
    """Save a page, whole or not at all."""
    check_target(path)
    write_whole(path, page.encode("utf-8", errors="replace"))


def _script_json(value: Any) -> str:
    """With no "<" in it, no name can end the script element that holds it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
