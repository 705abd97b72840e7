"""The stash object: all that changes only with the layers."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate
from typing import Optional

from .dictionary import read_dictionary
from .errors import check
from .fragments import Fragment, fragments_in
from .notation import Cursor
from .pages import PagedRows, read_paged_rows
from .root import Root


@dataclass
class Stash:
    later_cells: list[list[int]]  # of each layer after the first
    dictionary: list[bytes]
    paged_rows: Optional[PagedRows]
    flushed_changes: bytes
    fragments: dict[bytes, Fragment]


def read_stash(source: Cursor, root: Root) -> Stash:
    later_cells = source.counted(lambda: read_cell_list(source, root.shape.cell_count()))
    check(len(later_cells) + 1 == len(root.layers), "cell lists do not match the layers")
    dictionary: list[bytes] = []
    paged_rows = None
    flushed_changes = b""
    if root.version > 1:
        source.counted(lambda: source.take(32))  # former device keys
        dictionary = read_dictionary(source)
        paged_rows = read_paged_rows(source, root.catalog.search)
        flushed_changes = source.blob()
        skip_flush_logs(source)
    fragments: dict[bytes, Fragment] = {}
    for fragment in fragments_in(source):
        check(
            fragment.is_last and fragment.key not in fragments,
            "a stashed fragment is not its key's last",
        )
        fragments[fragment.key] = fragment
    return Stash(later_cells, dictionary, paged_rows, flushed_changes, fragments)


def skip_flush_logs(source: Cursor) -> None:
    """Only a device that keeps answers has a use for them."""

    def length_of_log() -> int:
        source.take(16)  # the layer before the flush
        source.integer()  # the first row
        source.take(16)  # the layer that it made
        return source.integer()

    lengths = source.counted(length_of_log)
    check(len(lengths) <= 256 and sum(lengths) <= 16 << 20, "the flush logs are too many or too long")


def read_cell_list(source: Cursor, cell_count: int) -> list[int]:
    gaps = source.counted(source.integer)
    cells = [end - 1 for end in accumulate(gap + 1 for gap in gaps)]
    check(all(cell < cell_count for cell in cells), "a listed cell does not exist")
    return cells
