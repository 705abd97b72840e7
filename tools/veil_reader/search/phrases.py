"""What a typed search asks of a row's texts."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Optional

from ..terms import WHITE_SPACE
from .plain import plain
from .words import Part, parts_of, tail_parts

PHRASE = re.compile(f'"[^"]*(?P<closing>")?|[^{WHITE_SPACE}]+')
LEAST_JOINED_DIGITS = 5


@dataclass
class Phrase:
    tokens: list[str]
    is_quoted: bool

    def is_digits(self) -> bool:
        return all(token.isascii() and token.isdigit() for token in self.tokens)

    def is_loose_digits(self) -> bool:
        return self.is_digits() and not self.is_quoted

    def matches(self, texts: list[list[Part]]) -> bool:
        return any(
            self.matches_from(parts, first) for parts in texts for first in range(len(parts))
        )

    def matches_from(self, parts: list[Part], position: int) -> bool:
        for number, token in enumerate(self.tokens, start=1):
            if position == len(parts):
                return False
            covered = ""
            for part in tail_parts(parts, position):
                covered += part.text
                position += 1
                if len(covered) >= len(token):
                    break
            may_end_inside = number == len(self.tokens) and not self.is_quoted
            if not (covered.startswith(token) if may_end_inside else covered == token):
                return False
        return True


Demand = list[Phrase]  # one phrase, or a sequence of unquoted ones that are all digits


def demands_of(typed: str) -> list[Demand]:
    demands: list[Demand] = []
    for found in PHRASE.finditer(plain(typed)):
        phrase = Phrase(tokens_of(found[0]), is_quoted=bool(found["closing"]))
        if not phrase.tokens:
            continue
        if demands and demands[-1][0].is_loose_digits() and phrase.is_loose_digits():
            demands[-1].append(phrase)
        else:
            demands.append([phrase])
    return demands


def tokens_of(phrase: str) -> list[str]:
    tokens: list[str] = []
    for part in parts_of(phrase):
        if part.is_joined:
            tokens[-1] += part.text
        else:
            tokens.append(part.text)
    return tokens


def as_one_number(demand: Demand) -> Optional[Phrase]:
    digits = "".join(token for phrase in demand for token in phrase.tokens)
    if demand[0].is_digits() and len(digits) >= LEAST_JOINED_DIGITS:
        return Phrase([digits], demand[0].is_quoted)
    return None


def meets(demands: list[Demand], texts: list[list[Part]]) -> bool:
    def is_met(demand: Demand) -> bool:
        number = as_one_number(demand)
        return all(phrase.matches(texts) for phrase in demand) or bool(
            number and number.matches(texts)
        )

    return all(map(is_met, demands))
