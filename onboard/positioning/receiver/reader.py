"""Turns a receiver's bytes into fixes on the onboard clock. It does no I/O."""

from collections.abc import Iterable
from dataclasses import replace

from onboard.positioning.readings import Fix
from onboard.positioning.receiver.clock import ReceiverClock
from onboard.positioning.receiver.nmea import Epoch, NmeaDecoder


class FixReader:
    def __init__(self, latency_s: float) -> None:
        self.decoder = NmeaDecoder()
        self._clock = ReceiverClock(latency_s)

    def feed(self, data: bytes, now_s: float) -> list[Fix]:
        return self.stamped(self.decoder.feed(data, now_s))

    def flush(self) -> list[Fix]:
        """Call it when the line falls quiet."""
        return self.stamped(self.decoder.flush())

    def stamped(self, epochs: Iterable[Epoch]) -> list[Fix]:
        return [self._stamp(epoch) for epoch in epochs]

    def _stamp(self, epoch: Epoch) -> Fix:
        time_s = self._clock.onboard_time_s(epoch.fix.time_s, epoch.arrived_s)
        return replace(epoch.fix, time_s=time_s, clock_error=round(self._clock.gain, 3))
