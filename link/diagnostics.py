"""Counters and measures of a link, for each peer and channel. They hold no key and no payload."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from link.events import BreakReason, Refusal

# The newest frame's weight in a running mean, which so remembers some twenty frames.
SMOOTHING = 0.05


@dataclass(slots=True)
class ChannelDiagnostics:
    accepted: int = 0
    duplicates: int = 0
    refusals: Counter[Refusal] = field(default_factory=Counter)
    cycles_heard: int = 0
    lag_s: float = 0.0
    age_bound_s: float = 0.0
    worst_age_bound_s: float = 0.0
    heard_s: float | None = None

    def note_frame(self, now_s: float, age_bound_s: float, lag_s: float, *, new_cycle: bool) -> None:
        self.cycles_heard += new_cycle
        self.lag_s += SMOOTHING * (lag_s - self.lag_s)
        self.age_bound_s = age_bound_s
        self.worst_age_bound_s = max(self.worst_age_bound_s, age_bound_s)
        self.heard_s = now_s


class PeerDiagnostics:
    """Totals since this end started, across connections. Loss is counted only while the link is up."""

    def __init__(self, channels: Iterable[str], silent_after_s: float) -> None:
        self.channels = {name: ChannelDiagnostics() for name in channels}
        self.breaks: Counter[BreakReason] = Counter()
        self.renewals = 0
        self.cycles = 0
        self._silent_after_s = silent_after_s
        self._up_since_s: float | None = None
        self._newest_s = 0.0

    @property
    def up(self) -> bool:
        return self._up_since_s is not None

    def note_up(self, now_s: float) -> None:
        self._up_since_s = now_s

    def note_break(self, reason: BreakReason) -> None:
        self.breaks[reason] += 1
        self._up_since_s = None

    def note_cycles(self, now_s: float, cycles: int) -> None:
        self.cycles += cycles
        self._newest_s = now_s

    def loss(self, channel: str) -> float:
        """The share of the peer's cycles that this channel did not bring in time."""
        return max(0.0, 1.0 - self.channels[channel].cycles_heard / self.cycles) if self.cycles else 0.0

    def silent_channels(self) -> list[str]:
        """The channels that have missed four cycles while another keeps the link up."""
        if self._up_since_s is None:
            return []
        return [
            name
            for name, channel in self.channels.items()
            if self._newest_s - max(channel.heard_s or 0.0, self._up_since_s) > self._silent_after_s
        ]

    def warning(self) -> str | None:
        silent = self.silent_channels()
        working = [name for name in self.channels if name not in silent]
        if not silent:
            return None
        where = f"one channel ({working[0]})" if len(working) == 1 else f"{len(working)} channels"
        return f"running on {where}: nothing usable comes on {', '.join(silent)}"

    def as_dict(self) -> dict[str, object]:
        """Ready for JSON."""
        silent = self.silent_channels()
        return {
            "up": self.up,
            "warning": self.warning(),
            "breaks": {str(reason): count for reason, count in self.breaks.items()},
            "renewals": self.renewals,
            "channels": {
                name: {
                    "silent": name in silent,
                    "accepted": channel.accepted,
                    "duplicates": channel.duplicates,
                    "loss": round(self.loss(name), 4),
                    "lag_ms": round(channel.lag_s * 1000, 1),
                    "age_bound_ms": round(channel.age_bound_s * 1000, 1),
                    "worst_age_bound_ms": round(channel.worst_age_bound_s * 1000, 1),
                    "refusals": {str(reason): count for reason, count in channel.refusals.items()},
                }
                for name, channel in self.channels.items()
            },
        }
