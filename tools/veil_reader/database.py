"""The objects of a database: from a stored key to its records, whatever they mean."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Sequence

from .changes import read_changes
from .dictionary import expand
from .errors import check
from .fragments import Fragment, fragments_in, run_of
from .host import PACK_BYTES, fetch, fetch_whole
from .notation import MAGIC_BYTES, TAG_BYTES, Cursor, derive, magic, size_class, unseal
from .root import FILES, MAX_ROOT_BYTES, Segment, open_root
from .slots import Secret
from .stash import Stash, read_stash

STASH_NONCE = 2**64 - 1
REQUESTS_AT_ONCE = 16


class Record(NamedTuple):
    row_number: int  # 0 in a multimap
    content: bytes


class Address(NamedTuple):
    cell: int
    layer: int
    name: str
    offset: int
    object_size: int


class Database:
    def __init__(self, place: str, secret: Secret) -> None:
        self.place = place
        self.root = open_root(fetch(place, "root.veil", MAX_ROOT_BYTES + 1), secret)
        self.shape = self.root.shape
        self.catalog = self.root.catalog
        master_key = self.root.master_key
        self.map_key = derive(master_key, self.root.layers[0], "veil 1 map")
        self.layer_keys = [derive(master_key, layer, "veil 1 layer") for layer in self.root.layers]
        self.stash = self.fetch_stash()
        self.cell_lists: list[Sequence[int]] = [
            range(self.shape.cell_count()),
            *self.stash.later_cells,
        ]
        older_changes = b"".join(map(self.fetch_segment, self.root.segments))
        self.pending = read_changes(
            older_changes + self.root.newest_changes, self.catalog, self.root.version
        )

    def lookup(self, key: bytes) -> bytes:
        """One key's run."""
        addresses = [self.address(cell) for cell in self.shape.cells_of(self.map_key, key)]
        # Every request is made, whatever becomes of the others.
        with ThreadPoolExecutor(min(len(addresses), REQUESTS_AT_ONCE)) as pool:
            replies = [pool.submit(self.fetch_cell, address) for address in addresses]
        # A cell that was requested twice is used once.
        cells = {
            address.cell: self.open_cell(address, reply.result())
            for address, reply in zip(addresses, replies)
        }
        fragments = [
            fragment for cell in cells.values() for fragment in cell if fragment.key == key
        ]
        if key in self.stash.fragments:
            fragments.append(self.stash.fragments[key])
        return run_of(fragments)

    def scan(self) -> dict[bytes, bytes]:
        """Every key's run."""
        objects: dict[str, list[Address]] = defaultdict(list)
        for address in map(self.address, range(self.shape.cell_count())):
            objects[address.name].append(address)
        fragments: dict[bytes, list[Fragment]] = defaultdict(list)
        for name, addresses in objects.items():
            data = fetch_whole(self.place, name, addresses[0].object_size, magic(b"c", 1))
            for address in addresses:
                end = address.offset + self.shape.stored_size(address.cell)
                for fragment in self.open_cell(address, data[address.offset : end]):
                    fragments[fragment.key].append(fragment)
        for key, fragment in self.stash.fragments.items():
            fragments[key].append(fragment)
        return {key: run_of(fragments.pop(key)) for key in list(fragments)}

    def fetch_stash(self) -> Stash:
        name = f"{self.root.layers[-1].hex()}/stash.veil"
        data = fetch_whole(
            self.place, name, self.root.stash_object_size, magic(b"s", self.root.version)
        )
        return read_stash(
            Cursor(unseal(self.layer_keys[-1], STASH_NONCE, data[MAGIC_BYTES:])), self.root
        )

    def fetch_segment(self, segment: Segment) -> bytes:
        size = MAGIC_BYTES + size_class(segment.length) + TAG_BYTES
        data = fetch_whole(self.place, f"{segment.id.hex()}/changes.veil", size, magic(b"g", 2))
        key = derive(self.root.master_key, segment.id, "veil 2 segment")
        padded = Cursor(unseal(key, 0, data[MAGIC_BYTES:]))
        changes = padded.take(segment.length)
        padded.padding()
        return changes

    def address(self, cell: int) -> Address:
        for layer, cells in reversed(list(enumerate(self.cell_lists))):
            position = bisect_left(cells, cell)
            if position < len(cells) and cells[position] == cell:
                break
        folder = self.root.layers[layer].hex()
        size = self.shape.stored_size(cell)
        if self.root.layout == FILES:
            return Address(cell, layer, f"{folder}/{cell}.veil", MAGIC_BYTES, MAGIC_BYTES + size)

        # Private and shared cells are packed apart.
        count = bisect_left(cells, self.shape.buckets)
        first_group = 0
        if cell >= self.shape.buckets:
            first_group = -(-count // self.cells_per_pack(0))
            position -= count
            count = len(cells) - count
        full = self.cells_per_pack(cell)
        group, place = divmod(position, full)
        name = f"{folder}/p{first_group + group}.veil"
        object_size = MAGIC_BYTES + min(full, count - group * full) * size
        return Address(cell, layer, name, MAGIC_BYTES + place * size, object_size)

    def cells_per_pack(self, cell: int) -> int:
        return max(1, PACK_BYTES // self.shape.stored_size(cell))

    def fetch_cell(self, address: Address) -> bytes:
        if self.root.layout == FILES:
            return fetch_whole(self.place, address.name, address.object_size, magic(b"c", 1))[
                MAGIC_BYTES:
            ]
        size = self.shape.stored_size(address.cell)
        stored = fetch(self.place, address.name, size, address.offset) or b""
        check(len(stored) == size, f"{address.name} is missing or too short")
        return stored

    def open_cell(self, address: Address, stored: bytes) -> list[Fragment]:
        contents = unseal(self.layer_keys[address.layer], address.cell, stored)
        return list(fragments_in(Cursor(contents)))

    def records_in(self, run: bytes) -> list[Record]:
        return list(Cursor(run).until_end(self.read_record))

    def read_record(self, run: Cursor) -> Record:
        length = run.integer()
        is_compressed = 0
        if self.root.version > 1:
            length, is_compressed = divmod(length, 2)
        body = Cursor(run.take(length))
        row_number = body.integer() if self.catalog.is_table() else 0
        content = body.rest()
        return Record(
            row_number, expand(content, self.stash.dictionary) if is_compressed else content
        )
