"""Links the plan's days: all at once or, with a loop, by the month and then across its ends."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from iceharvest.case.site import Case
from iceharvest.errors import ScheduleError
from iceharvest.layers.linked_days import Ends, Linked, LinkedDays, Part, cyclic_keys

# So many days on each side of a month's end are solved again together.
SEAM_DAYS = 7
Solver = Callable[[LinkedDays], Linked | None]


def spans_of(case: Case) -> list[slice]:
    """The places of the days in each program. A short part of a month joins its neighbour."""
    days, starts = case.days, [0]
    for place, day in enumerate(days if case.loop else ()):
        if day.day == 1 and 2 * SEAM_DAYS <= place <= len(days) - 2 * SEAM_DAYS:
            starts.append(place)
    return [slice(first, end) for first, end in zip(starts, [*starts[1:], len(days)], strict=True)]


def link(
    case: Case, parts: list[Part], each: Callable[[Solver, Sequence[LinkedDays]], list[Linked]]
) -> Linked:
    """All the days. `each` solves several programs side by side."""
    days, spans = case.days, spans_of(case)
    found = each(LinkedDays.solve, [LinkedDays(case, days[span], parts[span]) for span in spans])
    outcomes = list(chain.from_iterable(item.outcomes for item in found))
    peaks_kw = np.concatenate([item.peaks_kw for item in found])
    seams = [slice(span.start - SEAM_DAYS, span.start + SEAM_DAYS) for span in spans[1:]]
    # The data's last days lead round to its first.
    seams += [slice(len(days) - SEAM_DAYS, len(days))] * bool(seams)
    programs = []
    for seam in seams:
        after = seam.stop % len(days)
        opening, closing = (parts[d].opening(outcomes[d]) for d in (seam.start, after))
        if not after:
            closing = {key: closing[key] for key in closing.keys() & cyclic_keys(case)}
        ends = Ends(opening, closing, peaks_kw[seam])
        programs.append(LinkedDays(case, days[seam], parts[seam], ends))
    months = np.array([12 * day.year + day.month for day in days])
    for seam, joined in zip(seams, each(_solve_seam, programs), strict=True):
        if joined:
            outcomes[seam] = joined.outcomes
            for month, peak_kw in zip(months[seam], joined.peaks_kw, strict=True):
                peaks_kw[months == month] = peaks_kw[months == month].clip(peak_kw)
    return Linked(outcomes, peaks_kw, sum(item.open_gap for item in found))


def _solve_seam(program: LinkedDays) -> Linked | None:
    """None if a store is too slow to get from one month's level to the next one's."""
    try:
        return program.solve()
    except ScheduleError:
        return None
