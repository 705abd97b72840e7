#!/usr/bin/env python3
"""Prints the contents of a Veil database as JSON Lines, using none of Veil's code.

Needs Python 3.9 and `pip install cryptography argon2-cffi`. The secret comes from --key-file,
VEIL_PASSPHRASE or a prompt. docs/format.md describes the bytes and has examples.
"""

from __future__ import annotations

import argparse
import getpass
import hashlib
import hmac
import http.client
import io
import json
import os
import re
import sys
import unicodedata
import urllib.error
import urllib.request
from bisect import bisect_left
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import Callable, Iterable, Iterator, NoReturn, Optional, Sequence, TypeVar, Union

from argon2.low_level import Type, hash_secret_raw
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

T = TypeVar("T")
Secret = Union[str, bytes]  # a passphrase, or a raw key
Datum = tuple[int, bytes]  # a type and its bytes; a table's fields are held this way too
Row = dict[str, Optional[Datum]]  # None is a field that says it is absent
Fragment = tuple[int, bool, bytes]  # number, last, data
Address = tuple[int, str, int, int]  # layer, object name, offset, the object's length

RAW, STRING, JSON = range(3)
EXACT, TEXT, WORDS, PREFIX = range(4)
ADD, REMOVE_KEY, REMOVE_VALUE, INSERT_ROWS, DELETE_ROWS = range(1, 6)
MAGIC_BYTES, TAG_BYTES, PACK_BYTES, MAX_ROOT_BYTES, MAX_KEY_BYTES = 8, 16, 4 << 20, (64 << 20) + 8192, 16385
WHITE_SPACE = "\t\n\v\f\r \x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
CASED = re.compile(
    "[\0-\u0587\u10a0-\u13fd\u1c80-\u1c88\u1c90-\u2c2e\u2c30-\u2c5e\u2c60-\u2d2d\ua640-\ua7bf\ua7c2-\ua7ca\ua7f5\ua7f6\uab53\uab70-\uabbf"
    "\ufb00-\ufb17\uff21-\uff5a\U00010400-\U000104fb\U00010c80-\U00010cf2\U000118a0-\U000118df\U00016e40-\U00016e7f\U0001e900-\U0001e943]"
)
SEPARATORS = re.compile(
    r"[\x00-/:-@\[-`{-\xa9\xab-\xb4\xb6-\xb9\xbb-\xbf\xd7\xf7\u05be\u060c\u061b\u061f\u06d4\u0964\u0965\u1680"
    r"\u2000-\u200b\u200e-\u206f\u20a0-\u20cf\u2122\u2190-\u2bff\u2e00-\u2e7f\u3000-\u3004\u3008-\u3020\u30fb"
    r"\ufe0f\ufeff-\uff0f\uff1a-\uff20\uff3b-\uff40\uff5b-\uff65\U0001f000-\U0001faff]"
)


class Refused(Exception):
    """Its text ends in one of Veil's error codes."""


def refuse(code: str, why: str) -> NoReturn:
    raise Refused(f"{why} [{code}]")


def check(sound: object, fault: str) -> None:
    if not sound:
        refuse("CORRUPT", f"the database is damaged: {fault}")


def magic(kind: bytes) -> bytes:
    return b"VEIL" + kind + b"\0\0\1"


def derive(key: bytes, salt: bytes, label: str) -> bytes:
    return HKDF(SHA256(), 32, salt, f"veil 1 {label}".encode()).derive(key)


def unseal(key: bytes, nonce: int, sealed: bytes, aad: bytes = b"") -> bytes:
    return AESGCM(key).decrypt(nonce.to_bytes(12, "big"), sealed, aad)


