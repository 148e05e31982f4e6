"""A file that one run at a time may replace, whole or not at all."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock, Timeout

from iceharvest.errors import InputError, ScheduleError

RENAME_PAUSES_S = (0.02, 0.1, 0.4, 1.5)


def flush_to_disk(file: BinaryIO) -> None:
    """Return only once a power cut can no longer lose what was written."""
    file.flush()
    os.fsync(file.fileno())


class SafeFile:
    """Holds a path's lock from `acquire` to `release`."""

    def __init__(self, path: str | Path) -> None:
        # Two spellings of one path must share a lock, and a link must stay a link.
        self.path = Path(path).resolve()
        self._draft = self.path.parent / f".{self.path.name}.tmp"
        self._spare = self.path.parent / f".{self.path.name}.old"
        self._lock = FileLock(self.path.parent / f".{self.path.name}.lock", thread_local=False)

    def acquire(self) -> None:
        """Take the lock, or refuse at once, and clear what a killed run left."""
        if self.path.exists() and not self.path.is_file():
            raise InputError(f"{self.path} is not a file: name a file to write")
        if not self.path.parent.is_dir():
            raise InputError(f"cannot write {self.path}: there is no folder {self.path.parent}")
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(f"another run is writing {self.path}") from None
        except PermissionError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None
        except OSError as error:
            raise self._not_saved(error) from None
        self._remove_draft()

    def release(self) -> None:
        """Give up the lock and leave nothing beside the file."""
        if self._lock.is_locked:
            self._remove_draft()
            # Removed while held, so that it can never be another run's lock that goes.
            with contextlib.suppress(OSError):
                Path(self._lock.lock_file).unlink()
            self._lock.release()

    def replace(self, content: bytes) -> None:
        """Put new content on disk. Whatever interrupts this, the file is the old or the new."""
        with self._saving():
            with self._new_draft() as draft:
                draft.write(content)
                flush_to_disk(draft)
            self._take_draft()

    def _take_draft(self) -> None:
        """Windows renames nothing over an open file, and scanners open each new one briefly."""
        for pause_s in RENAME_PAUSES_S:
            with contextlib.suppress(PermissionError):
                self._draft.replace(self.path)
                return
            time.sleep(pause_s)
        self._draft.replace(self.path)

    def _new_draft(self) -> BinaryIO:
        self._remove_draft()
        return self._draft.open("xb")

    @contextlib.contextmanager
    def _saving(self) -> Iterator[None]:
        if not self._lock.is_locked:
            raise RuntimeError(f"{self.path} is not locked: write inside the `with` block")
        try:
            yield
        except BaseException as error:
            self._remove_draft()
            if isinstance(error, OSError):
                raise self._not_saved(error) from None
            raise
        # Makes the rename survive a power cut. Windows cannot open a folder.
        with contextlib.suppress(OSError):
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def _remove_draft(self) -> None:
        for path in (self._draft, self._spare):
            with contextlib.suppress(OSError):
                path.unlink()

    def _not_saved(self, error: OSError) -> ScheduleError:
        cause = error.strerror or str(error)
        return ScheduleError(f"cannot save {self.path}: {cause}. What it held before is intact.")


def check_free(path: str | Path, overwrite: bool) -> None:
    """Refuse a path that cannot be written, or that is taken."""
    target = SafeFile(path)
    target.acquire()
    target.release()
    if target.path.exists() and not overwrite:
        raise InputError(f"{path} exists: give --overwrite, or overwrite=True, to replace it")


def write_whole(path: str | Path, content: bytes) -> None:
    """Replace a file in one go."""
    target = SafeFile(path)
    target.acquire()
    try:
        target.replace(content)
    finally:
        target.release()
