"""Refusals, each with one of Veil's error codes."""

from __future__ import annotations

from typing import NoReturn


class Refused(Exception):
    """Its text ends in the code."""


def refuse(code: str, why: str) -> NoReturn:
    raise Refused(f"{why} [{code}]")


def damaged(fault: str) -> NoReturn:
    refuse("CORRUPT", f"the database is damaged: {fault}")


def check(sound: object, fault: str) -> None:
    if not sound:
        damaged(fault)
