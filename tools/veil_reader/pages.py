"""A searchable table's directory and pages."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Optional, Union

from .catalog import Search
from .errors import check
from .notation import Cursor, ascends

NO_ROWS, LOCAL, HOST = range(3)
TABLE_PAGES = 128
MAX_START_BYTES = 1024


class Position(NamedTuple):
    term: bytes
    row_number: int


FIRST_POSITION = Position(b"", 0)


class ListedPage(NamedTuple):
    start: Position
    entries: int


@dataclass
class Directory:
    indexes: list[list[ListedPage]]  # the table, the words, then each sort
    common_words: list[Position]
    long_rows: list[bytes]


@dataclass
class PagedRows:
    count: int
    first_later_row: int
    place: Union[bytes, Directory]  # the run itself, if the rows are local


@dataclass
class Page:
    start: Position
    end: Position
    run: bytes  # with its long rows


def page_key(index: int, number: int) -> bytes:
    key = [TABLE_PAGES + index]
    while number >= 128:
        number, low_bits = divmod(number, 128)
        key.append(128 + low_bits)
    return bytes([*key, number])


def read_paged_rows(source: Cursor, search: Optional[Search]) -> Optional[PagedRows]:
    place = source.integer()
    check(place in ((LOCAL, HOST) if search else (NO_ROWS,)), "the stash does not fit the root")
    if search is None:
        return None
    count = source.integer()
    first_later_row = source.integer()
    return PagedRows(
        count, first_later_row, source.blob() if place == LOCAL else read_directory(source, search)
    )


def read_directory(source: Cursor, search: Search) -> Directory:
    def read_common_word() -> Position:
        first_left_out = read_position(source)
        source.integer()  # rows left out
        return first_left_out

    def read_sort() -> list[ListedPage]:
        source.flag()  # has unparsed
        return read_pages(source)

    table = read_pages(source)
    words = read_pages(source)
    common_words = source.counted(read_common_word)
    sorts = source.counted(read_sort)
    check(ascends([word.term for word in common_words]), "the common words are out of order")
    fits = (
        table and bool(words) == search.has_words and len(sorts) == len(search.sorts) and all(sorts)
    )
    check(fits, "the directory does not fit the root")
    return Directory([table, words, *sorts], common_words, source.counted(source.blob))


def read_pages(source: Cursor) -> list[ListedPage]:
    pages: list[ListedPage] = []
    previous = FIRST_POSITION
    for _ in range(source.integer()):
        shared = source.integer()
        term = previous.term[:shared] + source.blob()
        check(
            shared <= len(previous.term) and len(term) <= MAX_START_BYTES,
            "a page's start is too long",
        )
        rows_before = previous.row_number if term == previous.term else 0
        start = Position(term, rows_before + source.integer())
        check(start > previous if pages else start == previous, "the pages are out of order")
        pages.append(ListedPage(start, entries=source.integer()))
        previous = start
    return pages


def read_position(source: Cursor) -> Position:
    return Position(term=source.blob(), row_number=source.integer())


def read_page(stored: bytes, directory: Directory) -> Page:
    check(stored, "a page is missing")
    source = Cursor(stored)
    start = read_position(source)
    end = read_position(source)
    numbers = source.counted(source.integer)
    are_sound = ascends(numbers) and all(number < len(directory.long_rows) for number in numbers)
    check(are_sound, "a page's long rows are missing or out of order")
    return Page(
        start, end, source.rest() + b"".join(directory.long_rows[number] for number in numbers)
    )
