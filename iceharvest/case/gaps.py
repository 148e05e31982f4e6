"""Fills the short gaps of a series, and refuses the long ones."""

from __future__ import annotations

import numpy as np

from iceharvest.core.profile import Floats, Profile
from iceharvest.errors import InputError
from iceharvest.readers.options import CalendarOptions
from iceharvest.readers.table import Recording

SHOWN_GAPS = 3


def without_gaps(
    recording: Recording,
    values: Floats,
    options: CalendarOptions,
    wanted_s: tuple[float, float],
    told: list[str],
) -> Profile:
    """The values as one unbroken profile. A long gap outside `wanted_s` only cuts it short."""
    edges_s = np.append(recording.starts_s, recording.ends_s[-1])
    holes = np.flatnonzero(recording.ends_s[:-1] < recording.starts_s[1:]) + 1
    edges_s = np.insert(edges_s, holes, recording.ends_s[holes - 1])
    values = np.insert(values, holes, np.nan)
    blank = np.isnan(values)
    if blank.all():
        raise InputError("holds no numbers")
    if not blank.any():
        return Profile(edges_s, values)

    def listed(gaps: list[tuple[int, int]]) -> str:
        spans = (
            f"{recording.label(edges_s[start])} to {recording.label(edges_s[end])}"
            for start, end in gaps[:SHOWN_GAPS]
        )
        more = f" and {len(gaps) - SHOWN_GAPS} more" if len(gaps) > SHOWN_GAPS else ""
        return ", ".join(spans) + more

    limit_h = 0 if options.fill == "none" else options.max_gap_h
    first, last = 0, len(values)
    short, long = [], []
    for start, end in np.flatnonzero(np.diff(blank, prepend=False, append=False)).reshape(-1, 2):
        if edges_s[end] - edges_s[start] <= 3600 * limit_h:
            short.append((start, end))
        elif start == 0 or (edges_s[end] <= wanted_s[0] and end < len(values)):
            first = end
        elif end == len(values) or edges_s[start] >= wanted_s[1]:
            last = min(last, start)
        else:
            long.append((start, end))
    if long:
        rule = 'fill = "none"' if options.fill == "none" else f"max_gap_h = {limit_h:g}"
        raise InputError(f"has no values from {listed(long)}, and {rule} does not fill that")
    if (first, last) != (0, len(values)):
        told.append(f"only {listed([(first, last)])} is used: a long gap lies beside it")
    if short := [(start, end) for start, end in short if first <= start < last]:
        hours = sum(edges_s[end] - edges_s[start] for start, end in short) / 3600
        told.append(
            f"{len(short)} gap(s), {hours:g} h in all, filled ({options.fill}): {listed(short)}"
        )
    edges_s, values = edges_s[first : last + 1], values[first:last]
    return _filled(
        Profile(edges_s, np.nan_to_num(values)), np.isnan(values), recording.step_s, options.fill
    )


def _filled(zeroed: Profile, blank: np.ndarray, step_s: int, fill: str) -> Profile:
    """Fill the blank intervals. Missing rows are first cut into the file's steps."""
    lengths_s = np.diff(zeroed.edges_s)
    pieces = np.where(blank, np.clip(np.round(lengths_s / step_s), 1, 100), 1).astype(np.int64)
    rows = np.repeat(np.arange(len(pieces)), pieces)
    within = np.arange(len(rows)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    starts_s = zeroed.edges_s[rows] + within * lengths_s[rows] // pieces[rows]
    edges_s = np.append(starts_s, zeroed.edges_s[-1])
    values, known = zeroed.values[rows], ~blank[rows]
    if fill == "linear":
        middles_s = (edges_s[:-1] + edges_s[1:]) / 2
        values[~known] = np.interp(middles_s[~known], middles_s[known], values[known])
    elif fill == "previous":
        values = values[known][np.maximum(np.cumsum(known) - 1, 0)]
    return Profile(edges_s, values)
