"""A row's fields."""

from __future__ import annotations

from typing import Optional

from .datums import JSON, STRING, Datum, meaning
from .errors import check
from .notation import Cursor

Row = dict[str, Optional[Datum]]  # None is a field that says it is absent
ABSENT_TAG, TERM_TAG, JSON_TAG, FIRST_STRING_TAG = range(4)


def read_row(data: bytes, columns: list[str], version: int, term: bytes = b"") -> Row:
    source = Cursor(data)
    row: Row = {}
    position = 0
    while source.more():
        field = read_field(source, term)
        more_absent = source.integer() if field is None and version > 1 else 0
        check(position + more_absent < len(columns), "a row has more fields than columns")
        row[columns[position]] = field
        position += 1 + more_absent
    return row


def read_field(source: Cursor, term: bytes) -> Optional[Datum]:
    tag = source.integer()
    if tag == ABSENT_TAG:
        return None
    if tag == TERM_TAG:
        check(term, "a field stands for a term where there is none")
        field = STRING, term
    elif tag == JSON_TAG:
        field = JSON, source.blob()
    else:
        field = STRING, source.take(tag - FIRST_STRING_TAG)
    meaning(field)  # refuses one that is not what its type says
    return field


def text_of(field: Optional[Datum]) -> str:
    return "" if field is None or field == (JSON, b"null") else field[1].decode()
