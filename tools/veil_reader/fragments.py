"""The fragments in a cell or the stash, and the run that a key's fragments make."""

from __future__ import annotations

from typing import Iterator, NamedTuple

from .errors import check
from .notation import Cursor

MAX_KEY_BYTES = 16385


class Fragment(NamedTuple):
    key: bytes
    number: int
    is_last: bool
    data: bytes


def fragments_in(contents: Cursor) -> Iterator[Fragment]:
    while contents.more() and contents.data[contents.at]:
        key = contents.blob()
        number = contents.take(1)[0]
        length, last = divmod(contents.integer(), 2)
        check(
            length and 0 < len(key) <= MAX_KEY_BYTES, "a fragment is empty, or its key is too long"
        )
        yield Fragment(key, number, bool(last), contents.take(length))
    contents.padding()


def run_of(fragments: list[Fragment]) -> bytes:
    ordered = sorted(fragments)
    for position, fragment in enumerate(ordered):
        is_in_place = fragment.number == position and fragment.is_last == (fragment is ordered[-1])
        check(is_in_place, "a key's fragments are missing or repeated")
    return b"".join(fragment.data for fragment in ordered)
