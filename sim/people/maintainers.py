"""Maintainers, who mend a fault some time after it is reported or has begun to tell, and clear up after it."""

from collections.abc import Callable, Sequence

from sim.people.console import View
from sim.world.world import World

_AFTER_ALARM_S, _UNREPORTED_S = 45.0, 120.0
_CLEARS_UP_S = 40.0


class Maintainers:
    def __init__(self, world: World, look: Callable[[], View]) -> None:
        """`look` gives the console, whose to-do list may tell them to wait."""
        self._world, self._look = world, look
        self._found_s: dict[tuple[str, int], float] = {}

    def act(self, alarms_s: Sequence[float]) -> None:
        """Call it about once a second."""
        world, now_s = self._world, self._world.now_s
        for fault in world.faults.lasting:
            if fault.showed_s is not None:
                reported_s = min((at_s for at_s in alarms_s if at_s >= fault.showed_s), default=now_s)
                is_due = now_s >= min(reported_s + _AFTER_ALARM_S, fault.showed_s + _UNREPORTED_S)
                if is_due and not ("switch" in fault.names and self._are_told_to_wait()):
                    world.faults.mend(fault, now_s)
        damage = [] if any(not fault.hidden for fault in world.faults.lasting) else self._damage()
        self._found_s = {each: self._found_s.get(each, now_s) for each in damage}
        for (what, item), found_s in self._found_s.items():
            if now_s - found_s < _CLEARS_UP_S:
                continue
            if what == "switch":
                world.field.switches.repair(item)
            elif item in world.ledger.wagons or item in world.left_foul:
                world.left_foul = [vehicle for vehicle in world.left_foul if vehicle != item]
                world.take_away(item)

    def _are_told_to_wait(self) -> bool:
        return any(item["code"] == "leave-switches" for item in self._look()["to_do"])

    def _damage(self) -> list[tuple[str, int]]:
        """Trailed switches, and wagons that stand where they block the way."""
        world, mechanics = self._world, self._world.mechanics
        stalled = [v for v, wagon in world.ledger.wagons.items() if wagon.gone and wagon.fate and wagon.fate.stalled]
        standing = (v for v in stalled if not mechanics.is_awake(v) and not mechanics.is_powered(v))
        return [
            *(("switch", switch) for switch in world.field.switches.trailed),
            *(("wagon", vehicle) for vehicle in (*standing, *world.left_foul)),
        ]
