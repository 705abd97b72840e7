"""From a row's values to bytes that sort as values of their type do."""

from __future__ import annotations

import re
from typing import Iterable, Optional

from ..terms import WHITE_SPACE
from .dates import parse_date
from .numbers import Number, parse_number, plain_spelling
from .plain import plain
from .values import Value

PARSED, UNPARSED, EMPTY = b"\1", b"\2", b"\3"
MAX_TERM_BYTES = 1024


def sort_terms(values: Iterable[Value], sort_type: str) -> list[bytes]:
    terms = []
    is_empty = True
    for value in values:
        text = text_of(value)
        if not text:
            continue
        is_empty = False
        has_point = value.is_json_number and sort_type.startswith("number")
        parsed = sort_bytes(text, "number:point" if has_point else sort_type)
        if parsed is not None:
            terms.append((PARSED + parsed)[:MAX_TERM_BYTES])
    return terms or [EMPTY if is_empty else UNPARSED]


def text_of(value: Value) -> str:
    if value.is_json_number:
        return plain_spelling(value.text) or value.text.lower()
    return re.sub(f"[{WHITE_SPACE}]+", " ", plain(value.text)).strip(" ")


def sort_bytes(text: str, sort_type: str) -> Optional[bytes]:
    if sort_type.startswith("number"):
        number = number_of(text, sort_type)
        return None if number is None else number.sort_bytes()
    if sort_type.startswith("date"):
        time = time_of(text, sort_type)
        return None if time is None else (2**63 + time).to_bytes(8, "big")
    return text.encode()


def number_of(text: str, sort_type: str) -> Optional[Number]:
    with_point = None if sort_type == "number:comma" else parse_number(text, ".")
    with_comma = None if sort_type == "number:point" else parse_number(text, ",")
    if with_point and with_comma and with_point != with_comma and "," in text:
        return None
    return with_point or with_comma


def time_of(text: str, sort_type: str) -> Optional[int]:
    orders = {"date:dmy": [False], "date:mdy": [True], "date": [False, True]}[sort_type]
    times = {parse_date(text, is_month_first) for is_month_first in orders} - {None}
    return times.pop() if len(times) == 1 else None
