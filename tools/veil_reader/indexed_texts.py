"""The texts that an index files a row under."""

from __future__ import annotations

import json
import re
from decimal import Decimal
from typing import Iterator

from .catalog import Index
from .datums import JSON
from .rows import Row, text_of

# Numbers stay text, since only their ends are wanted here.
DECODER = json.JSONDecoder(parse_int=str, parse_float=str)
BETWEEN_PARTS = re.compile(r"[ \t,:]*")
SURROGATE = re.compile("[\ud800-\udfff]")
RESPELLED = re.compile(r"-0|-?[0-9]+[.eE].*")


def indexed_texts(index: Index, row: Row) -> Iterator[str]:
    field = row.get(index.path.column)
    if field and field[0] == JSON:
        yield from texts_in(index, field[1].decode(), index.path.members)
    elif not index.path.members:
        yield text_of(field)
    if index.name != index.path.column:
        yield text_of(row.get(index.name))


def texts_in(index: Index, value: str, names: list[str]) -> Iterator[str]:
    if value[0] == "[" and (names or index.by_element):
        for element in parts_of(value):
            yield from texts_in(index, element, names)
    elif names:
        parts = list(parts_of(value)) if value[0] == "{" else []
        for name, member in zip(parts[::2], parts[1::2]):
            if json.loads(name) == names[0]:
                yield from texts_in(index, member, names[1:])
    elif value[0] == '"':
        text = json.loads(value)
        yield "" if SURROGATE.search(text) else text
    elif value != "null":
        yield value
        if index.numbers_by_value and RESPELLED.fullmatch(value):
            yield shortest_spelling(value)


def parts_of(container: str) -> Iterator[str]:
    """An array's elements, or an object's names and values in turn, spelled as they are stored."""
    end = 1
    while (start := BETWEEN_PARTS.match(container, end).end()) < len(container) - 1:
        _, end = DECODER.raw_decode(container, start)
        yield container[start:end]


def shortest_spelling(number: str) -> str:
    mantissa, _, exponent = number.lower().partition("e")
    if not -(2**31) <= int(exponent or 0) < 2**31:
        return number
    value = Decimal(mantissa)
    if not value:
        return "0"
    sign = "-" if value < 0 else ""
    digits = "".join(map(str, value.as_tuple().digits)).strip("0")
    point = value.adjusted() + 1 + int(exponent or 0)
    if not -5 <= point <= 21:
        return f"{sign}{digits[0]}{'.' if digits[1:] else ''}{digits[1:]}e{point - 1:+}"
    if point <= 0:
        return f"{sign}0.{'0' * -point}{digits}"
    if point >= len(digits):
        return sign + digits.ljust(point, "0")
    return f"{sign}{digits[:point]}.{digits[point:]}"
