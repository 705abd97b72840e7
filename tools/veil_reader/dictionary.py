"""The tokens that a compressed record's codes stand for."""

from __future__ import annotations

from typing import Iterator

from .errors import check
from .notation import Cursor, ascends

MAX_TOKENS = 4096
MAX_TOKEN_BYTES = 16
MAX_CONTENT_BYTES = (32 << 20) + (32 << 10)


def read_dictionary(source: Cursor) -> list[bytes]:
    tokens = source.counted(source.blob)
    is_sound = (
        len(tokens) <= MAX_TOKENS
        and all(1 <= len(token) <= MAX_TOKEN_BYTES for token in tokens)
        and ascends(tokens)
        and sum(len(token) == 1 for token in tokens) == 256
    )
    check(is_sound or not tokens, "the dictionary is impossible")
    return tokens


def codes_in(packed: bytes) -> Iterator[int]:
    check(len(packed) % 3 != 1, "a code is cut short")
    for start in range(0, len(packed), 3):
        group = packed[start : start + 3]
        number = int.from_bytes(group, "little")
        if len(group) == 2:
            yield number
        else:
            yield number % MAX_TOKENS
            yield number // MAX_TOKENS


def expand(packed: bytes, tokens: list[bytes]) -> bytes:
    check(tokens, "a record is compressed, but there is no dictionary")
    content = bytearray()
    for code in codes_in(packed):
        check(code < len(tokens), "a code has no token")
        content += tokens[code]
        check(len(content) <= MAX_CONTENT_BYTES, "a record expands past the limit")
    return bytes(content)
