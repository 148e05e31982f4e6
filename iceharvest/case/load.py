"""Reads a case from its TOML file and data files."""

from __future__ import annotations

import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from iceharvest.case.site import Case


def load_case(
    path: str | Path, overrides: Mapping[str, Any] | None = None, without: Iterable[str] = ()
) -> Case:
    """Read a case from a folder or a TOML file, with dotted keys changed and sections left out."""
    file = Path(path) / "case.toml" if Path(path).is_dir() else Path(path)
    tables: dict[str, pd.DataFrame] = {}

    def resolve(value: Any) -> Any:
        if isinstance(value, list):
            return [resolve(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "file" not in value:
            return {key: resolve(item) for key, item in value.items()}
        if value["file"] not in tables:
            table = pd.read_csv(file.parent / value["file"], index_col=0)
            tables[value["file"]] = table.set_axis(pd.to_datetime(table.index, utc=True))
        return tables[value["file"]][value["column"]]

    data = tomllib.loads(file.read_text(encoding="utf-8"))
    for key, value in (overrides or {}).items():
        section, name = key.split(".")
        data.setdefault(section, {})[name] = value
    for section in without:
        del data[section]
    return Case(**resolve(data))
