"""Pending changes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Union

from .catalog import Catalog, Index, read_index
from .errors import check, damaged
from .notation import Cursor
from .rows import Row, read_row

ADD, REMOVE_KEY, REMOVE_VALUE, INSERT_ROWS, DELETE_ROWS = range(1, 6)


@dataclass
class KeyChange:
    kind: int
    key: bytes
    value: bytes


@dataclass
class Insertion:
    rows: list[Row]


@dataclass
class Deletion:
    index: Index
    search: str
    where: Row


Change = Union[KeyChange, Insertion, Deletion]


def read_changes(data: bytes, catalog: Catalog, version: int) -> list[Change]:
    return list(Cursor(data).until_end(lambda source: read_change(source, catalog, version)))


def read_change(source: Cursor, catalog: Catalog, version: int) -> Change:
    kind = source.take(1)[0]
    check(ADD <= kind <= DELETE_ROWS, "a pending change has an unknown kind")
    check((kind >= INSERT_ROWS) == catalog.is_table(), "a change is of the wrong kind")
    if kind == INSERT_ROWS:
        return read_insertion(source, catalog, version)
    if kind == DELETE_ROWS:
        return read_deletion(source, catalog, version)
    key = source.blob()
    return KeyChange(kind, key, b"" if kind == REMOVE_KEY else source.blob())


def read_insertion(source: Cursor, catalog: Catalog, version: int) -> Insertion:
    if version == 1:
        _, rows = read_named_rows(source)
    else:
        rows = list(Cursor(source.blob()).until_end(Cursor.blob))
    return Insertion([read_row(row, catalog.columns, version) for row in rows])


def read_deletion(source: Cursor, catalog: Catalog, version: int) -> Deletion:
    index = catalog.index_on(source.text())
    if index is None:
        damaged("a pending change searches a column without an index")
    search = source.text()
    names, rows = read_named_rows(source)
    if version > 1:
        rule = read_index(source, catalog.columns, version)
        check(rule == index, "a deletion's rule is not its index's")
    return Deletion(index, search, read_row(rows[0], names, version=1) if rows else {})


def read_named_rows(source: Cursor) -> tuple[list[str], list[bytes]]:
    """The page's `rows`: column names, and each row's bytes."""
    names = source.counted(source.text)
    rows = Cursor(source.blob()).until_end(
        lambda row: row.take(int.from_bytes(row.take(4), "little"))
    )
    return names, list(rows)
