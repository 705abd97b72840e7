"""Numbers of any size and precision, as people write them."""

from __future__ import annotations

import re
from typing import NamedTuple, Optional

UNITS = " $€£¥₹₽₩₺%"
WHOLE_PART = re.compile(r"[0-9]*|[1-9][0-9]{0,2}([.,' ])(?:[0-9]{2,3}\1)*[0-9]{3}")
EXPONENT = re.compile(r"(?P<sign>[+-]?)0*(?P<digits>[0-9]{1,10})")
SIGNED_32_BITS = range(-(2**31), 2**31)
MAX_PLAIN_ZEROS = 40


class Number(NamedTuple):
    """Its value is 0.digits times 10 to the power of its magnitude."""

    is_negative: bool
    digits: str
    magnitude: int

    def sort_bytes(self) -> bytes:
        if not self.digits:
            return b"\1"
        unsigned = (self.magnitude + 2**31).to_bytes(4, "big") + self.digits.encode()
        if self.is_negative:
            return b"\0" + bytes(255 - byte for byte in unsigned + b"\0")
        return b"\2" + unsigned


def parse_number(text: str, decimal_mark: str) -> Optional[Number]:
    is_negative, unsigned = split_sign(text.strip(UNITS))
    mantissa, has_exponent, exponent_text = unsigned.strip(UNITS).partition("e")
    whole, _, fraction = mantissa.partition(decimal_mark)
    written = EXPONENT.fullmatch(exponent_text if has_exponent else "0")
    if not (written and WHOLE_PART.fullmatch(whole) and re.fullmatch("[0-9]*", fraction)):
        return None
    digits = re.sub("[^0-9]", "", whole) + fraction
    exponent = int(written["sign"] + written["digits"])
    magnitude = exponent + len(digits.lstrip("0")) - len(fraction)
    if not digits or exponent not in SIGNED_32_BITS or magnitude not in SIGNED_32_BITS:
        return None
    digits = digits.strip("0")
    return Number(is_negative, digits, magnitude) if digits else Number(False, "", 0)


def split_sign(text: str) -> tuple[bool, str]:
    if text.startswith("(") and text.endswith(")"):
        return True, text[1:-1]
    if text.startswith("-"):
        return True, text[1:]
    return False, text.removeprefix("+")


def plain_spelling(json_number: str) -> Optional[str]:
    number = parse_number(json_number.lower(), ".")
    if number is None or abs(number.magnitude) > len(number.digits) + MAX_PLAIN_ZEROS:
        return None
    point = max(number.magnitude, 0)
    whole = number.digits[:point].ljust(point, "0") or "0"
    fraction = "0" * -number.magnitude + number.digits[point:]
    return ("-" if number.is_negative else "") + whole + ("." + fraction if fraction else "")
