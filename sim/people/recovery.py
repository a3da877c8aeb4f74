"""Duty officers who must get the work finished, and who know only what the console shows.

Nobody tells them of a fault, so they restart and reopen while it lasts, as hurried people do.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from sim.people.console import Console, View
from sim.people.officers import EXAMINED_AFTER_S, Duty

_LOOK_EVERY_S = 5.0
_STOP_LASTS_S, _RESTRICTION_LASTS_S = 15.0, 50.0
_PATIENCE_S = 75.0
_WALK_TO_CAB_S = 40.0
_DRAWS_BACK_S, _CANCELS_S = 90.0, 90.0


class Step(NamedTuple):
    """A command, to be given once its reason has been on the screen for so long."""

    after_s: float
    kind: str
    fields: Mapping[str, Any] = {}


class Recovery:
    def __init__(
        self, duty: Duty, modes: Mapping[int, str], console: Console, visit_cab: Callable[[int], None]
    ) -> None:
        self._visit_cab = visit_cab
        self._sent_s: dict[int, float] = {}
        self._duty, self._modes, self._console = duty, modes, console
        self._due_s = self._moved_s = self._hands_off_until_s = 0.0
        self._seen_s: dict[str, float] = {}
        self._tries = 0

    @property
    def is_starting_over(self) -> bool:
        """While they have the work stopped on purpose, their colleagues leave it so."""
        return self._due_s < self._hands_off_until_s

    def act(self, now_s: float) -> None:
        if now_s < self._due_s:
            return
        self._due_s, view = now_s + _LOOK_EVERY_S, self._console.look()
        self._send_to_cabs(now_s, view)
        if view["requests"] or self._sent_s or any((each["speed_kmh"] or 0) > 0.5 for each in view["locomotives"]):
            self._moved_s = now_s
        steps = list(self._for_locomotives(view))
        if now_s < self._hands_off_until_s and any(each["stage"] != "idle" for each in view["locomotives"]):
            steps = [step for step in steps if step.kind in ("restart", "write-off")]
        else:
            if self._hands_off_until_s:
                # What they set going again gets its own time.
                self._hands_off_until_s, self._moved_s = 0.0, now_s
            steps += [*self._for_station(view), *self._for_hump(view["hump"])]
            # A closure stays until it holds the work up.
            if self._moved_s < now_s:
                steps += [Step(_RESTRICTION_LASTS_S, "open-section", {"section": each}) for each in view["closed"]]
            if now_s - self._moved_s > _PATIENCE_S and view["trains"]:
                self._try_something_else(now_s, view)
                return
        self._seen_s = {repr(step): self._seen_s.get(repr(step), now_s) for step in steps}
        for step in steps:
            if now_s - self._seen_s[repr(step)] >= step.after_s:
                self._console.give(step.kind, **step.fields)

    def _send_to_cabs(self, now_s: float, view: View) -> None:
        wanted = (item["params"]["address"] for item in view["to_do"] if item["code"] == "go-to-cab")
        self._sent_s = {address: self._sent_s.get(address, now_s) for address in wanted}
        for address, sent_s in self._sent_s.items():
            if now_s - sent_s >= _WALK_TO_CAB_S:
                self._visit_cab(address)

    def _for_locomotives(self, view: View) -> Iterator[Step]:
        for item in (item for item in view["to_do"] if item["code"] == "write-off"):
            yield Step(_STOP_LASTS_S, "write-off", {"locomotive": item["params"]["address"]})
        for shown in view["locomotives"]:
            address = shown["address"]
            who = {"locomotive": address}
            if shown["stop_reason"] and shown["standstill"]:
                yield Step(_STOP_LASTS_S, "restart", who)
            if shown["mode"] not in (None, self._modes[address]) and self._modes[address] != "automatic":
                yield Step(_STOP_LASTS_S, "set-mode", who | {"mode": self._modes[address]})
            if address in self._duty.hump_locomotives and view["trains"] and not shown["working"]:
                yield Step(_STOP_LASTS_S, "start-work", who)
                if shown["stage"] in ("moving-on-signals", "moving"):
                    yield Step(_RESTRICTION_LASTS_S, "cancel-work", who)

    def _for_station(self, view: View) -> Iterator[Step]:
        for section in view["speed_limits_kmh"]:
            yield Step(_RESTRICTION_LASTS_S, "limit-speed", {"section": section})
        if any(item["code"] == "withdraw-consent" for item in view["to_do"]):
            yield Step(_STOP_LASTS_S, "withdraw-consent")
            yield Step(_STOP_LASTS_S, "close-hump-signal")
        if not all(view["consent"].values()):
            yield Step(_RESTRICTION_LASTS_S, "give-consent")
        for route in view["routes"]:
            if route["signals_closed"]:
                yield Step(_STOP_LASTS_S, "open-signals", {"route": route["id"]})
            if route["locomotive"] is None and route["releases_in_s"] is None:
                kind = "release-route" if route["entered"] else "cancel-route"
                yield Step(_RESTRICTION_LASTS_S, kind, {"route": route["id"]})
        if shoes := [shoe["number"] for shoe in view["shoes"]]:
            yield Step(_RESTRICTION_LASTS_S, "report-shoes-removed", {"shoes": shoes})
            yield Step(_RESTRICTION_LASTS_S, "confirm-shoes-removed", {"shoes": shoes, "user": "second person"})

    def _for_hump(self, hump: View) -> Iterator[Step]:
        if (hump["signal_by_hand"] or hump["signal_closed_because"]) and hump["cut_to_draw_back"] is None:
            yield Step(_STOP_LASTS_S, "set-hump-signal")
        for retarder in hump["retarders_out_of_service"]:
            yield Step(EXAMINED_AFTER_S, "return-retarder", {"retarder": retarder})
        if hump["routing_mode"] != "programme":
            yield Step(_RESTRICTION_LASTS_S, "set-routing-mode", {"mode": "programme"})
        if hump["constant_kmh"] != self._duty.hump_speed_kmh:
            yield Step(_RESTRICTION_LASTS_S, "set-hump-speed", {"speed_kmh": self._duty.hump_speed_kmh})
        for switch in (switch for switch in hump["switches"] if switch["by_hand"]):
            yield Step(_RESTRICTION_LASTS_S, "throw-hump-switch", {"switch": switch["id"]})
        for retarder in (retarder for retarder in hump["retarders"] if retarder["by_hand"]):
            yield Step(_RESTRICTION_LASTS_S, "set-retarder", {"retarder": retarder["id"]})
        for track in (track for track in hump["tracks"] if track["fence"]):
            yield Step(_RESTRICTION_LASTS_S, "remove-fence", {"track": track["track"]})

    def _try_something_else(self, now_s: float, view: View) -> None:
        """In turn: another track for a cut that is held, drawing the train back, and starting the work over."""
        hump, give = view["hump"], self._console.give
        self._moved_s, self._tries = now_s, self._tries + 1
        free = [track for track in hump["tracks"] if not track["closed"] and not track["fence"] and track["free_m"]]
        if hump["held"] and free and self._tries == 1:
            roomiest = max(free, key=lambda track: (track["free_m"] < track["length_m"] - 10, track["free_m"]))
            if give("reroute", cut=hump["held"]["cut"], track=roomiest["track"]).accepted:
                return
        if hump["train"] and self._tries % 2:
            give("set-hump-signal", aspect="back")
            self._hands_off_until_s = now_s + _DRAWS_BACK_S
            return
        for shown in view["locomotives"]:
            give("cancel-work", locomotive=shown["address"])
        give("withdraw-consent")
        give("close-hump-signal")
        self._hands_off_until_s = now_s + _CANCELS_S
