"""Reads and writes yard files, and tells whether two computers hold the same one."""

import hashlib
import json
from pathlib import Path

from files.disk import MEGABYTE, write_atomically
from files.documents import parse_json, validate
from files.text import read_text
from yard.checks.whole import check_yard
from yard.model import Yard

YARD_LIMIT_BYTES = 32 * MEGABYTE


def load_yard(path: Path | str) -> Yard:
    """Raises InputError for all that `mals yard check` refuses."""
    # No code page is guessed: two computers must read the same names.
    text = read_text(Path(path), YARD_LIMIT_BYTES, "utf-8")
    yard = validate(parse_json(text, str(path)), str(path), Yard)
    check_yard(yard, str(path))
    return yard


def save_yard(yard: Yard, path: Path) -> None:
    """Writes one element, switch or signal a line, so that a change by hand shows well in a diff."""
    fields = []
    for key, value in yard.model_dump(mode="json").items():
        if isinstance(value, list) and value:
            rows = ",\n".join(f"    {json.dumps(row, ensure_ascii=False)}" for row in value)
            fields.append(f'  "{key}": [\n{rows}\n  ]')
        else:
            fields.append(f'  "{key}": {json.dumps(value, ensure_ascii=False)}')
    write_atomically(path, "{\n" + ",\n".join(fields) + "\n}\n")


def yard_digest(yard: Yard) -> bytes:
    """SHA-256 of the content. Spacing, the order of keys and spelt-out defaults make no difference."""
    content = json.dumps(yard.model_dump(mode="json", exclude_defaults=True), sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(content.encode()).digest()


def yard_check(yard: Yard) -> int:
    """The digest's first 16 bits, which fit in a telegram."""
    return int.from_bytes(yard_digest(yard)[:2], "big")
