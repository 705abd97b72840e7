"""From a secret to the master key, and the members whose slots those are."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from typing import Optional, Union

from argon2.low_level import Type, hash_secret_raw
from cryptography.exceptions import InvalidTag

from .errors import check, refuse
from .notation import Cursor, derive, unseal

Secret = Union[str, bytes]  # a passphrase, or a raw key

SALTED, PAIRED = range(2)
UNKNOWN, PASSPHRASE, RAW_KEY, PASSKEY = range(4)


@dataclass
class SaltedSlot:
    salt: bytes
    wrapped: bytes


@dataclass
class PairedSlot:
    enc: bytes
    hint: bytes
    wrapped: bytes


Slot = Union[SaltedSlot, PairedSlot]


def read_slot(header: Cursor, version: int) -> Slot:
    slot_type = SALTED if version == 1 else header.take(1)[0]
    check(slot_type in (SALTED, PAIRED), "a slot's type is unknown")
    if slot_type == SALTED:
        return SaltedSlot(header.take(16), header.take(48))
    return PairedSlot(header.take(32), header.take(16), header.take(48))


def slot_key_of(secret: Secret, lock_salt: bytes) -> bytes:
    if isinstance(secret, bytes):
        return derive(secret, lock_salt, "veil 1 key slot")
    passphrase = unicodedata.normalize("NFC", secret).encode()
    stretched = hash_secret_raw(passphrase, lock_salt, 3, 65536, 1, 32, Type.ID, 0x13)
    return derive(stretched, lock_salt, "veil 1 passphrase slot")


def open_slot(slots: list[Slot], slot_key: bytes) -> bytes:
    psk = derive(slot_key, b"", "veil 2 psk")
    master_key = None
    for slot in slots:
        if isinstance(slot, SaltedSlot):
            master_key = unwrap(derive(slot_key, slot.salt, "veil 1 wrap"), slot.wrapped)
            if master_key:
                break
        elif slot.hint == derive(psk, slot.enc, "veil 2 hint")[:16]:
            master_key = open_paired(slot, slot_key, psk)
            break
    return master_key or refuse("WRONG_SECRET", "this secret does not open the database")


def open_paired(slot: PairedSlot, slot_key: bytes, psk: bytes) -> Optional[bytes]:
    try:
        # Imported here, since format 1 can be read without it.
        from pyhpke import AEADId, CipherSuite, KDFId, KEMId
    except ImportError:
        refuse("UNSUPPORTED", "format 2 needs one more package: pip install pyhpke")
    suite = CipherSuite.new(KEMId.DHKEM_X25519_HKDF_SHA256, KDFId.HKDF_SHA256, AEADId.EXPORT_ONLY)
    pair = suite.kem.derive_key_pair(derive(slot_key, b"", "veil 2 key pair"))
    try:
        context = suite.create_recipient_context(
            slot.enc, pair.private_key, info=b"veil 2 slot", psk=psk, psk_id=b"veil 2 psk"
        )
    except ValueError:  # `enc` is a point of low order
        return None
    return unwrap(context.export(b"veil 2 wrap", 32), slot.wrapped)


def unwrap(wrapping_key: bytes, wrapped: bytes) -> Optional[bytes]:
    try:
        return unseal(wrapping_key, 0, wrapped)
    except InvalidTag:
        return None


def check_members(body: Cursor, slots: list[Slot]) -> None:
    check(body.integer() == len(slots), "there is not one member for each slot")
    names = set()
    for slot in slots:
        name = body.text()
        has_control = any(unicodedata.category(character) == "Cc" for character in name)
        check(1 <= len(name.encode()) <= 128 and not has_control, "a member's name is impossible")
        check(name not in names, "two members have one name")
        names.add(name)
        kind = body.integer()
        if isinstance(slot, SaltedSlot):
            check(kind == UNKNOWN, "a member's kind does not fit its slot")
        else:
            check(kind in (PASSPHRASE, RAW_KEY, PASSKEY), "a member's kind does not fit its slot")
            body.take(64)  # public key, psk
