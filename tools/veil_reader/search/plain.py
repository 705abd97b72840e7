"""The form in which texts that people would type alike are equal."""

from __future__ import annotations

import re
import unicodedata

from ..terms import fold_case

APOSTROPHES = re.compile("[`\xb4\u02b9\u02bb-\u02bf\u05f3\u05f4\u200c\u2018\u2019\u201b\u2032]")
DECOMPOSED = re.compile(
    "[\0-\ua7f0\ua7f5-\uffff\U0001d400-\U0001d7ff\U0001f100-\U0001f2ff\U0002f800-\U0002fa1f]+"
)
ACCENTS = "\u0300-\u036f\u0483-\u0489\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff\ufe20-\ufe2f"
HEBREW_MARKS = "\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7"
ARABIC_MARKS = "\u0610-\u061a\u0640\u064b-\u065f\u0670\u06d6-\u06ed"
INVISIBLE = (
    "\xad\u061c\u180b-\u180f\u200b-\u200f\u202a-\u202e\u2060-\u206f\ufe00-\ufe0f\ufeff"
    "\U000e0000-\U000e01ef"
)
REMOVED = re.compile(f"[{ACCENTS}{HEBREW_MARKS}{ARABIC_MARKS}{INVISIBLE}]")
ZEROS = [0x660, 0x6F0, 0x966, 0x9E6, 0xE50]
REPLACEMENTS = str.maketrans(
    {
        "æ": "ae",
        "œ": "oe",
        "þ": "th",
        **dict(zip("ƀđðǥħɨłøŧʉƶ", "bddghilotuz")),
        "\u0671": "\u0627",
        **dict.fromkeys("\u0649\u06cc", "\u064a"),
        "\u06a9": "\u0643",
        **dict.fromkeys("\u0629\u06be\u06c1\u06c3\u06d5", "\u0647"),
        **dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2015\u2212", "-"),
        **dict.fromkeys("\xab\xbb\u201c\u201d\u201e", '"'),
        **{chr(zero + digit): str(digit) for zero in ZEROS for digit in range(10)},
    }
)


def plain(text: str) -> str:
    text = APOSTROPHES.sub("'", text)
    text = DECOMPOSED.sub(lambda stretch: unicodedata.normalize("NFKD", stretch[0]), text)
    text = REMOVED.sub("", text)
    return fold_case(text).translate(REPLACEMENTS)
