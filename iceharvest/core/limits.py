"""The largest inputs that are read. Each is well above real use."""

from iceharvest.errors import InputError

MAX_CASE_BYTES = 2 * 2**20
MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 20_000_000
MAX_BUILDINGS = 500
MAX_DAYS = 3_660
MAX_STEPS = 600_000


def check_table_size(rows: int, columns: int, cells: int) -> None:
    """Refuse a table that is beyond a limit."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"has more {what} than the limit of {limit:,}")


def check_unpacked_size(size_bytes: int) -> None:
    """Refuse a compressed file that would unpack beyond the limit."""
    if size_bytes > MAX_UNPACKED_BYTES:
        raise InputError(
            f"unpacks to {size_bytes >> 20} MB; the limit is {MAX_UNPACKED_BYTES >> 20} MB"
        )
