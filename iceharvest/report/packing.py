"""Packs a run's series small enough for a page to carry every day."""

from __future__ import annotations

import base64
from dataclasses import replace

import numpy as np

from iceharvest.core.profile import Floats
from iceharvest.report.day import day_clock
from iceharvest.report.flows import Flows
from iceharvest.report.style import Chart, Spec

# The one 16-bit code above the levels marks a missing value.
LEVELS = 65534


def packed(values: Floats) -> Spec:
    """Each value as `low + step·code`: true to 1/131,000 of the series' range."""
    finite = np.isfinite(values)
    low, high = (values[finite].min(), values[finite].max()) if finite.any() else (0.0, 0.0)
    step = (high - low) / LEVELS
    codes = np.where(finite, np.round((values - low) / (step or 1.0)), LEVELS + 1).astype("<u2")
    return {"low": float(low), "step": float(step), "codes": base64.b64encode(codes.data).decode()}


def packed_chart(chart: Chart) -> Chart:
    """A day's figure with the whole run packed into it."""
    data = [trace | {"values": packed(trace["values"])} for trace in chart.data]
    return replace(chart, data=data)


def day_index(flows: Flows, notes: list[str], shown: int) -> Spec:
    """What the page needs to cut out any day."""
    days = [
        {
            "date": date.isoformat(),
            "note": notes[day],
            "first": int(flows.first_steps[day]),
            "edges_h": ((flows.edges_s[first : after + 1] - flows.edges_s[first]) / 3600).tolist(),
            "clock": day_clock(flows, day),
        }
        for day, (date, first, after) in enumerate(
            zip(flows.dates, flows.first_steps, flows.first_steps[1:], strict=False)
        )
    ]
    return {"list": days, "shown": shown}
