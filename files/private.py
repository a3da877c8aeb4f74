"""Files that only their owner may read."""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

from files.errors import InputError


def read_private(path: Path, limit_bytes: int) -> bytes:
    try:
        # Without O_NONBLOCK, a named pipe in the file's place would hang the caller.
        with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
            mode = os.fstat(file.fileno()).st_mode
            if not stat.S_ISREG(mode):
                raise InputError(f"{path}: not an ordinary file")
            if mode & (stat.S_IRWXG | stat.S_IRWXO):
                raise InputError(f"{path}: other users have access to this secret; run: chmod 600 {path}")
            content = file.read(limit_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(content) > limit_bytes:
        raise InputError(f"{path}: larger than the limit of {limit_bytes} bytes")
    return content


def write_private(path: Path, content: bytes) -> None:
    """A reader sees the old content or the new, and the new is never open to others."""
    descriptor, scratch = tempfile.mkstemp(dir=path.parent, prefix=".", suffix=".part")
    try:
        with os.fdopen(descriptor, "wb") as file:
            if os.geteuid() == 0:
                # After `sudo`, a daemon that could not read the new file would go on with a revoked key or user.
                owner = path.parent.stat()
                with suppress(OSError):
                    os.fchown(descriptor, owner.st_uid, owner.st_gid)
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        Path(scratch).replace(path)
    finally:
        Path(scratch).unlink(missing_ok=True)
    # Otherwise a power cut could bring a revoked key or a removed user back.
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
