"""Follows key files while a daemon runs."""

from collections.abc import Callable, Mapping
from pathlib import Path

from files.errors import InputError
from link.keys.folder import read_keys_of


class KeyWatch:
    """A file that cannot be read keeps its last good keys, and holds up no other. One no longer listed is revoked."""

    def __init__(self, list_paths: Callable[[], Mapping[int, Path]]) -> None:
        self.keys: dict[int, list[bytes]] = {}
        self.problems: list[str] = []
        self._list_paths = list_paths
        self._stamps: dict[int, tuple[int, int, int]] = {}
        self.refresh()
        if self.problems:
            raise InputError(self.problems[0])

    def refresh(self) -> bool:
        """Reads what has changed, and says whether the keys did."""
        try:
            paths = self._list_paths()
        except InputError as error:
            self.problems = [str(error)]
            return False
        keys = {address: secrets for address, secrets in self.keys.items() if address in paths}
        problems = []
        for address, path in paths.items():
            try:
                status = path.stat()
                stamp = (status.st_ino, status.st_ctime_ns, status.st_size)
                if address not in keys or stamp != self._stamps[address]:
                    keys[address] = read_keys_of(address, path).secrets
                    self._stamps[address] = stamp
            except InputError as error:
                problems.append(str(error))
            except OSError as error:
                problems.append(f"{path}: {error.strerror}")
        changed = keys != self.keys
        self.keys, self.problems = keys, problems
        return changed
