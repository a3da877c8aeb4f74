"""Maps the receiver's time to the onboard clock, so that a fix which was held up is seen to be old."""

_DRIFT = 2e-4
_LATE_S = 1.0
_STEADY_S = 0.3
_RESET_AFTER_S = 5.0


class ReceiverClock:
    """The quickest fix so far is taken to have been `latency_s` on its way."""

    def __init__(self, latency_s: float) -> None:
        self._latency_s = latency_s
        self._offset_s: float | None = None
        self._arrived_s = 0.0
        self._late: tuple[float, float] | None = None

    def onboard_time_s(self, receiver_s: float, arrived_s: float) -> float:
        offset_s = arrived_s - receiver_s
        if self._offset_s is None:
            self._offset_s = offset_s
        self._offset_s = min(self._offset_s + _DRIFT * max(arrived_s - self._arrived_s, 0.0), offset_s)
        self._arrived_s = arrived_s
        # A backlog drains. Lateness that stays the same means that the receiver has set its clock back.
        if offset_s - self._offset_s < _LATE_S - _STEADY_S:
            self._late = None
        elif self._late is None or abs(offset_s - self._late[1]) > _STEADY_S:
            self._late = (arrived_s, offset_s)
        elif arrived_s - self._late[0] >= _RESET_AFTER_S:
            self._offset_s, self._late = offset_s, None
        return receiver_s + self._offset_s - self._latency_s
