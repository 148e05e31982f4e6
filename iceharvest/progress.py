"""Progress on standard error: bars on a terminal, a line now and then in a log."""

from __future__ import annotations

import datetime
import itertools
import threading
from collections.abc import Callable
from typing import Self

from rich import progress as bars
from rich.console import Console

LOG_LINES = 10


class Progress:
    """One bar for each case that is running."""

    def __init__(self, shown: bool = False) -> None:
        self._console = Console(stderr=True, quiet=not shown, markup=False, highlight=False)
        self._live = shown and (self._console.is_terminal or self._console.is_jupyter)
        self._bars = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TextColumn("{task.fields[stage]}"),
            bars.TimeElapsedColumn(),
            bars.TimeRemainingColumn(),
            console=self._console,
            refresh_per_second=2,
            speed_estimate_period=600,
        )

    def __enter__(self) -> Self:
        if self._live:
            self._bars.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._live:
            self._bars.stop()

    def bar(
        self, name: str, dates: list[datetime.date], done: int = 0, planned: bool = False
    ) -> Bar:
        """Begin a case, of which the first `done` days are already saved."""
        task = self._bars.add_task(name, total=None, stage="")

        def show(stage: str, completed: int, total: int | None, log: bool) -> None:
            self._bars.update(task, total=total, completed=completed, stage=stage)
            if log and not self._live:
                self._console.print(f"{name}: {stage}", soft_wrap=True)

        bar = Bar(show, len(dates), set(dates[:done]))
        if planned:
            bar.planned()
        else:
            show("planning", done, None, True)
        return bar

    def counter(self, name: str, total: int, what: str) -> Callable[[], None]:
        """Begin a count of other things than days. Call the result, from any thread, for each."""
        task, done = self._bars.add_task(name, total=total, stage=""), itertools.count(1)

        def advance() -> None:
            count = min(next(done), total)
            stage = f"{count}/{total} {what}"
            self._bars.update(task, completed=count, stage=stage)
            if not self._live and count % max(total // LOG_LINES, 1) == 0:
                self._console.print(f"{name}: {stage}", soft_wrap=True)

        return advance


class Bar:
    """Counts the days that have been solved, in any order and from any thread."""

    def __init__(
        self,
        show: Callable[[str, int, int | None, bool], None],
        days: int,
        done: set[datetime.date],
    ) -> None:
        self._show, self._days, self._done = show, days, done
        self._counting = threading.Lock()

    def planned(self) -> None:
        """The long-term layer is done."""
        count = len(self._done)
        self._show(f"{count}/{self._days} days", count, self._days, self._days > 1)

    def solved(self, day: datetime.date) -> None:
        """One more day is done."""
        with self._counting:
            self._done.add(day)
            count = len(self._done)
            log = count == self._days or count % max(self._days // LOG_LINES, 1) == 0
            self._show(f"{count}/{self._days} days", count, self._days, log)
