"""When a solve stops."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """The search ends at whichever comes first. Only `seconds` can differ from run to run."""

    gap: float
    nodes: int
    seconds: float
