"""Reads a Parquet file."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from iceharvest.core.limits import check_table_size, check_unpacked_size
from iceharvest.errors import InputError
from iceharvest.readers.table import Cell, Cells
from iceharvest.readers.workbook import as_cell


def read_parquet(content: bytes) -> Cells:
    """The columns of the file. A pandas index of stamps is one of them."""
    import pyarrow
    import pyarrow.parquet

    try:
        about = pyarrow.parquet.read_metadata(pyarrow.BufferReader(content))
        check_table_size(about.num_rows, about.num_columns, about.num_rows * about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        check_unpacked_size(sum(group.total_byte_size for group in groups))
        # Text stays in its dictionary, so that one long value is not copied into every row.
        file = pyarrow.parquet.ParquetFile(
            pyarrow.BufferReader(content), read_dictionary=about.schema.names
        )
        flat = [field.name for field in file.schema_arrow if not field.type.num_fields]
        table = file.read(columns=flat, use_threads=False)
        columns = [_cells(column) for column in table.columns]
    except (pyarrow.ArrowException, OSError, LookupError, OverflowError) as error:
        raise InputError(f"is not a readable Parquet file ({error!s:.100})") from None
    if table.num_rows < 2:
        raise InputError("needs at least two rows of data")
    names = ["" if name.startswith("__index") else name for name in table.column_names]
    return Cells(names, columns, list(range(1, table.num_rows + 1)))


def _cells(column: Any) -> Sequence[Cell]:
    cells: list[Cell] = []
    for chunk in column.chunks:
        if hasattr(chunk, "dictionary"):
            words = [as_cell(word) for word in chunk.dictionary.to_pylist()]
            cells += ["" if at is None else words[at] for at in chunk.indices.to_pylist()]
        else:
            cells += map(as_cell, chunk.to_pylist())
    return cells
