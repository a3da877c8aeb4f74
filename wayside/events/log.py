"""Collects events, and keeps each alarm until it is both over and acknowledged."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from wayside.events.messages import ALARMS, EVENTS, Refusal
from wayside.interface import Event, Params

MOST_EVENTS = 2000
MOST_ALARMS = 500

Subject = str | int


@dataclass(slots=True)
class Alarm:
    id: int
    code: str
    params: Params
    text: str
    raised_at_s: float
    active: bool
    acknowledged: bool = False


class Log:
    def __init__(self, addresses: Mapping[str, int]) -> None:
        """`addresses` go by the locomotives' names."""
        self._addresses = addresses
        self.now_s = 0.0
        self.alarms: dict[tuple[str, Subject], Alarm] = {}
        self.dropped: Counter[str] = Counter()
        self.last_alarm_id = 0
        self._events: list[Event] = []

    def add(self, code: str, params: Params, text: str, alarm: bool = False) -> None:
        if (address := self._addresses.get(str(params.get("locomotive")))) is not None:
            params = {**params, "address": address}
        if len(self._events) < MOST_EVENTS:
            self._events.append(Event(self.now_s, code, params, text, alarm))
        else:
            self.dropped["event: too many in one tick"] += 1

    def event(self, code: str, /, **params: str | int | float) -> None:
        self.add(code, params, EVENTS[code].format(**params))

    def take_events(self) -> list[Event] | tuple[()]:
        if not self._events:
            return ()
        events, self._events = self._events, []
        return events

    def is_active(self, code: str, subject: Subject) -> bool:
        alarm = self.alarms.get((code, subject))
        return alarm is not None and alarm.active

    def alarm(self, code: str, subject: Subject, /, **params: str | int | float) -> None:
        """Raises an alarm that lasts until `clear`. Raising it again meanwhile does nothing."""
        if not self.is_active(code, subject):
            self.add_alarm(code, subject, params, ALARMS[code].format(**params), active=True)

    def incident(self, code: str, subject: Subject, /, **params: str | int | float) -> None:
        """Raises an alarm for something that has happened, which only needs acknowledging."""
        self.add_alarm(code, subject, params, ALARMS[code].format(**params), active=False)

    def add_alarm(self, code: str, subject: Subject, params: Params, text: str, active: bool) -> None:
        self.alarms.pop((code, subject), None)
        if len(self.alarms) >= MOST_ALARMS:
            del self.alarms[min(self.alarms, key=lambda key: self.alarms[key].active)]
            self.dropped["alarm: list full"] += 1
        self.last_alarm_id += 1
        self.alarms[code, subject] = Alarm(self.last_alarm_id, code, params, text, self.now_s, active)
        self.add(code, params, text, alarm=True)

    def clear(self, code: str, subject: Subject) -> None:
        alarm = self.alarms.get((code, subject))
        if alarm is not None and alarm.active:
            alarm.active = False
            self.event("alarm-cleared", alarm=alarm.text, code=code, **alarm.params)
            if alarm.acknowledged:
                del self.alarms[code, subject]

    def acknowledge(self, alarm_id: int | None) -> None:
        chosen = [(key, alarm) for key, alarm in self.alarms.items() if alarm_id in (None, alarm.id)]
        if alarm_id is not None and not chosen:
            raise Refusal("unknown-alarm", alarm=alarm_id)
        for key, alarm in chosen:
            alarm.acknowledged = True
            if not alarm.active:
                del self.alarms[key]
