"""Watches the field's devices and the links: failures, signs of a coming failure, and counts by the hour."""

from collections import Counter, deque
from collections.abc import Mapping
from typing import Any

from wayside.dispatch.station import Station
from wayside.equipment import Controls, Indications
from wayside.supervision.tuning import TUNING

HOUR_S = 3600.0
HOURS_KEPT = 24 * 31


def _has_changed(before: Indications | None, read: Indications) -> bool:
    return before is None or not (
        read.switches is before.switches
        and read.occupied is before.occupied
        and read.aspects is before.aspects
        and read.trailed is before.trailed
    )


class Diagnostics:
    def __init__(self, station: Station) -> None:
        self._station, self._yard, self._log = station, station.yard, station.log
        self._hours: deque[tuple[int, Counter[tuple[str, str, str]]]] = deque(maxlen=HOURS_KEPT)
        self._seen: Indications | None = None
        self._undetected: dict[int, tuple[float, int | None]] = {}
        """By switch: since when, and how it lay before."""
        self._throws_s: dict[int, deque[float]] = {}
        self._unanswered_s: dict[tuple[str, int], float] = {}
        self._failures_s: dict[tuple[str, int], deque[float]] = {}
        self._silent: set[tuple[str, int]] = set()
        self._look_at_s = 0.0
        self._started_s: float | None = None

    def count(self, now_s: float, group: str, name: str, what: str, amount: int = 1) -> None:
        hour = int(now_s // HOUR_S)
        if not self._hours or self._hours[-1][0] != hour:
            self._hours.append((hour, Counter()))
        self._hours[-1][1][group, name, what] += amount

    def statistics(self, from_s: float, to_s: float) -> dict[str, Any]:
        """The counts of every hour that the period touches."""
        groups: dict[str, Any] = {"work": {}, "switches": {}, "sections": {}, "signals": {}, "links": {}, "sensors": {}}
        for hour, counts in self._hours:
            if from_s < (hour + 1) * HOUR_S and hour * HOUR_S <= to_s:
                for (group, name, what), amount in counts.items():
                    row = groups[group].setdefault(name, {})
                    row[what] = row.get(what, 0) + amount
        for row in groups["switches"].values():
            if "throws" in row:
                row["mean_throw_s"] = round(row.pop("throwing_ms") / row["throws"] / 1000, 2)
        return groups

    def tick(self, now_s: float, controls: Controls) -> None:
        field = self._station.field
        if field.fresh and _has_changed(self._seen, field.read):
            self._compare(now_s, self._seen, field.read)
            self._seen = field.read
        if now_s >= self._look_at_s:
            self._look_at_s = now_s + TUNING.look_every_s
            self._look(now_s, controls)

    def link_changed(self, now_s: float, address: int, up: bool) -> None:
        name = self._station.engines[address].name
        if up:
            self._log.clear("link-down", address)
        else:
            self._log.alarm("link-down", address, locomotive=name)
            self.count(now_s, "links", name, "breaks")
            self._failed(now_s, "link-flickers", address, locomotive=name)

    def _failed(self, now_s: float, code: str, device: int, **params: str) -> None:
        times_s = self._failures_s.setdefault((code, device), deque(maxlen=TUNING.flickers))
        times_s.append(now_s)
        if len(times_s) == TUNING.flickers and now_s - times_s[0] < HOUR_S:
            self._log.incident(code, device, **params)
            times_s.clear()

    def _compare(self, now_s: float, before: Indications | None, seen: Indications) -> None:
        if before is None or seen.switches is not before.switches:
            for switch, lies in enumerate(seen.switches):
                if before is None or lies != before.switches[switch]:
                    self._switch_changed(now_s, switch, before.switches[switch] if before else None, lies)
        if self._silent or None in seen.occupied or None in seen.aspects:
            self._note_silent(now_s, "section-failed", dict(enumerate(seen.occupied)))
            self._note_silent(now_s, "signal-failed", dict(enumerate(seen.aspects)))
        for switch in seen.trailed ^ (before.trailed if before else frozenset()):
            if switch in seen.trailed and 0 <= switch < len(self._yard.switches):
                self._log.alarm("switch-trailed", switch, switch=self._yard.switches[switch].id)
                self.count(now_s, "switches", self._yard.switches[switch].id, "trailed")
            else:
                self._log.clear("switch-trailed", switch)

    def _switch_changed(self, now_s: float, switch: int, lay: int | None, lies: int | None) -> None:
        drawn = self._yard.switches[switch]
        if lies is None:
            self._undetected[switch] = now_s, lay
        elif switch in self._undetected:
            since_s, lay = self._undetected.pop(switch)
            self._log.clear("switch-undetected", switch)
            if lay == lies:
                self.count(now_s, "switches", drawn.id, "detection_lost")
                self._failed(now_s, "switch-flickers", switch, switch=drawn.id)
            elif lay is not None:
                self._thrown(now_s, switch, now_s - since_s)

    def _thrown(self, now_s: float, switch: int, took_s: float) -> None:
        drawn = self._yard.switches[switch]
        self.count(now_s, "switches", drawn.id, "throws")
        self.count(now_s, "switches", drawn.id, "throwing_ms", round(took_s * 1000))
        throws_s = self._throws_s.setdefault(switch, deque(maxlen=TUNING.throws_averaged))
        throws_s.append(took_s)
        if (
            len(throws_s) == TUNING.throws_averaged
            and min(throws_s) > TUNING.slow_factor * drawn.throw_s + TUNING.sampling_s / 2
        ):
            seconds = round(sum(throws_s) / len(throws_s), 1)
            self._log.alarm("switch-slow", switch, switch=drawn.id, seconds=seconds)
        else:
            self._log.clear("switch-slow", switch)

    def _note_silent(self, now_s: float, code: str, readings: Mapping[int, object]) -> None:
        for device, reading in readings.items():
            if reading is not None:
                if (code, device) in self._silent:
                    self._silent.remove((code, device))
                    self._log.clear(code, device)
            elif (code, device) not in self._silent:
                self._silent.add((code, device))
                group, key, name = self._describe(code, device)
                self._log.alarm(code, device, **{key: name})
                self.count(now_s, group, f"bowl track {name}" if key == "bowl_track" else str(name), "failures")
                if code == "section-failed":
                    self._failed(now_s, "section-flickers", device, section=str(name))

    def _describe(self, code: str, device: int) -> tuple[str, str, str | int]:
        if code == "section-failed":
            return "sections", "section", self._yard.sections[device].id
        if code == "signal-failed":
            return "signals", "signal", self._yard.signals[device].id
        if code == "speed-meter-silent":
            return "sensors", "retarder", self._yard.retarders[device].id
        return "sensors", "bowl_track", device

    def _look(self, now_s: float, controls: Controls) -> None:
        field, log = self._station.field, self._log
        if self._started_s is None:
            self._started_s = now_s
        if not field.fresh:
            if field.ever_fresh or now_s - self._started_s > TUNING.undetected_s:
                log.alarm("field-stale", 0)
            return
        log.clear("field-stale", 0)
        seen = field.read
        (log.clear if seen.main_power else log.alarm)("main-power", 0)
        for switch, (since_s, _) in self._undetected.items():
            if now_s - since_s > self._yard.switches[switch].throw_s * TUNING.slow_factor + TUNING.undetected_s:
                log.alarm("switch-undetected", switch, switch=self._yard.switches[switch].id)
        if self._silent or None in seen.radars_mps or None in seen.free_m.values():
            self._note_silent(now_s, "speed-meter-silent", dict(enumerate(seen.radars_mps)))
            self._note_silent(now_s, "fill-sensor-silent", seen.free_m)
        self._watch_answers(now_s, controls, seen)

    def _watch_answers(self, now_s: float, controls: Controls, seen: Indications) -> None:
        station = self._station
        waiting = [
            ("switch-stuck", switch) for switch in station.interlocking.throws if seen.switches[switch] is not None
        ]
        if station.settings.own_interlocking and controls.aspects != seen.aspects:
            pairs = enumerate(zip(controls.aspects, seen.aspects, strict=True))
            waiting += [("signal-disobeys", signal) for signal, (told, shown) in pairs if shown not in (None, told)]
        for code, device in self._unanswered_s.keys() - waiting:
            del self._unanswered_s[code, device]
            self._log.clear(code, device)
        for code, device in waiting:
            waited_s = now_s - self._unanswered_s.setdefault((code, device), now_s)
            if waited_s > TUNING.signal_obeys_s and not self._log.is_active(code, device):
                is_switch = code == "switch-stuck"
                name = (self._yard.switches if is_switch else self._yard.signals)[device].id
                self._log.alarm(code, device, **{"switch" if is_switch else "signal": name})
                self.count(now_s, "switches" if is_switch else "signals", name, "unanswered")
