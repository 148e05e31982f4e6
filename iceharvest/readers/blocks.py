"""Joins the blocks of a file that repeats its header, as for each day or each direction."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from iceharvest.core.limits import check_table_size
from iceharvest.readers.dates import split_stamp
from iceharvest.readers.numbers import is_number
from iceharvest.readers.table import Cell, Row

Header = tuple[Cell, ...]


def is_text(cells: Sequence[Cell], at: int) -> bool:
    """Whether a row has words in a place where data have a stamp or a number."""
    cell = cells[at] if at < len(cells) else ""
    return isinstance(cell, str) and cell[:1].isalpha() and not split_stamp(cell)


def side_by_side(
    header: Sequence[Cell], rows: list[Row], key: int, stamped: list[int], numeric: list[int]
) -> tuple[list[Cell], list[Row]]:
    """The names that other headers add, and the rows of one time as one row.

    `key` is the place of the main stamp; the lists have those of all stamps and all numbers.
    """
    blocks, rest = _blocks(header, rows, key, [*stamped, *numeric])
    first, width = next(iter(blocks)), len(header)
    if len(blocks) == 1:
        return [], [*blocks[first], *rest]
    shared = [*stamped, *(at for at in numeric if all(it[at] == first[at] for it in blocks))]
    shared = [at for at in shared if at < width]
    added: list[Cell] = []
    joined: dict[tuple[Header, int], tuple[int, dict[int, Cell]]] = {}
    for names, block in blocks.items():
        places = {at: at for at in (range(width) if names == first else shared)}
        for at in range(width):
            if at not in places and names[at] != first[at]:
                places[at] = width + len(added)
                added.append(names[at])
        counts: Counter[Header] = Counter()
        for line, cells in block:
            padded = _padded(cells, width)
            counts[time := tuple(padded[at] for at in shared)] += 1  # An autumn hour comes twice.
            own = {place: padded[at] for at, place in places.items()}
            joined.setdefault((time, counts[time]), (line, {}))[1].update(own)
    width += len(added)
    check_table_size(len(joined), width, len(joined) * width)
    whole: list[Row] = [
        (line, [cells.get(at, "") for at in range(width)]) for line, cells in joined.values()
    ]
    return added, [*whole, *rest]


def _padded(cells: Sequence[Cell], width: int) -> Header:
    return (*cells, *[""] * width)[:width]


def _blocks(
    header: Sequence[Cell], rows: list[Row], key: int, filled: list[int]
) -> tuple[dict[Header, list[Row]], list[Row]]:
    """The rows under each header, without the captions above it; and the text under the last."""
    width = max(len(header), max(filled) + 1)
    names = _padded(header, width)
    blocks: dict[Header, list[Row]] = {names: []}
    texts: list[Row] = []
    seen: set[Cell] = set()
    for row in rows:
        cells = row[1]
        if is_text(cells, key) or cells == header:
            texts.append(row)
            continue
        stamp = cells[key] if key < len(cells) else ""
        if texts:
            above = _padded(texts[-1][1], width)
            # Another header is over times that came before. Any other text is a mistake to report.
            is_header = all(above[at] != "" and not is_number(above[at]) for at in filled)
            if above in blocks or (is_header and stamp in seen):
                blocks.setdefault(names := above, [])
            else:
                blocks[names] += [text for text in texts if text[1] != header]
            texts = []
        seen.add(stamp)
        blocks[names].append(row)
    return blocks, [text for text in texts if text[1] != header]
