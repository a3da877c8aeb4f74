"""Keeps a user's text as text: in a message, on a terminal and in a spreadsheet."""

import re

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def printable(text: str) -> str:
    """One line, with control characters replaced, so that it cannot steer a terminal."""
    return printable_lines(" ".join(text.split()))


def printable_lines(text: str) -> str:
    """As `printable`, for text that is laid out: its spaces and line feeds stay."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "?" for letter in text)


def quoted(text: str, longest: int = 60) -> str:
    """A value as a message shows it."""
    return f'"{printable(text[:longest])}{"..." if len(text) > longest else ""}"'


def safe_cell(value: object) -> str:
    """A CSV cell that a spreadsheet will not run as a formula. Numbers, negative ones too, stay numbers."""
    text = "" if value is None else str(value)
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky and not _PLAIN_NUMBER.fullmatch(text) else text
