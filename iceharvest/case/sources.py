"""Replaces each `{ file, column }` of a case with the series that it names."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd


def resolve_files(data: dict[str, Any], folder: Path, source: str) -> None:
    """Read every series of a case's tables, in place."""
    tables: dict[str, pd.DataFrame] = {}
    for section in [*data.values(), *data.get("building", [])]:
        for key, value in section.items() if isinstance(section, dict) else ():
            if isinstance(value, dict) and "file" in value:
                if value["file"] not in tables:
                    table = pd.read_csv(folder / value["file"], index_col=0)
                    tables[value["file"]] = table.set_axis(pd.to_datetime(table.index, utc=True))
                section[key] = tables[value["file"]][value["column"]]
