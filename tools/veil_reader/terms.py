"""The terms of the four kinds of index."""

from __future__ import annotations

import re
import sys
import unicodedata
from functools import cache
from typing import Callable

from .catalog import EXACT, PREFIX, WORDS, Index
from .indexed_texts import indexed_texts
from .rows import Row

WHITE_SPACE = "\t\n\v\f\r \x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(
    map(chr, range(0x2000, 0x200B))
)
CASED = re.compile(
    "[\0-\u0587\u10a0-\u13fd\u1c80-\u1c88\u1c90-\u2c2e\u2c30-\u2c5e\u2c60-\u2d2d\ua640-\ua7bf\ua7c2-\ua7ca\ua7f5\ua7f6\uab53\uab70-\uabbf"
    "\ufb00-\ufb17\uff21-\uff5a\U00010400-\U000104fb\U00010c80-\U00010cf2\U000118a0-\U000118df\U00016e40-\U00016e7f\U0001e900-\U0001e943]"
)
SEPARATORS = re.compile(
    r"[\x00-/:-@\[-`{-\xa9\xab-\xb4\xb6-\xb9\xbb-\xbf\xd7\xf7\u05be\u060c\u061b\u061f\u06d4\u0964\u0965\u1680"
    r"\u2000-\u200b\u200e-\u206f\u20a0-\u20cf\u2122\u2190-\u2bff\u2e00-\u2e7f\u3000-\u3004\u3008-\u3020\u30fb"
    r"\ufe0f\ufeff-\uff0f\uff1a-\uff20\uff3b-\uff40\uff5b-\uff65\U0001f000-\U0001faff]"
)


@cache
def warn_of_unicode_version() -> None:
    print(
        f"warning: this Python's Unicode {unicodedata.unidata_version} lacks a character, so a match may be missed",
        file=sys.stderr,
    )


def nfc(text: str) -> str:
    if not text.isascii() and any(unicodedata.category(character) == "Cn" for character in text):
        warn_of_unicode_version()
    return unicodedata.normalize("NFC", text)


def fold(text: str) -> str:
    return fold_case(text.strip(WHITE_SPACE))


def fold_case(text: str) -> str:
    text = nfc(text)
    # One character at a time, because lower() of a whole string treats a final sigma specially.
    return nfc(CASED.sub(lambda found: "".join(map(str.lower, found[0].lower().upper())), text))


def terms(kind: int, text: str) -> list[str]:
    text = nfc(text) if kind == EXACT else fold(text)
    if kind == PREFIX:
        return [text[:3]] if len(text) >= 3 else []
    return [term for term in (SEPARATORS.split(text) if kind == WORDS else [text]) if term]


def matcher(index: Index, search: str) -> Callable[[Row], bool]:
    wanted = set(terms(index.kind, search))
    start = fold(search) if index.kind == PREFIX else ""

    def matches(text: str) -> bool:
        has_terms = bool(wanted) and wanted <= set(terms(index.kind, text))
        return has_terms and (index.kind != PREFIX or fold(text).startswith(start))

    return lambda row: any(map(matches, indexed_texts(index, row)))
