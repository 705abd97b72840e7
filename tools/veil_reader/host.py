"""Fetching objects from a folder or a web host."""

from __future__ import annotations

import http.client
import io
import os
import re
import urllib.error
import urllib.request
from typing import Optional

from .errors import check, refuse
from .notation import MAGIC_BYTES

PACK_BYTES = 4 << 20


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
        request = urllib.request.Request(f"{place.rstrip('/')}/{name}", headers=headers)
        with urllib.request.urlopen(request, timeout=60) as reply:
            if reply.headers.get("Content-Encoding", "identity") != "identity":
                refuse(
                    "UNSUPPORTED",
                    f"the host compresses {name}; copy the database to a folder and read that",
                )
            # A host that ignores Range is read to the end, or it would see where the cell lies.
            if start is not None and reply.status != 206:
                return read_up_to(reply, MAGIC_BYTES + max(PACK_BYTES, limit))[
                    start : start + limit
                ]
            return read_up_to(reply, limit)
    except urllib.error.HTTPError as error:
        # S3 answers 403 for a missing object unless the caller may list.
        if error.code in (403, 404, 410, 416):
            return None
        refuse(
            "DENIED" if error.code == 401 else "NETWORK",
            f"the host answered {error.code} for {name}",
        )
    except (OSError, http.client.HTTPException, ValueError) as error:
        refuse("NETWORK", f"cannot fetch {name}: {error}")


def read_up_to(source: io.BufferedIOBase, limit: int) -> bytes:
    parts = []
    while limit and (part := source.read(min(limit, PACK_BYTES))):
        parts.append(part)
        limit -= len(part)
    return b"".join(parts)


def fetch_whole(place: str, name: str, length: int, magic: bytes) -> bytes:
    """An object whose length and magic are known."""
    data = fetch(place, name, length + 1) or b""
    is_sound = len(data) == length and data.startswith(magic)
    check(is_sound, f"{name} is missing, or has the wrong length or magic")
    return data
