#!/usr/bin/env python3
"""Prints the contents of a Veil database as JSON Lines, using none of Veil's code.

Needs Python 3.10 and `pip install cryptography argon2-cffi pyhpke`. The secret comes from --key-file,
VEIL_PASSPHRASE or a prompt. docs/format.md describes the bytes and has examples.
"""

from __future__ import annotations

import argparse
import getpass
import json
import os
import re
import sys
from typing import Optional

from cryptography.exceptions import InvalidTag

from veil_reader import multimap, table
from veil_reader.catalog import SORT_TYPES
from veil_reader.database import Database
from veil_reader.datums import json_line
from veil_reader.errors import Refused, damaged, refuse
from veil_reader.slots import Secret
from veil_reader.search.sort_terms import sort_terms
from veil_reader.search.values import Value
from veil_reader.search.words import stored_parts_of, word_terms
from veil_reader.terms import nfc


def export(db: Database) -> list[str]:
    if db.catalog.is_table():
        return [json_line(row.items()) for row in table.export(db)]
    return list(multimap.export(db))


def get_entries(db: Database, args: argparse.Namespace) -> list[str]:
    if args.by is not None:
        refuse("BAD_INPUT", "this database is a multimap, which has no columns: leave out --by")
    if args.hex and not re.fullmatch(r"(?:[0-9a-fA-F]{2})*", args.value):
        refuse("BAD_INPUT", "with --hex the key must be pairs of hex digits")
    key = b"\0" + bytes.fromhex(args.value) if args.hex else b"\1" + nfc(args.value).encode()
    return list(multimap.get(db, key))


def get_rows(db: Database, args: argparse.Namespace) -> list[str]:
    columns = [index.name for index in db.catalog.indexes]
    if not columns:
        refuse("BAD_INPUT", "this table has no index: use search")
    index = db.catalog.index_on(columns[0] if args.by is None else args.by)
    if args.hex or index is None:
        choices = json.dumps(columns, ensure_ascii=False)
        refuse("BAD_INPUT", f"this table is searched for text, --by one of {choices}")
    return [json_line(row.items()) for row in table.find(db, index, args.value)]


def terms_in_hex(text: str, sort_type: Optional[str]) -> list[str]:
    terms = sort_terms([Value(text)], sort_type) if sort_type else word_terms(stored_parts_of(text))
    return [f"{term.hex()}\n" for term in terms]


def read_secret(key_file: Optional[str]) -> Secret:
    if key_file is not None:
        with open(key_file, "rb") as file:
            digits = file.read(4096).strip()
        if not re.fullmatch(rb"[0-9a-fA-F]{64}", digits):
            refuse("BAD_INPUT", "a key file must hold 64 hex digits")
        return bytes.fromhex(digits.decode())
    if not os.environ.get("VEIL_PASSPHRASE") and not sys.stdin.isatty():
        refuse(
            "BAD_INPUT", "no secret: set VEIL_PASSPHRASE, use --key-file, or run this on a terminal"
        )
    return os.environ.get("VEIL_PASSPHRASE") or getpass.getpass("Passphrase: ")


def run(args: argparse.Namespace) -> list[str]:
    if args.command == "terms":
        return terms_in_hex(args.text, args.sort)
    if re.match(r"(?i)(?!https?:)\w+://|https?://([^/]*@|.*[?#])", args.db):
        refuse("BAD_INPUT", "DB must be a folder, or an http(s) URL without a password, ? or #")
    db = Database(args.db, read_secret(args.key_file))
    if args.command == "export":
        return export(db)
    if args.command == "search":
        return [json_line(row.items()) for row in table.search_words(db, args.text)]
    return get_rows(db, args) if db.catalog.is_table() else get_entries(db, args)


def answer(args: argparse.Namespace) -> list[str]:
    """All the lines, so that nothing is printed unless all of it is sound."""
    try:
        return run(args)
    except InvalidTag:
        damaged("a sealed part was altered")
    except (UnicodeDecodeError, json.JSONDecodeError):
        damaged("text is not UTF-8, or JSON is not JSON")
    except RecursionError:
        refuse("TOO_LARGE", "a value is nested too deeply for Python")
    except OSError as error:
        refuse("BAD_INPUT", str(error))
    except (EOFError, UnicodeEncodeError):
        refuse("BAD_INPUT", "the secret or search is not valid text")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    export = commands.add_parser("export", help="print every row or entry")
    get = commands.add_parser("get", help="print what one lookup finds")
    search = commands.add_parser(
        "search", help="download a table, and print the rows with these words"
    )
    terms = commands.add_parser(
        "terms", help="print in hex what a searchable table files a text under"
    )
    for command in (export, get, search):
        command.add_argument("db", metavar="DB", help="a folder, or an http(s) URL")
        command.add_argument("--key-file", metavar="FILE", help="a file that holds a raw key")
    get.add_argument(
        "value", metavar="VALUE", help="a multimap's key, or what to search a table for"
    )
    get.add_argument(
        "--by", metavar="COLUMN", help="the column to search; the first indexed one by default"
    )
    get.add_argument("--hex", action="store_true", help="VALUE is a key of bytes, in hex")
    search.add_argument("text", metavar="TEXT", help="the beginnings of words, or words in quotes")
    terms.add_argument("text", metavar="TEXT")
    terms.add_argument("--sort", choices=SORT_TYPES, help="print its sort term, not its words")
    return parser.parse_args()


def main() -> int:
    try:
        lines = answer(parse_arguments())
        sys.stdout.buffer.writelines(line.encode() for line in lines)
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
