"""The values that a row has at a path."""

from __future__ import annotations

import json
import re
from typing import Iterator, NamedTuple

from ..catalog import Path
from ..datums import STRING
from ..rows import Row

SURROGATE = re.compile("[\ud800-\udfff]")


class Value(NamedTuple):
    text: str
    is_json_number: bool = False


class JsonObject(NamedTuple):
    members: list[tuple[str, object]]  # a name may be repeated


def json_number(spelled: str) -> Value:
    return Value(spelled, is_json_number=True)


DECODER = json.JSONDecoder(
    parse_int=json_number, parse_float=json_number, object_pairs_hook=JsonObject
)


def values_at(row: Row, path: Path) -> Iterator[Value]:
    field = row.get(path.column)
    if field is not None:
        kind, data = field
        yield from values_in(
            data.decode() if kind == STRING else DECODER.decode(data.decode()), path.members
        )


def values_in(node: object, names: list[str]) -> Iterator[Value]:
    if isinstance(node, list):
        for element in node:
            yield from values_in(element, names)
    elif isinstance(node, JsonObject):
        for name, member in node.members:
            if not names or name == names[0]:
                yield from values_in(member, names[1:])
    elif node is None or names:
        return
    elif isinstance(node, Value):
        yield node
    elif isinstance(node, str):
        yield Value("" if SURROGATE.search(node) else node)
    else:
        yield Value(json.dumps(node))
