"""A table's rows."""

from __future__ import annotations

from typing import Callable

from .catalog import PREFIX, WORDS, Index
from .changes import Deletion, Insertion
from .database import Database, Record
from .datums import meaning
from .errors import check, refuse
from .rows import Row, read_row
from .terms import matcher, terms


def export(db: Database) -> list[Row]:
    return rows_of(db, db.scan())


def find(db: Database, index: Index, search: str) -> list[Row]:
    wanted = [term.encode() for term in terms(index.kind, search)]
    if not wanted:
        lacking = {WORDS: "a word", PREFIX: "3 characters"}.get(index.kind, "some text")
        refuse("BAD_INPUT", f"the search needs {lacking}")
    key = bytes([db.catalog.indexes.index(index) + 1]) + max(reversed(wanted), key=len)
    return list(filter(matcher(index, search), rows_of(db, {key: db.lookup(key)})))


def rows_of(db: Database, stored: dict[bytes, list[Record]]) -> list[Row]:
    """The rows of these keys and all pending ones, less those deleted, in the order they were added."""
    numbered: dict[int, Row] = {}
    for key, records in stored.items():
        check(key[0] <= len(db.catalog.indexes), "a key is of an unknown index")
        term = key[1:] if key[0] else b""
        for record in records:
            row = read_row(record.content, db.catalog.columns, db.root.version, term)
            numbered.setdefault(record.row_number, row)
    rows = [numbered[number] for number in sorted(numbered)]
    for change in db.pending:
        if isinstance(change, Insertion):
            rows += change.rows
        elif isinstance(change, Deletion):
            is_deleted = deleter(change)
            rows = [row for row in rows if not is_deleted(row)]
    return rows


def deleter(deletion: Deletion) -> Callable[[Row], bool]:
    is_found = matcher(deletion.index, deletion.search)
    where = {column: meaning_in(deletion.where, column) for column in deletion.where}
    return lambda row: (
        is_found(row) and all(meaning_in(row, column) == where[column] for column in where)
    )


def meaning_in(row: Row, column: str) -> object:
    field = row.get(column)
    return field and meaning(field)
