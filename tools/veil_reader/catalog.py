"""A table's columns and indexes, and what it searches and sorts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Optional

from .errors import check
from .notation import Cursor

EXACT, TEXT, WORDS, PREFIX = range(4)
BY_ELEMENT, NUMBERS_BY_VALUE, HAS_MEMBERS = 4, 8, 16
NOT_SEARCHABLE, BY_SIZE, ALWAYS_LOCAL, ALWAYS_HOST = range(4)
# In the order of their numbers, by Veil's names.
SORT_TYPES = [
    "auto",
    "text",
    "number",
    "number:point",
    "number:comma",
    "date",
    "date:dmy",
    "date:mdy",
]
MAX_SORTS = 64


@dataclass
class Path:
    column: str
    members: list[str]


@dataclass
class Index:
    path: Path
    kind: int
    by_element: bool
    numbers_by_value: bool

    @property
    def name(self) -> str:
        return ".".join([self.path.column, *self.path.members]) + ("[]" if self.by_element else "")


@dataclass
class Sort:
    path: Path
    type: str


@dataclass
class Search:
    has_words: bool
    searched: list[Path]
    sorts: list[Sort]


@dataclass
class Catalog:
    columns: list[str]
    indexes: list[Index]
    search: Optional[Search]

    def is_table(self) -> bool:
        return bool(self.indexes or self.search)

    def index_on(self, name: str) -> Optional[Index]:
        return next((index for index in self.indexes if index.name == name), None)


def read_catalog(body: Cursor, version: int) -> Catalog:
    columns = body.counted(body.text)
    indexes = body.counted(lambda: read_index(body, columns, version))
    if version == 1:
        return Catalog(columns, indexes, None)
    search = read_search(body, columns)
    check_id(body.integer(), columns, indexes)
    body.counted(lambda: read_index(body, [body.text()], version))  # rules of format 1
    return Catalog(columns, indexes, search)


def check_id(column_plus_one: int, columns: list[str], indexes: list[Index]) -> None:
    check(column_plus_one <= len(columns), "the id's column does not exist")
    if column_plus_one:
        check(id_index(columns[column_plus_one - 1]) in indexes, "the id has no exact index")


def id_index(column: str) -> Index:
    return Index(Path(column, []), EXACT, by_element=False, numbers_by_value=True)


def read_index(body: Cursor, columns: list[str], version: int) -> Index:
    column = body.integer()
    manner = body.integer()
    is_known = manner < (2 * HAS_MEMBERS if version > 1 else BY_ELEMENT)
    check(column < len(columns) and is_known, "an index is unknown")
    members = body.counted(body.text) if manner & HAS_MEMBERS else []
    return Index(
        Path(columns[column], members),
        kind=manner % BY_ELEMENT,
        by_element=bool(manner & BY_ELEMENT),
        numbers_by_value=bool(manner & NUMBERS_BY_VALUE),
    )


def read_search(body: Cursor, columns: list[str]) -> Optional[Search]:
    def read_path() -> Path:
        column = body.integer()
        check(column < len(columns), "a searched or sorted column does not exist")
        return Path(columns[column], body.counted(body.text))

    def read_sort() -> Sort:
        path = read_path()
        number = body.integer()
        check(number < len(SORT_TYPES), "a sort has an unknown type")
        return Sort(path, SORT_TYPES[number])

    place_asked = body.integer()
    check(place_asked <= ALWAYS_HOST, "the rows have an unknown place")
    if place_asked == NOT_SEARCHABLE:
        return None
    has_all_columns = body.flag()
    searched = [Path(column, []) for column in columns if has_all_columns]
    searched += body.counted(read_path)
    sorts = body.counted(read_sort)
    check(len(sorts) <= MAX_SORTS, "there are too many sorts")
    return Search(has_all_columns or bool(searched), searched, sorts)
