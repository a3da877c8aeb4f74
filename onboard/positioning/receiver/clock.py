"""Maps the receiver's time to the onboard clock, so that a fix which was held up is seen to be old."""

import math

_DRIFT = 2e-4
_LATE_S = 0.7
_STEADY_S = 0.3
_RESET_AFTER_S = 5.0


class ReceiverClock:
    """The quickest fix so far is taken to have been `latency_s` on its way.

    A delay holds fixes up while their times run on. Only a change of clock makes those times go back.
    """

    def __init__(self, latency_s: float) -> None:
        self._latency_s = latency_s
        self._offset_s = self._last_offset_s = math.inf
        self._receiver_s = self._arrived_s = -math.inf
        self._delay_s = 0.0
        """The part of the lateness that is a delay. It stays until fixes come sooner again."""
        self._steady: tuple[float, float] | None = None

    def onboard_time_s(self, receiver_s: float, arrived_s: float) -> float:
        offset_s = arrived_s - receiver_s
        if offset_s - self._last_offset_s > _STEADY_S and receiver_s > self._receiver_s:
            self._delay_s += offset_s - self._last_offset_s
        drift_s = 0.0 if self._delay_s > _STEADY_S else _DRIFT * max(arrived_s - self._arrived_s, 0.0)
        self._offset_s = min(self._offset_s + drift_s, offset_s)
        self._delay_s = min(self._delay_s, offset_s - self._offset_s)
        self._receiver_s, self._arrived_s, self._last_offset_s = receiver_s, arrived_s, offset_s
        self._follow_clocks(offset_s - self._delay_s, arrived_s)
        return receiver_s + self._offset_s - self._latency_s

    def _follow_clocks(self, offset_s: float, now_s: float) -> None:
        """What no delay explains is a step of the receiver's clock, or a drift of ours. It must hold for a while."""
        if offset_s - self._offset_s < _LATE_S:
            self._steady = None
        elif self._steady is None or abs(offset_s - self._steady[1]) > _STEADY_S:
            self._steady = (now_s, offset_s)
        elif now_s - self._steady[0] >= _RESET_AFTER_S:
            self._offset_s, self._steady = offset_s, None
