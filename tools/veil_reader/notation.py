"""The types and functions of the format page's notation."""

from __future__ import annotations

from typing import Any, Callable, Iterator, Sequence, TypeVar

from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

from .errors import check

T = TypeVar("T")
MAGIC_BYTES = 8
TAG_BYTES = 16


def magic(kind: bytes, version: int) -> bytes:
    return b"VEIL" + kind + b"\0" + version.to_bytes(2, "big")


def size_class(length: int) -> int:
    return max(4096, 1 << (length - 1).bit_length())


def ascends(items: Sequence[Any]) -> bool:
    return all(item < following for item, following in zip(items, items[1:]))


def derive(key: bytes, salt: bytes, label: str) -> bytes:
    return HKDF(SHA256(), 32, salt, label.encode()).derive(key)


def unseal(key: bytes, nonce: int, sealed: bytes, aad: bytes = b"") -> bytes:
    return AESGCM(key).decrypt(nonce.to_bytes(12, "big"), sealed, aad)


class Cursor:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def more(self) -> bool:
        return self.at < len(self.data)

    def take(self, length: int) -> bytes:
        check(self.at + length <= len(self.data), "a length points past the end")
        self.at += length
        return self.data[self.at - length : self.at]

    def rest(self) -> bytes:
        return self.take(len(self.data) - self.at)

    def integer(self) -> int:
        value = 0
        for shift in range(0, 63, 7):
            byte = self.take(1)[0]
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        check(byte < 0x80, "an integer has more than 9 bytes")
        return value

    def flag(self) -> bool:
        value = self.integer()
        check(value <= 1, "a flag is neither on nor off")
        return bool(value)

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
