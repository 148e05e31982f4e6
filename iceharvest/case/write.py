"""Writes a case as the TOML and CSV text that `load_case` reads back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from iceharvest.case.change import given_keys
from iceharvest.case.site import Case
from iceharvest.core.profile import Profile, mean_over


def case_files(cases: Mapping[str, Case]) -> dict[str, str]:
    """The text of each file, by name. Cases that share a series share its column."""
    tables: dict[bytes, dict[str, Profile]] = {}

    def plain(value: Any, key: str = "") -> Any:
        if isinstance(value, Profile):
            regular = _in_equal_steps(value)
            clock = regular.edges_s.tobytes()
            columns = tables.setdefault(clock, {})
            # Numbered, since a name could be taken for a unit.
            column = next((name for name, item in columns.items() if item == regular), None)
            columns[column := column or f"series {len(columns) + 1}"] = regular
            file = f"series-{list(tables).index(clock) + 1}.csv"
            settled = {"unit": "kW", "cumulative": False} if key.endswith("_kw") else {}
            return {"file": file, "column": column, **settled}
        if isinstance(value, dict):
            return {k: plain(v, k) for k, v in value.items() if v is not None}
        return [plain(item) for item in value] if isinstance(value, list) else value

    files = {
        name: tomli_w.dumps(plain({"format": case.format} | given_keys(case)))
        for name, case in cases.items()
    }
    for number, columns in enumerate(tables.values(), start=1):
        table = pd.DataFrame({name: item.to_series() for name, item in columns.items()})
        files[f"series-{number}.csv"] = table.to_csv(
            index_label="start", date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n"
        )
    return files


def _in_equal_steps(profile: Profile) -> Profile:
    """The same function of time. A reader would take a longer step for a gap."""
    step_s = int(np.gcd.reduce(np.append(np.diff(profile.edges_s), 3600)))
    if np.all(np.diff(profile.edges_s) == step_s) and len(profile.values) > 1:
        return profile
    step_s = step_s if profile.edges_s[-1] - profile.edges_s[0] > step_s else 60
    edges_s = np.arange(profile.edges_s[0], profile.edges_s[-1] + 1, step_s)
    return Profile(edges_s, mean_over(profile, edges_s))
