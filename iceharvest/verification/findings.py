"""What a verification found."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Failure:
    """One check that failed: where it first did, by how much at worst, and in how many steps."""

    check: str
    time: datetime.datetime | None = None
    building: str | None = None
    size: float | None = None
    unit: str = ""
    count: int = 1

    def __str__(self) -> str:
        text = self.check if self.building is None else f'{self.check}, building "{self.building}"'
        if self.size is not None:
            text += f": off by up to {self.size:.4g} {self.unit}".rstrip()
        if self.time is not None:
            steps = "1 step, at" if self.count == 1 else f"{self.count} steps, first at"
            text += f" ({steps} {self.time.isoformat(' ', 'minutes')})"
        return text


@dataclass(frozen=True)
class Verification:
    """The verdict on a result. `notes` are true of it but no fault, such as unserved load."""

    failures: tuple[Failure, ...]
    checks: tuple[str, ...] = field(default=(), repr=False)
    """The name of every physical check that was made."""
    days: int = 0
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether every check held."""
        return not self.failures

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        if self.passed:
            head = f"Passed: {len(self.checks)} checks hold over {_count(self.days, 'day')}."
        else:
            head = f"Failed: {_count(len(self.failures), 'fault')}."
        lines = [f"  {failure}" for failure in self.failures]
        return "\n".join([head, *lines, *(f"Note: {note}" for note in self.notes)])


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
