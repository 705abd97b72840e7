"""Buckets and cells: which of them a key has."""

from __future__ import annotations

import hmac
from dataclasses import dataclass

from .notation import TAG_BYTES


@dataclass
class Shape:
    fanout: int
    buckets: int
    bucket_size: int
    degree: int
    shared_size: int

    def is_possible(self) -> bool:
        return (
            1 <= self.fanout <= min(self.buckets, 64)
            and self.degree <= min(self.buckets - 1, 32)
            and self.fanout * (1 + self.degree) <= 255
            and self.buckets * self.degree % 2 == 0
            and max(1, self.degree * self.shared_size) <= self.bucket_size <= 2**28
            and self.cell_count() <= 2**28
            and (self.degree == 0) == (self.shared_size == 0)
        )

    def cell_count(self) -> int:
        return self.buckets + self.buckets * self.degree // 2

    def stored_size(self, cell: int) -> int:
        if cell >= self.buckets:
            return self.shared_size + TAG_BYTES
        return self.bucket_size - self.degree * self.shared_size + TAG_BYTES

    def buckets_of(self, map_key: bytes, key: bytes) -> list[int]:
        blocks = range((self.fanout + 3) // 4)
        words = b"".join(hmac.digest(map_key, bytes([block]) + key, "sha256") for block in blocks)
        taken: list[int] = []
        for i in range(self.fanout):
            bucket = int.from_bytes(words[8 * i : 8 * i + 8], "big") % (self.buckets - i)
            for earlier in sorted(taken):
                bucket += earlier <= bucket
            taken.append(bucket)
        return taken

    def cells_in(self, bucket: int) -> list[int]:
        n = self.buckets
        cells = [bucket]
        for step in range(1, self.degree // 2 + 1):
            cells += [step * n + bucket, step * n + (bucket - step) % n]
        if self.degree % 2:
            cells.append((self.degree // 2 + 1) * n + bucket % (n // 2))
        return cells

    def cells_of(self, map_key: bytes, key: bytes) -> list[int]:
        buckets = self.buckets_of(map_key, key)
        return sorted(cell for bucket in buckets for cell in self.cells_in(bucket))
