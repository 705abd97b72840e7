"""Compares each page of a table on the host with the positions that the reader's own terms give.

Pages store no terms, so this is where another reader's terms and Veil's must agree. The folder is the
argument, and the key is on standard input. Prints the counts of pages, and the pages that differ.
"""

import json
import sys
from bisect import bisect_left

from veil_reader.database import Database
from veil_reader.pages import Position, page_key, read_page
from veil_reader.rows import Row
from veil_reader.search.sort_terms import sort_terms
from veil_reader.search.values import values_at
from veil_reader.search.words import texts_of, word_terms
from veil_reader.table import export, rows_in

TABLE, WORDS, FIRST_SORT = range(3)

db = Database(sys.argv[1], bytes.fromhex(input()))
directory = db.stash.paged_rows.place
first_left_out = dict(directory.common_words)
rows = export(db)
runs = db.scan()


def terms_of(row: Row, index: int) -> set[bytes]:
    if index == TABLE:
        return {b""}
    if index == WORDS:
        texts = texts_of(row, db.catalog.search.searched)
        return {term for parts in texts for term in word_terms(parts)}
    sort = db.catalog.search.sorts[index - FIRST_SORT]
    return set(sort_terms(values_at(row, sort.path), sort.type))


def positions_of(index: int) -> list[Position]:
    limits = first_left_out if index == WORDS else {}
    positions = (
        Position(term, number) for number, row in enumerate(rows) for term in terms_of(row, index)
    )
    return sorted(each for each in positions if each.row_number < limits.get(each.term, len(rows)))


def between(positions: list[Position], start: Position, end: Position) -> list[Position]:
    return positions[bisect_left(positions, start) : bisect_left(positions, end)]


differing = []
for index, pages in enumerate(directory.indexes):
    positions = positions_of(index)
    ends = [listed.start for listed in pages[1:]] + [Position(b"\xff", 0)]
    for number, (listed, end) in enumerate(zip(pages, ends)):
        page = read_page(runs[page_key(index, number)], directory)
        held = {row_number for row_number, _ in rows_in(db, page.run)}
        due = {position.row_number for position in between(positions, page.start, page.end)}
        if held != due or listed.entries != len(between(positions, listed.start, end)):
            differing.append({"index": index, "page": number, "rows": sorted(held ^ due)})

counts = {
    "pages": [len(pages) for pages in directory.indexes],
    "commonWords": len(directory.common_words),
    "longRows": len(directory.long_rows),
}
print(json.dumps({**counts, "differing": differing}))
