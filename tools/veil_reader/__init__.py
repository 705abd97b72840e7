"""Reads a Veil database as docs/format.md describes it. The command is read_veil.py."""
