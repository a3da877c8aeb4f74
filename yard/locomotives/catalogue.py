"""The built-in locomotive types, and those that a user describes in a file."""

from pathlib import Path

from files.documents import read_toml
from files.errors import InputError
from files.quoting import quoted
from yard.locomotives.model import LocomotiveType

BUILT_IN_TYPES = ("tem2", "chme3", "tem7a")
SIZE_LIMIT_BYTES = 100_000


def load_locomotive_type(name_or_path: str | Path) -> LocomotiveType:
    """A built-in type by its name in any case, or else a TOML file."""
    text = str(name_or_path)
    if isinstance(name_or_path, str) and text.lower() in BUILT_IN_TYPES:
        path = Path(__file__).with_name(f"{text.lower()}.toml")
    else:
        path = Path(name_or_path)
        if not path.suffix and len(path.parts) <= 1 and not (text and len(text) < 200 and path.exists()):
            raise InputError(f"unknown locomotive type {quoted(text)}: use {', '.join(BUILT_IN_TYPES)} or a TOML file")
    return read_toml(path, LocomotiveType, limit_bytes=SIZE_LIMIT_BYTES)