class Cursor:
    """Reads the types of the format's notation."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def more(self) -> bool:
        return self.at < len(self.data)

    def take(self, length: int) -> bytes:
        check(self.at + length <= len(self.data), "a length points past the end")
        self.at += length
        return self.data[self.at - length : self.at]

    def integer(self) -> int:
        value = 0
        for shift in range(0, 63, 7):
            byte = self.take(1)[0]
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        check(byte < 0x80, "an integer has more than 9 bytes")
        return value

    def blob(self) -> bytes:
        return self.take(self.integer())

    def text(self) -> str:
        return self.blob().decode()

    def counted(self, item: Callable[[], T]) -> list[T]:
        return [item() for _ in range(self.integer())]

    def until_end(self, item: Callable[[Cursor], T]) -> Iterator[T]:
        while self.more():
            yield item(self)

    def padding(self) -> None:
        check(not self.data[self.at :].strip(b"\0"), "padding is not zero")


def fetch(place: str, name: str, limit: int, start: Optional[int] = None) -> Optional[bytes]:
    """At most `limit` bytes of an object, from `start` if only a range is wanted; None if it is missing."""
    if not re.match(r"(?i)https?://", place):
        try:
            with open(os.path.join(place, name), "rb") as file:
                file.seek(start or 0)
                return read_up_to(file, limit)
        except (FileNotFoundError, NotADirectoryError):
            return None
    headers = {"Cache-Control": "no-cache"} if name == "root.veil" else {}
    if start is not None:
        headers["Range"] = f"bytes={start}-{start + limit - 1}"
    try:
        with urllib.request.urlopen(urllib.request.Request(f"{place.rstrip('/')}/{name}", headers=headers), timeout=60) as reply:
            if reply.headers.get("Content-Encoding", "identity") != "identity":
                refuse("UNSUPPORTED", f"the host compresses {name}; copy the database to a folder and read that")
            # A host that ignores Range is read to the end, or it would see where the cell lies.
            if start is not None and reply.status != 206:
                return read_up_to(reply, MAGIC_BYTES + max(PACK_BYTES, limit))[start : start + limit]
            return read_up_to(reply, limit)
    except urllib.error.HTTPError as error:
        # S3 answers 403 for a missing object unless the caller may list.
        if error.code in (403, 404, 410, 416):
            return None
        refuse("DENIED" if error.code == 401 else "NETWORK", f"the host answered {error.code} for {name}")
    except (OSError, http.client.HTTPException, ValueError) as error:
        refuse("NETWORK", f"cannot fetch {name}: {error}")


def read_up_to(source: io.BufferedIOBase, limit: int) -> bytes:
    parts = []
    while limit and (part := source.read(min(limit, PACK_BYTES))):
        parts.append(part)
        limit -= len(part)
    return b"".join(parts)


def open_root(root: Optional[bytes], secret: Secret) -> tuple[bytes, Cursor]:
    """The master key and the body."""
    if root is None or len(root) < MAGIC_BYTES or root[:6] != magic(b"r")[:6]:
        refuse("NOT_FOUND", "there is no database here, or it is not public")
    version = int.from_bytes(root[6:8], "big")
    if version > 1:
        refuse("UNSUPPORTED", f"the database has format version {version}: upgrade this reader")
    check(version == 1 and len(root) <= MAX_ROOT_BYTES, "the root has an impossible version or size")
    header = Cursor(root)
    _, lock_salt, slot_count = header.take(MAGIC_BYTES), header.take(16), header.take(1)[0]
    check(1 <= slot_count <= 64, "the root has no slot, or too many")
    slots = [(header.take(16), header.take(48)) for _ in range(slot_count)]
    root_salt = header.take(16)
    check(hashlib.sha256(root[: header.at]).digest()[:16] == header.take(16), "the root's checksum is wrong")
    if isinstance(secret, str):
        stretched = hash_secret_raw(unicodedata.normalize("NFC", secret).encode(), lock_salt, 3, 65536, 1, 32, Type.ID, 0x13)
        slot_key = derive(stretched, lock_salt, "passphrase slot")
    else:
        slot_key = derive(secret, lock_salt, "key slot")
    for salt, wrapped in slots:
        try:
            master = unseal(derive(slot_key, salt, "wrap"), 0, wrapped)
        except InvalidTag:
            continue
        return master, Cursor(unseal(derive(master, root_salt, "root"), 0, root[header.at :], root[: header.at]))
    refuse("WRONG_SECRET", "this secret does not open the database")


def fragments_in(contents: Cursor) -> Iterator[tuple[bytes, Fragment]]:
    while contents.more() and contents.data[contents.at]:
        key, number, (length, last) = contents.blob(), contents.take(1)[0], divmod(contents.integer(), 2)
        check(length and 0 < len(key) <= MAX_KEY_BYTES, "a fragment is empty, or its key is too long")
        yield key, (number, bool(last), contents.take(length))
    contents.padding()


def records_of(fragments: list[Fragment]) -> list[bytes]:
    fragments.sort()
    whole = all(fragment[:2] == (at, at == len(fragments) - 1) for at, fragment in enumerate(fragments))
    check(whole, "a key's fragments are missing or repeated")
    return list(Cursor(b"".join(data for _, _, data in fragments)).until_end(Cursor.blob))


class Database:
    """The root and the layers: everything below the meaning of a record."""

    def __init__(self, place: str, secret: Secret) -> None:
        self.place = place
        master, body = open_root(fetch(place, "root.veil", MAX_ROOT_BYTES + 1), secret)
        number = body.integer
        # Only writers and devices need the fields up to the settings.
        body.take(16), number(), number(), number(), body.counted(lambda: (body.take(16), number())), number()
        check(body.counted(lambda: (body.take(16), number(), number())), "the root has no receipt")
        body.counted(lambda: body.take(32)), [number() for _ in range(8)]
        f, n, size, d, shared, layout, *_figures = [number() for _ in range(12)]
        self.layers, stash_length = body.counted(lambda: body.take(16)), number()
        self.columns, indexes = body.counted(body.text), body.counted(lambda: (number(), number()))
        _, self.pending = number(), list(Cursor(body.blob()).until_end(read_change))
        body.padding()

        self.fanout, self.buckets, self.degree, self.packed = f, n, d, layout == 1
        self.cell_count, self.cell_sizes = n + n * d // 2, (size - d * shared, shared)
        check(1 <= f <= min(n, 64) and d <= min(n - 1, 32) and f * (1 + d) <= 255 and n * d % 2 == 0, "impossible shape")
        check(max(1, d * shared) <= size <= 2**28 and self.cell_count <= 2**28 and (d == 0) == (shared == 0), "impossible shape")
        check(layout < 2 and self.layers, "the layout is unknown, or there is no layer")
        check(all(column < len(self.columns) and kind <= PREFIX for column, kind in indexes), "an index is unknown")
        self.indexes = [(self.columns[column], kind) for column, kind in indexes]
        check(all((change.kind >= INSERT_ROWS) == bool(indexes) for change in self.pending), "a change is of the wrong kind")

        self.map_key = derive(master, self.layers[0], "map")
        self.layer_keys = [derive(master, layer, "layer") for layer in self.layers]
        sealed = self.whole(f"{self.layers[-1].hex()}/stash.veil", stash_length, b"s")[MAGIC_BYTES:]
        stash = Cursor(unseal(self.layer_keys[-1], 2**64 - 1, sealed))
        later = [[end - 1 for end in accumulate(gap + 1 for gap in gaps)] for gaps in stash.counted(lambda: stash.counted(stash.integer))]
        self.cell_lists: list[Sequence[int]] = [range(self.cell_count), *later]
        check(len(self.cell_lists) == len(self.layers), "cell lists do not match the layers")
        check(all(cell < self.cell_count for cells in later for cell in cells), "a listed cell does not exist")
        self.stash = list(fragments_in(stash))

    def whole(self, name: str, length: int, kind: bytes) -> bytes:
        data = fetch(self.place, name, length + 1) or b""
        check(len(data) == length and data.startswith(magic(kind)), f"{name} is missing, or has the wrong length or magic")
        return data

    def cells_of(self, key: bytes) -> list[int]:
        n, d = self.buckets, self.degree
        words = b"".join(hmac.digest(self.map_key, bytes([block]) + key, "sha256") for block in range((self.fanout + 3) // 4))
        taken: list[int] = []
        for i in range(self.fanout):
            bucket = int.from_bytes(words[8 * i : 8 * i + 8], "big") % (n - i)
            for earlier in sorted(taken):
                bucket += earlier <= bucket
            taken.append(bucket)
        ring = [s * n + (b - back) % n for b in taken for s in range(1, d // 2 + 1) for back in (0, s)]
        across = [(d // 2 + 1) * n + b % (n // 2) for b in taken if d % 2]
        return sorted(taken + ring + across)

    def stored_size(self, cell: int) -> int:
        return self.cell_sizes[cell >= self.buckets] + TAG_BYTES

    def address(self, cell: int) -> Address:
        for layer, cells in reversed(list(enumerate(self.cell_lists))):
            position = bisect_left(cells, cell)
            if position < len(cells) and cells[position] == cell:
                break
        folder, size = self.layers[layer].hex(), self.stored_size(cell)
        if not self.packed:
            return layer, f"{folder}/{cell}.veil", MAGIC_BYTES, MAGIC_BYTES + size
        count, first_group = bisect_left(cells, self.buckets), 0
        if cell >= self.buckets:
            first_group = -(-count // max(1, PACK_BYTES // self.stored_size(0)))
            position, count = position - count, len(cells) - count
        full = max(1, PACK_BYTES // size)
        group, place = divmod(position, full)
        length = MAGIC_BYTES + min(full, count - group * full) * size
        return layer, f"{folder}/p{first_group + group}.veil", MAGIC_BYTES + place * size, length

    def open_cell(self, cell: int, layer: int, stored: bytes) -> list[tuple[bytes, Fragment]]:
        return list(fragments_in(Cursor(unseal(self.layer_keys[layer], cell, stored))))

    def lookup(self, key: bytes) -> list[bytes]:
        def download(cell: int) -> tuple[int, int, bytes]:
            layer, name, offset, length = self.address(cell)
            if not self.packed:
                return cell, layer, self.whole(name, length, b"c")[offset:]
            stored = fetch(self.place, name, self.stored_size(cell), offset) or b""
            check(len(stored) == self.stored_size(cell), f"{name} is missing or too short")
            return cell, layer, stored

        cells = self.cells_of(key)
        with ThreadPoolExecutor(min(len(cells), 16)) as pool:
            replies = [pool.submit(download, cell) for cell in cells]
        opened = {cell: self.open_cell(cell, layer, stored) for cell, layer, stored in (reply.result() for reply in replies)}
        return records_of([fragment for part in (*opened.values(), self.stash) for owner, fragment in part if owner == key])

    def scan(self) -> dict[bytes, list[bytes]]:
        objects: dict[tuple[int, str, int], list[tuple[int, int]]] = defaultdict(list)
        for cell in range(self.cell_count):
            layer, name, offset, length = self.address(cell)
            objects[layer, name, length].append((cell, offset))
        fragments: dict[bytes, list[Fragment]] = defaultdict(list)
        for (layer, name, length), cells in objects.items():
            data = self.whole(name, length, b"c")
            for cell, offset in cells:
                for key, fragment in self.open_cell(cell, layer, data[offset : offset + self.stored_size(cell)]):
                    fragments[key].append(fragment)
        for key, fragment in self.stash:
            fragments[key].append(fragment)
        return {key: records_of(fragments.pop(key)) for key in list(fragments)}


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
    return (sign, digits.lstrip("0"), int(power) + len(whole) - len(digits)) if digits else ("", "", 0)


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
    check(b"\n" not in data and b"\r" not in data and data == data.strip(), "JSON has a line break, or space around it")
    try:
        return kind, EXACT_JSON.decode(data.decode())
    except ExponentTooLarge:
        SPELLED_JSON.decode(data.decode())  # the rest must be JSON too
        return kind, data


def read_datum(data: bytes) -> Datum:
    datum = Cursor(data).take(1)[0], data[1:]
    meaning(datum)
    return datum


def read_row(fields: Cursor, columns: list[str], term: bytes = b"") -> Row:
    row: Row = {}
    for column in columns:
        if not fields.more():
            break
        tag, row[column] = fields.integer(), None
        check(tag != 1 or term, "a field stands for a term where there is none")
        if tag:
            row[column] = field = (STRING, term) if tag == 1 else (JSON, fields.blob()) if tag == 2 else (STRING, fields.take(tag - 3))
            meaning(field)
    check(not fields.more(), "a row has more fields than columns")
    return row


@dataclass
class Change:
    kind: int
    subject: bytes  # the key, or the column
    value: bytes  # the record, or the search
    names: list[str]
    rows: list[bytes]


def read_change(source: Cursor) -> Change:
    kind = source.take(1)[0]
    check(ADD <= kind <= DELETE_ROWS, "a pending change has an unknown kind")
    subject = source.blob() if kind != INSERT_ROWS else b""
    value = source.blob() if kind in (ADD, REMOVE_VALUE, DELETE_ROWS) else b""
    names, rows = (source.counted(source.text), source.blob()) if kind >= INSERT_ROWS else ([], b"")
    return Change(kind, subject, value, names, list(Cursor(rows).until_end(lambda row: row.take(int.from_bytes(row.take(4), "little")))))


@cache
def warn_of_unicode_version() -> None:
    print(f"warning: this Python's Unicode {unicodedata.unidata_version} lacks a character, so a match may be missed", file=sys.stderr)


def nfc(text: str) -> str:
    if not text.isascii() and any(unicodedata.category(character) == "Cn" for character in text):
        warn_of_unicode_version()
    return unicodedata.normalize("NFC", text)


def fold(text: str) -> str:
    text = nfc(text.strip(WHITE_SPACE))
    # One character at a time, because lower() of a whole string treats a final sigma specially.
    return nfc(CASED.sub(lambda found: "".join(map(str.lower, found[0].lower().upper())), text))


def terms(kind: int, text: str) -> list[str]:
    text = nfc(text) if kind == EXACT else fold(text)
    if kind == PREFIX:
        return [text[:3]] if len(text) >= 3 else []
    return [term for term in (SEPARATORS.split(text) if kind == WORDS else [text]) if term]


def matcher(column: str, kind: int, search: str) -> Callable[[Row], bool]:
    wanted, start = set(terms(kind, search)), fold(search) if kind == PREFIX else ""

    def matches(row: Row) -> bool:
        field = row.get(column) or (JSON, b"null")
        text = "" if field == (JSON, b"null") else field[1].decode()
        return bool(wanted) and wanted <= set(terms(kind, text)) and (kind != PREFIX or fold(text).startswith(start))

    return matches


def as_json(datum: Datum) -> str:
    kind, data = datum
    return data.decode() if kind == JSON else json.dumps(data.hex() if kind == RAW else data.decode(), ensure_ascii=False)


def json_line(members: Iterable[tuple[str, Optional[Datum]]]) -> str:
    return "{" + ",".join(f"{json.dumps(name, ensure_ascii=False)}:{as_json(datum)}" for name, datum in members if datum) + "}\n"


def multimap_lines(db: Database, only: Optional[bytes]) -> Iterator[str]:
    runs = db.scan() if only is None else {only: db.lookup(only)}
    for change in (change for change in db.pending if only in (None, change.subject)):
        records = runs.setdefault(change.subject, [])
        if change.kind == ADD:
            records.append(change.value)
        elif change.kind == REMOVE_KEY:
            records.clear()
        else:
            unwanted = meaning(read_datum(change.value))
            records[:] = [record for record in records if meaning(read_datum(record)) != unwanted]
    for key in sorted(runs):
        check(key[:1] in (b"\0", b"\1"), "a key has an unknown type")
        for record in runs[key]:
            entry = {"key": read_datum(key), "value": read_datum(record)}
            yield json_line((name + "Hex" * (datum[0] == RAW), datum) for name, datum in entry.items())


def table_rows(db: Database, runs: dict[bytes, list[bytes]]) -> list[Row]:
    """The rows of these keys and all pending ones, less those deleted, in the order they were added."""
    numbered: dict[int, Row] = {}
    for key, records in runs.items():
        check(key[0] <= len(db.indexes), "a key is of an unknown index")
        for record in map(Cursor, records):
            numbered.setdefault(record.integer(), read_row(record, db.columns, key[1:] if key[0] else b""))
    rows, kinds = [numbered[number] for number in sorted(numbered)], dict(reversed(db.indexes))
    for change in db.pending:
        if change.kind == INSERT_ROWS:
            rows += [read_row(Cursor(row), db.columns) for row in change.rows]
            continue
        column = change.subject.decode()
        check(column in kinds, "a pending change searches a column without an index")
        found = matcher(column, kinds[column], change.value.decode())
        where = [(name, field and meaning(field)) for row in change.rows for name, field in read_row(Cursor(row), change.names).items()]
        rows = [row for row in rows if not (found(row) and all(((field := row.get(name)) and meaning(field)) == wanted for name, wanted in where))]
    return rows


def lines(db: Database, value: Optional[str], by: Optional[str], is_hex: bool) -> list[str]:
    """The whole answer, so that nothing is printed unless all of it is sound."""
    if not db.indexes:
        if by is not None:
            refuse("BAD_INPUT", "this database is a multimap, which has no columns: leave out --by")
        if value is not None and is_hex and not re.fullmatch(r"(?:[0-9a-fA-F]{2})*", value):
            refuse("BAD_INPUT", "with --hex the key must be pairs of hex digits")
        return list(multimap_lines(db, None if value is None else b"\0" + bytes.fromhex(value) if is_hex else b"\1" + nfc(value).encode()))
    if value is None:
        return [json_line(row.items()) for row in table_rows(db, db.scan())]
    names = [column for column, _ in db.indexes]
    if is_hex or by not in (None, *names):
        refuse("BAD_INPUT", f"this table is searched for text, --by one of {json.dumps(names, ensure_ascii=False)}")
    position = 0 if by is None else names.index(by)
    column, kind = db.indexes[position]
    if not terms(kind, value):
        refuse("BAD_INPUT", "the search needs " + {WORDS: "a word", PREFIX: "3 characters"}.get(kind, "some text"))
    key = bytes([position + 1]) + max((term.encode() for term in reversed(terms(kind, value))), key=len)
    return [json_line(row.items()) for row in filter(matcher(column, kind, value), table_rows(db, {key: db.lookup(key)}))]


def read_secret(key_file: Optional[str]) -> Secret:
    if key_file is not None:
        with open(key_file, "rb") as file:
            digits = file.read(4096).strip()
        if not re.fullmatch(rb"[0-9a-fA-F]{64}", digits):
            refuse("BAD_INPUT", "a key file must hold 64 hex digits")
        return bytes.fromhex(digits.decode())
    if not os.environ.get("VEIL_PASSPHRASE") and not sys.stdin.isatty():
        refuse("BAD_INPUT", "no secret: set VEIL_PASSPHRASE, use --key-file, or run this on a terminal")
    return os.environ.get("VEIL_PASSPHRASE") or getpass.getpass("Passphrase: ")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    export = commands.add_parser("export", help="print every row or entry")
    get = commands.add_parser("get", help="print what one lookup finds")
    for command in (export, get):
        command.add_argument("db", metavar="DB", help="a folder, or an http(s) URL")
        command.add_argument("--key-file", metavar="FILE", help="a file that holds a raw key")
    export.set_defaults(value=None, by=None, hex=False)
    get.add_argument("value", metavar="VALUE", help="a multimap's key, or what to search a table for")
    get.add_argument("--by", metavar="COLUMN", help="the column to search; the first indexed one by default")
    get.add_argument("--hex", action="store_true", help="VALUE is a key of bytes, in hex")
    args = parser.parse_args()
    try:
        try:
            if re.match(r"(?i)(?!https?:)\w+://|https?://([^/]*@|.*[?#])", args.db):
                refuse("BAD_INPUT", "DB must be a folder, or an http(s) URL without a password, ? or #")
            answer = lines(Database(args.db, read_secret(args.key_file)), args.value, args.by, args.hex)
        except InvalidTag:
            check(False, "a sealed part was altered")
        except (UnicodeDecodeError, json.JSONDecodeError):
            check(False, "text is not UTF-8, or JSON is not JSON")
        except RecursionError:
            refuse("TOO_LARGE", "a value is nested too deeply for Python")
        except (OSError, EOFError, UnicodeEncodeError) as error:
            refuse("BAD_INPUT", str(error) if isinstance(error, OSError) else "the secret or search is not valid text")
        sys.stdout.buffer.writelines(line.encode() for line in answer)
        sys.stdout.buffer.flush()
    except Refused as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except BrokenPipeError:
        # Python would report the closed pipe again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


if __name__ == "__main__":
    sys.exit(main())
