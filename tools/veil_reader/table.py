"""A table's rows."""

from __future__ import annotations

from .catalog import PREFIX, WORDS, Index
from .changes import Insertion, read_changes
from .database import Database
from .errors import check, refuse
from .pages import Directory, PagedRows, page_key, read_page
from .row_changes import with_changes
from .rows import Row, read_row
from .search.phrases import demands_of, meets
from .search.words import texts_of
from .terms import matcher, terms


def export(db: Database) -> list[Row]:
    paged = db.stash.paged_rows
    return paged_rows(db, paged) if paged else indexed_rows(db, db.scan())


def find(db: Database, index: Index, search: str) -> list[Row]:
    wanted = [term.encode() for term in terms(index.kind, search)]
    if not wanted:
        lacking = {WORDS: "a word", PREFIX: "3 characters"}.get(index.kind, "some text")
        refuse("BAD_INPUT", f"the search needs {lacking}")
    key = bytes([db.catalog.indexes.index(index) + 1]) + max(reversed(wanted), key=len)
    return list(filter(matcher(index, search), indexed_rows(db, {key: db.lookup(key)})))


def search_words(db: Database, text: str) -> list[Row]:
    if db.catalog.search is None:
        refuse("BAD_INPUT", "this database was made without columns to search")
    demands = demands_of(text)
    if demands and not db.catalog.search.has_words:
        refuse("BAD_INPUT", "this table has no columns whose words are searched")
    paths = db.catalog.search.searched
    return [row for row in export(db) if meets(demands, texts_of(row, paths))]


def indexed_rows(db: Database, runs: dict[bytes, bytes]) -> list[Row]:
    """The rows of these keys and all pending ones, less those deleted, in the order they were added."""
    numbered: dict[int, Row] = {}
    for key, run in runs.items():
        check(key[0] <= len(db.catalog.indexes), "a key is of an unknown index")
        numbered.update(rows_in(db, run, term=key[1:] if key[0] else b""))
    return with_changes(numbered, db.root.next_row, db.pending)


def paged_rows(db: Database, paged: PagedRows) -> list[Row]:
    if isinstance(paged.place, Directory):
        runs = db.scan()
        keys = [page_key(0, number) for number in range(len(paged.place.indexes[0]))]
        run = b"".join(read_page(runs.get(key, b""), paged.place).run for key in keys)
    else:
        run = paged.place
    stored = rows_in(db, run)
    check(len(stored) == paged.count, "the table has another count of rows than the stash says")
    flushed = read_changes(db.stash.flushed_changes, db.catalog, db.root.version)
    inserted = sum(len(change.rows) for change in flushed if isinstance(change, Insertion))
    check(paged.first_later_row + inserted == db.root.next_row, "flushed rows are missing")
    return with_changes(dict(stored), paged.first_later_row, flushed + db.pending)


def rows_in(db: Database, run: bytes, term: bytes = b"") -> list[tuple[int, Row]]:
    return [
        (number, read_row(content, db.catalog.columns, db.root.version, term))
        for number, content in db.records_in(run)
    ]
