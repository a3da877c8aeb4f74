"""Reads a user's file within a size limit, and writes one so that it is never left half done."""

import gzip
import io
import os
import secrets
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from files.errors import InputError
from files.quoting import quoted

MEGABYTE = 1_000_000
GZIP_START = b"\x1f\x8b"
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """The file's content, unpacked if it is gzip. The limit holds both before and after unpacking."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder, not a file") from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except ValueError:
        raise InputError(f"{quoted(str(path))}: no file can have this name") from None
    return unpack(data, str(path), limit_bytes)


def unpack(data: bytes, name: str, limit_bytes: int) -> bytes:
    """Does for bytes already in memory, such as an upload, what `read_bytes` does for a file."""
    if len(data) > limit_bytes:
        raise too_large(name, limit_bytes)
    if not data.startswith(GZIP_START):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            unpacked = file.read(limit_bytes + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name}: the gzip data is damaged or cut short") from None
    if len(unpacked) > limit_bytes:
        raise too_large(name, limit_bytes, unpacked=True)
    return unpacked


def too_large(name: str, limit_bytes: int, *, unpacked: bool = False) -> InputError:
    state = " once unpacked" if unpacked else ""
    return InputError(f"{name}: larger than the limit of {limit_bytes / MEGABYTE:g} MB{state}")


def check_output(output: Path, *inputs: Path | None) -> None:
    """Refuses, before any work is done, an output that cannot be written or that would replace an input.

    A command's other outputs count as inputs here, though they do not exist yet.
    """
    if output.is_dir():
        raise InputError(f"{output}: this is a folder; name a file to write")
    if not output.parent.is_dir():
        raise InputError(f"{output}: the folder {output.parent} does not exist")
    for source in filter(None, inputs):
        if source.exists() and output.exists():
            if output.samefile(source):
                raise InputError(f"{output}: this is also an input; name another file to write")
        elif source.name == output.name and source.parent.is_dir() and source.parent.samefile(output.parent):
            raise InputError(f"{output}: this is named twice; each output needs a file of its own")


def check_plot(output: Path, *inputs: Path | None) -> None:
    """As `check_output`, for a picture, whose suffix gives its format."""
    check_output(output, *inputs)
    if output.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"{output}: the name of a plot must end in {', '.join(_PLOT_SUFFIXES)}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch path with the same suffix, which takes the place of `path` if the block ends well."""
    check_output(path)
    if path.exists() and not path.is_file():
        yield path  # A pipe or a device, such as /dev/stdout, can only be written in place.
        return
    target = path.resolve()
    scratch = target.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        scratch.touch(exist_ok=False)
        if target.exists():
            scratch.chmod(target.stat().st_mode & 0o777 | 0o600)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Text is written as UTF-8."""
    with replacing(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
