"""Ground staff: they carry out the wayside server's requests, taking their time."""

import math
from collections.abc import Callable, Iterable

from sim.world.world import World
from wayside.commands import ConfirmRequest, Role
from wayside.interface import Request, RequestKind

_TAKES_S = {
    RequestKind.UNSECURE: (3.0, 8.0),
    RequestKind.CONNECT_AIR: (40.0, 80.0),
    RequestKind.BLEED_AIR: (30.0, 60.0),
    RequestKind.DETACH: (10.0, 20.0),
    RequestKind.PLACE_BARRIER: (60.0, 120.0),
    RequestKind.CLEAR_TRACK: (60.0, 120.0),
}
_IN_THE_BOWL = (RequestKind.CLEAR_TRACK, RequestKind.PLACE_BARRIER)


class GroundStaff:
    def __init__(self, world: World) -> None:
        self._world = world
        self._rng = world.rng("ground staff")
        self._done_at_s: dict[Request, float] = {}
        self._confirmations = 0
        self.unsecured: Callable[[int], None] = lambda _: None
        """Told the locomotive whose train has just been freed from its shoes."""

    def act(self, requests: Iterable[Request]) -> list[ConfirmRequest]:
        """Call about once a second with all open requests. Returns the confirmations to send."""
        now_s = self._world.now_s
        self._done_at_s = {
            request: self._done_at_s.get(request) or now_s + self._rng.uniform(*_TAKES_S[request.kind])
            for request in requests
        }
        confirmations = []
        for request, done_at_s in self._done_at_s.items():
            if done_at_s <= now_s and self._carry_out(request):
                self._done_at_s[request] = math.inf
            if self._done_at_s[request] == math.inf:
                self._confirmations += 1
                command_id = f"ground-{self._confirmations}"
                confirmations.append(
                    ConfirmRequest(id=command_id, user="ground staff", role=Role.MAINTAINER, request=request.id)
                )
        return confirmations

    def tracks_at_work(self) -> set[int]:
        """The bowl tracks on which they are drawing wagons out or placing some."""
        return {
            request.bowl_track
            for request, done_at_s in self._done_at_s.items()
            if request.bowl_track and done_at_s < math.inf and request.kind in _IN_THE_BOWL
        }

    def _carry_out(self, request: Request) -> bool:
        if request.bowl_track is not None and request.kind in _IN_THE_BOWL:
            return self._work_in_bowl(request, request.bowl_track)
        world = self._world
        locomotive = world.locomotives.get(request.locomotive or 0)
        if locomotive is None or abs(locomotive.speed_mps) > 0.05:
            return False
        rake = world.mechanics.rake_of(locomotive.vehicle)
        wagons = [v for v in rake if v in world.ledger.wagons and not world.ledger.wagons[v].gone]
        if request.kind is RequestKind.UNSECURE:
            world.unsecure(wagons)
            self.unsecured(locomotive.address)
        elif request.kind is RequestKind.DETACH:
            left = wagons[-request.wagons :] if request.wagons else []
            locomotive.let_go(left)
            self._set_down(rake, left)
        else:
            locomotive.connect_air(wagons if request.kind is RequestKind.CONNECT_AIR else [])
        return True

    def _set_down(self, rake: list[int], left: list[int]) -> None:
        world = self._world
        if not left:
            return
        world.mechanics.vehicles["hold_n"][left] = 0.0
        world.secure(left)
        world.mechanics.vehicles["pin_open"][rake[rake.index(left[0]) - 1]] = 1
        for wagon in world.ledger.among(left):
            world.ledger.mark_gone(wagon, True)
            if wagon.fate:
                wagon.fate.set_down = True

    def _work_in_bowl(self, request: Request, number: int) -> bool:
        bowl = self._world.bowl
        if request.kind is RequestKind.CLEAR_TRACK:
            if not bowl.clear(number):
                return False
        elif bowl.is_empty(number):
            wagons = max(request.wagons, 1)
            bowl.stand_wagons(number, max(bowl.longest_free_m(number, wagons), 0.0), wagons, 2 * wagons)
        self._world.field.circuits.look_again()
        return True
