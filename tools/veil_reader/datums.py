"""Values: checking, comparing and printing them."""

from __future__ import annotations

import json
from typing import Iterable, Optional

from .errors import check
from .notation import Cursor

Datum = tuple[int, bytes]  # a type and its bytes; a table's fields are held this way too
RAW, STRING, JSON = range(3)


class ExponentTooLarge(Exception):
    """JSON that holds such a number equals only its own spelling."""


def exact_number(text: str) -> tuple[str, str, int]:
    """One form for all spellings of a number; a float would round it."""
    mantissa, _, exponent = text.lower().partition("e")
    power = float(exponent or 0)  # int() refuses thousands of digits, even zeros
    if not -(2**31) <= power < 2**31:
        raise ExponentTooLarge
    whole, _, fraction = mantissa.lstrip("-").partition(".")
    digits = (whole + fraction).rstrip("0")
    sign = "-" if text[0] == "-" else ""
    return (
        (sign, digits.lstrip("0"), int(power) + len(whole) - len(digits)) if digits else ("", "", 0)
    )


def refuse_constant(_: str) -> None:
    check(False, "JSON is not JSON")


SPELLED_JSON = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=refuse_constant)
EXACT_JSON = json.JSONDecoder(
    parse_int=exact_number,
    parse_float=exact_number,
    parse_constant=refuse_constant,
    # A name may be repeated.
    object_pairs_hook=lambda members: {"members": sorted(members, key=repr)},
)


def meaning(datum: Datum) -> object:
    """A value that is equal for equal datums. Refuses a datum that is not what its type says."""
    kind, data = datum
    check(kind <= JSON, "a datum has an unknown type")
    if kind != JSON:
        return kind, data.decode() if kind == STRING else data
    check(
        b"\n" not in data and b"\r" not in data and data == data.strip(),
        "JSON has a line break, or space around it",
    )
    try:
        return kind, EXACT_JSON.decode(data.decode())
    except ExponentTooLarge:
        SPELLED_JSON.decode(data.decode())  # the rest must be JSON too
        return kind, data


def read_datum(data: bytes) -> Datum:
    datum = Cursor(data).take(1)[0], data[1:]
    meaning(datum)
    return datum


def as_json(datum: Datum) -> str:
    kind, data = datum
    return (
        data.decode()
        if kind == JSON
        else json.dumps(data.hex() if kind == RAW else data.decode(), ensure_ascii=False)
    )


def json_line(members: Iterable[tuple[str, Optional[Datum]]]) -> str:
    texts = [
        f"{json.dumps(name, ensure_ascii=False)}:{as_json(datum)}"
        for name, datum in members
        if datum
    ]
    return "{" + ",".join(texts) + "}\n"
