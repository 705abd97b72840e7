"""A multimap's entries, as lines of JSON."""

from __future__ import annotations

from typing import Iterator

from .changes import ADD, REMOVE_KEY, KeyChange
from .database import Database
from .datums import RAW, json_line, meaning, read_datum
from .errors import check


def export(db: Database) -> Iterator[str]:
    changed: dict[bytes, bytes] = {
        change.key: b"" for change in db.pending if isinstance(change, KeyChange)
    }
    return lines_of(db, {**changed, **db.scan()})


def get(db: Database, key: bytes) -> Iterator[str]:
    return lines_of(db, {key: db.lookup(key)})


def lines_of(db: Database, runs: dict[bytes, bytes]) -> Iterator[str]:
    values = {key: [record.content for record in db.records_in(run)] for key, run in runs.items()}
    for change in db.pending:
        if isinstance(change, KeyChange) and change.key in values:
            apply(change, values[change.key])
    for key in sorted(values):
        check(key[:1] in (b"\0", b"\1"), "a key has an unknown type")
        for value in values[key]:
            entry = {"key": read_datum(key), "value": read_datum(value)}
            yield json_line(
                (name + "Hex" * (datum[0] == RAW), datum) for name, datum in entry.items()
            )


def apply(change: KeyChange, values: list[bytes]) -> None:
    if change.kind == ADD:
        values.append(change.value)
    elif change.kind == REMOVE_KEY:
        values.clear()
    else:
        unwanted = meaning(read_datum(change.value))
        values[:] = [value for value in values if meaning(read_datum(value)) != unwanted]
