"""A file that grows by small changes, and is whole on disk at every moment.

Beside it lies a twin that is one change behind. The twin gets only the bytes that differ, and the
two then swap names. Wherever a twin cannot be had or trusted, a new one is written whole.
"""

from __future__ import annotations

import contextlib
import io
import os
import sys
from pathlib import Path
from typing import Any, BinaryIO

from iceharvest.results.safe_file import SafeFile, flush_to_disk

Span = tuple[int, int]
"""From one byte up to another."""


class Image(io.BytesIO):
    """A file in memory that notes where it is written."""

    def __init__(self, content: bytes = b"") -> None:
        super().__init__(content)
        self.written: list[Span] = []

    def write(self, content: Any) -> int:
        first, count = self.tell(), super().write(content)
        self.written.append((first, first + count))
        return count

    def truncate(self, size: int | None = None) -> int:
        # What is cut off may come back as zeros.
        self.written.append((self.tell() if size is None else size, len(self.getbuffer())))
        return super().truncate(size)


class GrowingFile(SafeFile):
    """Saves one `Image` again and again."""

    def __init__(self, path: str | Path) -> None:
        super().__init__(path)
        self._behind: list[Span] = []
        self._marks: tuple[object, object] = (None, None)
        """Of the twin and of the file, as they were left."""

    def save(self, image: Image) -> None:
        """Put the image on disk. Whatever interrupts this, the file is the old or the new."""
        (twin_mark, own_mark), self._marks = self._marks, (None, None)
        changed, image.written = image.written, []
        with self._saving(), image.getbuffer() as content:
            draft = self._twin(twin_mark)
            spans = [*self._behind, *changed] if draft else [(0, len(content))]
            with draft or self._new_draft() as file:
                for first, end in dict.fromkeys(spans):
                    file.seek(first)
                    file.write(content[first:end])
                file.truncate(len(content))
                flush_to_disk(file)
            new_mark = _mark(self._draft)
            with contextlib.suppress(OSError):
                os.link(self.path, self._spare)
            self._take_draft()
            with contextlib.suppress(OSError):
                self._spare.replace(self._draft)
        self._behind, self._marks = changed, (own_mark, new_mark)

    def _twin(self, mark: object) -> BinaryIO | None:
        """The twin, open to write, unless another program has changed, linked or opened it."""
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            if _mark(self._draft) == mark:
                file = stack.enter_context(self._draft.open("r+b"))
                # HDF5 holds a shared lock on what it reads. Windows renames no file that is open.
                if sys.platform != "win32":
                    import fcntl

                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                stack.pop_all()
                return file
        return None


def _mark(path: Path) -> object:
    status = path.stat()
    return status.st_ino, status.st_nlink, status.st_size, status.st_mtime_ns
