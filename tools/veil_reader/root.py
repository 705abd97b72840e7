"""Unlocking the root, and the fields of its body that a reader needs."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from typing import Optional

from .catalog import Catalog, read_catalog
from .errors import check, refuse
from .notation import MAGIC_BYTES, Cursor, derive, magic, unseal
from .shape import Shape
from .slots import Secret, Slot, check_members, open_slot, read_slot, slot_key_of

LATEST_VERSION = 2
MAX_ROOT_BYTES = (64 << 20) + 8192
MAX_SEGMENTS = 32
MAX_SEGMENT_BYTES = 64 << 20
FILES, PACKED = range(2)


@dataclass
class Segment:
    id: bytes
    length: int


@dataclass
class Root:
    version: int
    master_key: bytes
    shape: Shape
    layout: int
    next_row: int
    layers: list[bytes]
    stash_object_size: int
    catalog: Catalog
    segments: list[Segment]
    newest_changes: bytes


def open_root(stored: Optional[bytes], secret: Secret) -> Root:
    if stored is None or len(stored) < MAGIC_BYTES or stored[:6] != magic(b"r", 1)[:6]:
        refuse("NOT_FOUND", "there is no database here, or it is not public")
    header = Cursor(stored)
    version = int.from_bytes(header.take(MAGIC_BYTES)[6:], "big")
    if version > LATEST_VERSION:
        refuse("UNSUPPORTED", f"the database has format version {version}: upgrade this reader")
    check(version and len(stored) <= MAX_ROOT_BYTES, "the root has an impossible version or size")
    lock_salt = header.take(16)
    slot_count = header.take(1)[0]
    check(1 <= slot_count <= 64, "the root has no slot, or too many")
    slots = [read_slot(header, version) for _ in range(slot_count)]
    root_salt = header.take(16)
    checksum = hashlib.sha256(stored[: header.at]).digest()[:16]
    check(header.take(16) == checksum, "the root's checksum is wrong")

    master_key = open_slot(slots, slot_key_of(secret, lock_salt))
    root_key = derive(master_key, root_salt, "veil 1 root")
    body = unseal(root_key, 0, stored[header.at :], aad=stored[: header.at])
    return read_body(Cursor(body), version, master_key, slots)


def read_body(body: Cursor, version: int, master_key: bytes, slots: list[Slot]) -> Root:
    skip_history(body)
    if version == 1:
        body.counted(lambda: body.take(32))  # former device keys
    else:
        body.flag()  # compress
        check_members(body, slots)
    skip_integers(body, 8)  # settings
    shape = Shape(*(body.integer() for _ in range(5)))
    check(shape.is_possible(), "impossible shape")
    layout = body.integer()
    check(layout in (FILES, PACKED), "the layout is unknown")
    skip_integers(body, 5)  # N, B, first stash size, keys, records
    next_row = body.integer()
    layers = body.counted(lambda: body.take(16))
    check(layers, "there is no layer")
    stash_object_size = body.integer()
    catalog = read_catalog(body, version)
    body.integer()  # pending count
    segments = read_segments(body) if version > 1 else []
    newest_changes = body.blob()
    body.padding()
    return Root(
        version,
        master_key,
        shape,
        layout,
        next_row,
        layers,
        stash_object_size,
        catalog,
        segments,
        newest_changes,
    )


def skip_history(body: Cursor) -> None:
    """Only writers and devices need these fields."""
    body.take(16)  # database id
    skip_integers(body, 3)  # commit, created, sweeps
    body.counted(lambda: (body.take(16), body.integer()))  # retired
    body.integer()  # forgotten
    receipts = body.counted(lambda: (body.take(16), body.integer(), body.integer()))
    check(receipts, "the root has no receipt")


def skip_integers(body: Cursor, count: int) -> None:
    for _ in range(count):
        body.integer()


def read_segments(body: Cursor) -> list[Segment]:
    segments = body.counted(lambda: Segment(id=body.take(16), length=body.integer()))
    check(len(segments) <= MAX_SEGMENTS, "there are too many segments")
    check(
        sum(segment.length for segment in segments) <= MAX_SEGMENT_BYTES,
        "the segments are too large",
    )
    return segments
