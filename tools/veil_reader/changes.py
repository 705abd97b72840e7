"""Pending changes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional, Union

from .catalog import Catalog, Index, read_index
from .errors import check, damaged
from .notation import Cursor
from .rows import Row, read_row

ADD, REMOVE_KEY, REMOVE_VALUE, INSERT_ROWS, DELETE_ROWS = range(1, 6)
UPSERT_ROWS, DELETE_ID, DELETE_NUMBER, REWRITE_ROW = range(6, 10)


@dataclass
class KeyChange:
    kind: int
    key: bytes
    value: bytes


@dataclass
class Insertion:
    rows: list[Row]
    id_column: Optional[str] = None  # each row first deletes those with its id


@dataclass
class Deletion:
    index: Index
    search: str
    where: Row


@dataclass
class IdDeletion:
    id_column: str
    id: str


@dataclass
class NumberChange:
    number: int
    row: Optional[Row]  # None deletes it


Change = Union[KeyChange, Insertion, Deletion, IdDeletion, NumberChange]


def read_changes(data: bytes, catalog: Catalog, version: int) -> list[Change]:
    return list(Cursor(data).until_end(lambda source: read_change(source, catalog, version)))


def read_change(source: Cursor, catalog: Catalog, version: int) -> Change:
    kind = source.take(1)[0]
    last_kind = DELETE_ROWS if version == 1 else REWRITE_ROW
    check(ADD <= kind <= last_kind, "a pending change has an unknown kind")
    check((kind >= INSERT_ROWS) == catalog.is_table(), "a change is of the wrong kind")
    if kind == INSERT_ROWS:
        return read_insertion(source, catalog, version)
    if kind == DELETE_ROWS:
        return read_deletion(source, catalog, version)
    if kind == UPSERT_ROWS:
        id_column = read_column(source, catalog)
        return Insertion(read_insertion(source, catalog, version).rows, id_column)
    if kind == DELETE_ID:
        return IdDeletion(read_column(source, catalog), source.text())
    if kind == DELETE_NUMBER:
        return NumberChange(source.integer(), None)
    if kind == REWRITE_ROW:
        number = source.integer()
        rows = read_insertion(source, catalog, version).rows
        check(len(rows) == 1, "a rewrite has no row, or several")
        return NumberChange(number, rows[0])
    key = source.blob()
    return KeyChange(kind, key, b"" if kind == REMOVE_KEY else source.blob())


def read_column(source: Cursor, catalog: Catalog) -> str:
    column = source.integer()
    check(column < len(catalog.columns), "a change's id column does not exist")
    return catalog.columns[column]


def read_insertion(source: Cursor, catalog: Catalog, version: int) -> Insertion:
    if version == 1:
        _, rows = read_named_rows(source)
    else:
        rows = list(Cursor(source.blob()).until_end(Cursor.blob))
    return Insertion([read_row(row, catalog.columns, version) for row in rows])


def read_deletion(source: Cursor, catalog: Catalog, version: int) -> Deletion:
    name = source.text()
    search = source.text()
    names, rows = read_named_rows(source)
    index = read_index(source, catalog.columns, version) if version > 1 else catalog.index_on(name)
    if index is None:
        damaged("a pending change searches a column without an index")
    check(index.name == name, "a deletion's rule is for another field than it names")
    return Deletion(index, search, read_row(rows[0], names, version=1) if rows else {})


def read_named_rows(source: Cursor) -> tuple[list[str], list[bytes]]:
    """The page's `rows`: column names, and each row's bytes."""
    names = source.counted(source.text)
    rows = Cursor(source.blob()).until_end(
        lambda row: row.take(int.from_bytes(row.take(4), "little"))
    )
    return names, list(rows)
