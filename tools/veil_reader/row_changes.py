"""What pending changes do to a table's rows."""

from __future__ import annotations

from typing import Callable, Optional

from .catalog import id_index
from .changes import Change, Deletion, IdDeletion, Insertion, NumberChange
from .datums import STRING, meaning
from .errors import check
from .indexed_texts import indexed_texts
from .rows import Row
from .terms import WHITE_SPACE, matcher, nfc


def with_changes(stored: dict[int, Row], next_row: int, changes: list[Change]) -> list[Row]:
    """`stored` has rows by number. They come back in that order."""
    rows = dict(stored)
    # By id column and id, the first number that its last deletion spares.
    deleted_ids: dict[str, dict[str, int]] = {}
    for change in changes:
        if isinstance(change, Insertion):
            for row in change.rows:
                if change.id_column is not None:
                    row_id = id_of(row, change.id_column)
                    check(row_id is not None, "an upserted row has no id")
                    deleted_ids.setdefault(change.id_column, {})[row_id] = next_row
                rows[next_row] = row
                next_row += 1
        elif isinstance(change, IdDeletion):
            deleted_ids.setdefault(change.id_column, {})[nfc(change.id)] = next_row
        elif isinstance(change, Deletion):
            is_deleted = deleter(change)
            rows = {number: row for number, row in rows.items() if not is_deleted(row)}
        elif isinstance(change, NumberChange) and change.row is None:
            rows.pop(change.number, None)
        elif isinstance(change, NumberChange):
            check(change.number < next_row, "a rewrite is of a row that never was")
            rows = without_ids(rows, deleted_ids)
            deleted_ids = {}
            rows[change.number] = change.row
    rows = without_ids(rows, deleted_ids)
    return [rows[number] for number in sorted(rows)]


def without_ids(rows: dict[int, Row], deleted_ids: dict[str, dict[str, int]]) -> dict[int, Row]:
    for column, ids in deleted_ids.items():
        rows = {n: row for n, row in rows.items() if n >= ids.get(id_of(row, column), 0)}
    return rows


def id_of(row: Row, column: str) -> Optional[str]:
    field = row.get(column)
    if field is None or not (field[0] == STRING or field[1][:1] in b"-0123456789"):
        return None
    *_, shortest = indexed_texts(id_index(column), row)
    return nfc(shortest) if shortest.strip(WHITE_SPACE) else None


def deleter(deletion: Deletion) -> Callable[[Row], bool]:
    is_found = matcher(deletion.index, deletion.search)
    where = {column: meaning_in(deletion.where, column) for column in deletion.where}
    return lambda row: (
        is_found(row) and all(meaning_in(row, column) == where[column] for column in where)
    )


def meaning_in(row: Row, column: str) -> object:
    field = row.get(column)
    return field and meaning(field)
