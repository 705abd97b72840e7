"""A table's columns and indexes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

from .errors import check
from .notation import Cursor

EXACT, TEXT, WORDS, PREFIX = range(4)


@dataclass
class Index:
    column: str
    kind: int


@dataclass
class Catalog:
    columns: list[str]
    indexes: list[Index]

    def is_table(self) -> bool:
        return bool(self.indexes)

    def index_on(self, column: str) -> Optional[Index]:
        return next((index for index in self.indexes if index.column == column), None)


def read_catalog(body: Cursor) -> Catalog:
    columns = body.counted(body.text)

    def read_index() -> Index:
        column = body.integer()
        kind = body.integer()
        check(column < len(columns) and kind <= PREFIX, "an index is unknown")
        return Index(columns[column], kind)

    return Catalog(columns, body.counted(read_index))
