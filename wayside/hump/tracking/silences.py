"""Which devices of one kind have failed. One that comes and goes counts as failed throughout."""

from collections.abc import Iterable

from wayside.hump.tuning.retarders import AUDIT


class Silences:
    def __init__(self) -> None:
        self.failed: frozenset[int] = frozenset()
        self._failed_s: dict[int, float] = {}

    def note(self, now_s: float, failing: Iterable[int]) -> list[int]:
        """Returns those that are new."""
        self._failed_s.update(dict.fromkeys(failing, now_s))
        before, since_s = self.failed, now_s - AUDIT.steady_after_s
        self._failed_s = {device: at_s for device, at_s in self._failed_s.items() if at_s > since_s}
        self.failed = frozenset(self._failed_s)
        return sorted(self.failed - before)
