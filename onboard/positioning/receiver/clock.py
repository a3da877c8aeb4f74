"""Maps the receiver's time to the onboard clock, so that a fix which was held up is seen to be old."""

import math

_DRIFT = 2e-4
_LATE_S = 0.7
_STEADY_S = 0.3
_RESET_AFTER_S = 5.0
_SPELL_S = 1.5
_GAIN_OVER_S, _MOST_GAIN = 20.0, 0.1


class ReceiverClock:
    """The quickest fix so far is taken to have been `latency_s` on its way.

    A delay holds fixes up while their times run on. Only a change of clock makes those times go back, and
    lateness that grows spell after spell is a clock that gains.
    """

    def __init__(self, latency_s: float) -> None:
        self._latency_s = latency_s
        self._offset_s = self._last_offset_s = math.inf
        self._receiver_s = self._arrived_s = -math.inf
        self._delay_s = 0.0
        """The part of the lateness that is a delay. It stays until fixes come sooner again."""
        self._steady: tuple[float, float] | None = None
        self._spell_s, self._least_s, self._last_least_s = -math.inf, math.inf, math.inf
        self._rise = self._creep = 0.0
        self.gain = 0.0
        """The share by which the onboard clock has lately gained on the receiver's."""

    def onboard_time_s(self, receiver_s: float, arrived_s: float) -> float:
        offset_s = arrived_s - receiver_s
        if offset_s - self._last_offset_s > _STEADY_S and receiver_s > self._receiver_s:
            self._delay_s += offset_s - self._last_offset_s
        step_s, before_s = max(arrived_s - self._arrived_s, 0.0), self._offset_s
        self._watch_creep(offset_s, arrived_s)
        drift_s = 0.0 if self._delay_s > _STEADY_S else (_DRIFT + 2 * self._creep) * step_s
        self._offset_s = min(self._offset_s + drift_s, offset_s)
        if step_s < _GAIN_OVER_S:
            gained_s = min(max(self._offset_s - before_s, -_MOST_GAIN * step_s), _MOST_GAIN * step_s)
            self.gain += (gained_s - self.gain * step_s) / _GAIN_OVER_S
        self._delay_s = min(self._delay_s, offset_s - self._offset_s)
        self._receiver_s, self._arrived_s, self._last_offset_s = receiver_s, arrived_s, offset_s
        self._follow_clocks(offset_s - self._delay_s, arrived_s)
        return receiver_s + self._offset_s - self._latency_s

    def _watch_creep(self, offset_s: float, now_s: float) -> None:
        """Goes by the quickest fix of each spell. A delay that sets in makes it later once, and not twice running."""
        if now_s - self._spell_s >= _SPELL_S:
            rise_s = self._least_s - self._last_least_s
            rise = rise_s / (now_s - self._spell_s) if rise_s > 0 else 0.0
            self._creep, self._rise = min(rise, self._rise), rise
            self._spell_s, self._last_least_s, self._least_s = now_s, self._least_s, math.inf
        self._least_s = min(self._least_s, offset_s)

    def _follow_clocks(self, offset_s: float, now_s: float) -> None:
        """What no delay explains is a step of the receiver's clock, or a drift of ours. It must hold for a while."""
        if offset_s - self._offset_s < _LATE_S:
            self._steady = None
        elif self._steady is None or abs(offset_s - self._steady[1]) > _STEADY_S:
            self._steady = (now_s, offset_s)
        elif now_s - self._steady[0] >= _RESET_AFTER_S:
            self._offset_s, self._steady = offset_s, None
