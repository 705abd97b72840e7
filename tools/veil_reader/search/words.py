"""Cutting a plain text into parts and words, and the terms that those give."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Iterator

from ..catalog import Path
from ..rows import Row
from ..terms import SEPARATORS
from .numbers import plain_spelling
from .plain import plain
from .values import values_at

UNSPACED = (
    "[\u0e00-\u109f\u1100-\u11ff\u1780-\u17ff\u2e80-\u2fdf\u3005-\u3007\u3021-\u30fa\u30fc-\ua4cf"
    "\uac00-\ud7ff\uf900-\ufaff\U00020000-\U0003ffff]"
)
LETTER = f"(?:(?!{UNSPACED}|{SEPARATORS.pattern}).)"
PART = re.compile(
    rf"(?P<unspaced>{UNSPACED})|(?P<digits>[0-9]+)(?!{LETTER})|{LETTER}+(?:\+\+|[+#](?!{LETTER}))?"
)
PHONE_GAP = re.compile(r"[ \-./()]{1,3}")
PHONE_DIGITS = 7
MAX_TERM_BYTES = 64


@dataclass
class Part:
    text: str
    is_unspaced: bool
    is_digits: bool
    gap: str  # before it
    is_joined: bool = False  # to the one before


def parts_of(plain_text: str) -> list[Part]:
    """With no chain of digits joined, as in a typed search."""
    parts: list[Part] = []
    end = 0
    for found in PART.finditer(plain_text):
        part = Part(
            found[0],
            bool(found["unspaced"]),
            bool(found["digits"]),
            plain_text[end : found.start()],
        )
        if parts and parts[-1].is_unspaced == part.is_unspaced:
            part.is_joined = part.gap == ("" if part.is_unspaced else "'")
        parts.append(part)
        end = found.end()
    return parts


def stored_parts_of(text: str) -> list[Part]:
    parts = parts_of(plain(text))
    chains: list[list[Part]] = []
    for part in parts:
        if chains and chains[-1][-1].is_digits and part.is_digits and PHONE_GAP.fullmatch(part.gap):
            chains[-1].append(part)
        else:
            chains.append([part])
    for chain in chains:
        if sum(len(part.text) for part in chain) >= PHONE_DIGITS:
            for part in chain[1:]:
                part.is_joined = True
    return parts


def texts_of(row: Row, paths: list[Path]) -> list[list[Part]]:
    texts = []
    for value in (value for path in paths for value in values_at(row, path)):
        texts.append(value.text)
        if value.is_json_number:
            texts.append(plain_spelling(value.text) or "")
    return [stored_parts_of(text) for text in texts]


def tail_parts(parts: list[Part], first: int) -> Iterator[Part]:
    yield parts[first]
    for position in range(first + 1, len(parts)):
        if not parts[position].is_joined:
            return
        yield parts[position]


def word_terms(parts: list[Part]) -> Iterator[bytes]:
    for position, part in enumerate(parts):
        # A term ends within this many parts.
        nearby = parts[position : position + MAX_TERM_BYTES]
        tail = "".join(later.text for later in tail_parts(nearby, 0))
        yield tail[:2].encode() if part.is_unspaced else tail.encode()[:MAX_TERM_BYTES]
