"""One measured job of `benchmarks.speed`. It prints its figures as JSON.

A single run must work under an earlier release too, and so uses the public calls alone.
"""

from __future__ import annotations

import datetime
import json
import sys
import warnings
from importlib.metadata import version
from typing import Any

import numpy as np
from pydantic import BaseModel

import iceharvest as ih


def repeated(case: ih.Case, times: int) -> ih.Case:
    """The case with its series laid end to end so many times."""
    from iceharvest.core.profile import Profile

    days = len(case.days)
    first_s = case.midnight_s(case.days[0])
    span_s = case.midnight_s(case.days[-1] + datetime.timedelta(1)) - first_s

    def lengthened(item: Any) -> Any:
        if isinstance(item, Profile):
            starts_s = np.unique(item.edges_s[:-1].clip(first_s))
            starts_s = starts_s[starts_s < first_s + span_s]
            values = item.values[np.searchsorted(item.edges_s, starts_s, side="right") - 1]
            edges_s = np.add.outer(span_s * np.arange(times), starts_s).ravel()
            return Profile(np.append(edges_s, first_s + times * span_s), np.tile(values, times))
        if isinstance(item, BaseModel):
            return item.model_copy(update={key: lengthened(value) for key, value in item})
        return tuple(map(lengthened, item)) if isinstance(item, tuple) else item

    return ih.change_case(lengthened(case), {"timing.days": times * days})


def figures(job: str, path: str, changes: str, output: str) -> dict[str, Any]:
    """`job` is "plan", "pypsa", or how many times the case's days are to be run."""
    case = ih.load_case(path, json.loads(changes))
    if job == "plan":
        return {"cost": ih.plan_year(case).cost}
    if job == "pypsa":
        from benchmarks.pypsa_model import GAP, STEP_MIN, run_pypsa

        if (case.day_ahead_step_min, case.solver.gap) != (STEP_MIN, GAP):
            sys.exit(f"PyPSA runs at {STEP_MIN} min and a gap of {GAP}, and so must the case")
        return {"cost": run_pypsa(case, case.days).cost, "version": version("pypsa")}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ih.ScheduleWarning)
        results = ih.run(case if job == "1" else repeated(case, int(job)), output, overwrite=True)
    summary = results.summary()
    keys = ("cost", "days", "fallback_days", "unserved_kwh", "time_outs", "borefield_end_kwh")
    return {key: summary[key] for key in keys} | {
        "verified": results.verify().passed,
        "warnings": [str(item.message) for item in caught],
    }


if __name__ == "__main__":
    print(json.dumps({"source": ih.__file__} | figures(*sys.argv[1:])))
