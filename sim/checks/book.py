"""The judge's own record of what people have ordered. It shares nothing with the server's."""

import math
from collections.abc import Callable

from wayside import commands
from wayside.commands import AnyCommand, Reply
from yard.graph import Graph
from yard.model import Aspect
from yard.units import mps

_RESTRICTING = frozenset(
    {"stop", "stop-all", "cancel-work", "set-mode", "close-section", "limit-speed", "consent-fence", "reroute"}
    | {"cancel-route", "release-route", "close-signals", "throw-switch", "withdraw-consent"}
    | {"close-hump-signal", "throw-hump-switch", "set-retarder", "set-routing-mode", "report-shoes-placed"}
)


class Book:
    def __init__(self, graph: Graph, addresses: list[int]) -> None:
        self._graph, self._addresses = graph, addresses
        self.restricted: Callable[[AnyCommand], None] = lambda _: None
        """Told of each command that may call for a sudden stop."""
        self.closed: set[int] = set()
        self.fenced: set[int] = set()
        self.limits_mps: dict[int, float] = {}
        self.consent: set[str] = set()
        self.shoes: dict[str, str] = {}
        """The track of each shoe in the register."""
        self.at_work: set[int] = set()
        self.stopped: set[int] = set()
        self.restarted_s = dict.fromkeys(addresses, -math.inf)
        self.rerouted: dict[int, int] = {}
        self.refused_s: dict[str, float] = {}
        """By kind: when a command was last refused, unless one has been accepted since."""
        self.constant_speed = False
        self._aspect_by_hand = self._routing_by_hand = False
        self._switches_by_hand: set[str] = set()
        self._retarders_by_hand: set[str] = set()
        self._by_hand_until_s = -math.inf

    def by_hand_since(self, since_s: float) -> bool:
        """A person has been choosing the cuts' speed or ways, and so answers for where they go."""
        return self._is_by_hand() or self._by_hand_until_s >= since_s

    def restricts(self) -> bool:
        """Something that people have ordered may hold work up."""
        lacks_consent = self.consent != self._push_tracks(None)
        return bool(self.closed or self.fenced or self.shoes or self.stopped or lacks_consent or self._is_by_hand())

    def _is_by_hand(self) -> bool:
        devices = self._switches_by_hand or self._retarders_by_hand
        return self.constant_speed or self._aspect_by_hand or self._routing_by_hand or bool(devices)

    def note(self, now_s: float, command: AnyCommand, reply: Reply) -> None:
        if not reply.accepted:
            self.refused_s[command.kind] = now_s
            return
        self.refused_s.pop(command.kind, None)
        if self._is_by_hand():
            self._by_hand_until_s = now_s
        self._note_locomotives(now_s, command)
        self._note_station(command)
        self._note_hump(command)
        if command.kind in _RESTRICTING or (isinstance(command, commands.SetHumpSignal) and command.aspect):
            self.restricted(command)

    def _note_locomotives(self, now_s: float, command: AnyCommand) -> None:
        match command:
            case commands.StartWork() | commands.GoTo() | commands.Start() | commands.Couple():
                self.at_work.add(command.locomotive)
            case commands.CancelWork():
                self.at_work.discard(command.locomotive)
            case commands.Stop():
                self.stopped.add(command.locomotive)
            case commands.StopAll():
                self.stopped.update(self._addresses)
            case commands.Restart():
                self.stopped.discard(command.locomotive)
                self.restarted_s[command.locomotive] = now_s

    def _note_station(self, command: AnyCommand) -> None:
        sections = self._graph.section_index
        match command:
            case commands.CloseSection():
                self.closed.add(sections[command.section])
            case commands.OpenSection():
                self.closed.discard(sections[command.section])
            case commands.LimitSpeed(speed_kmh=None):
                self.limits_mps.pop(sections[command.section], None)
            case commands.LimitSpeed(speed_kmh=float(speed_kmh)):
                self.limits_mps[sections[command.section]] = mps(speed_kmh)
            case commands.GiveConsent():
                self.consent |= self._push_tracks(command.track)
            case commands.WithdrawConsent():
                self.consent -= self._push_tracks(command.track)
            case commands.ReportShoesPlaced():
                self.shoes |= dict.fromkeys(command.shoes, command.track)
            case commands.ConfirmShoesRemoved():
                self.shoes = {shoe: track for shoe, track in self.shoes.items() if shoe not in command.shoes}

    def _push_tracks(self, named: str | None) -> set[str]:
        """The empty name stands for a way to the hump that passes no push track."""
        return {named} if named else {"", *(track.id for track in self._graph.yard.tracks if track.kind == "push")}

    def _note_hump(self, command: AnyCommand) -> None:
        match command:
            case commands.ConsentFence():
                self.fenced.add(command.track)
            case commands.RemoveFence():
                self.fenced.discard(command.track)
            case commands.Reroute():
                self.rerouted[command.cut] = command.track
            case commands.SetHumpSpeed():
                self.constant_speed = command.speed_kmh is not None
            case commands.SetHumpSignal():
                self._aspect_by_hand = command.aspect not in (None, Aspect.STOP, Aspect.BACK)
            case commands.SetRoutingMode():
                self._routing_by_hand = command.mode != "programme"
            case commands.SetRetarder(step=None):
                self._retarders_by_hand.discard(command.retarder)
            case commands.SetRetarder():
                self._retarders_by_hand.add(command.retarder)
            case commands.ThrowHumpSwitch(position=None):
                self._switches_by_hand.discard(command.switch)
            case commands.ThrowHumpSwitch():
                self._switches_by_hand.add(command.switch)
