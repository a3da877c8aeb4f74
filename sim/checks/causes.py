"""What has disturbed a run: faults from the moment that they show, silences of the radio, and sudden commands."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from sim.world.faults import Fault
from sim.world.ledger import CutFate
from sim.world.world import World
from wayside.commands import AnyCommand, CloseSection
from wayside.interface import Event
from yard.path import Path

_MOST_CAUSES = 200
_LINGERS_S = 120.0
"""For how long after its end a cause may still stop a train, or keep it standing."""
_DEVICES = ("switch", "section", "signal", "retarder")
_BREAK_THE_LINK = ("radio-", "onboard-", "wayside-", "locomotive-", "clock-")


@dataclass(slots=True, eq=False)
class Cause:
    at_s: float
    locomotives: frozenset[int]
    """Those that it bears on."""
    fault: Fault | None = None
    is_silence: bool = False
    command: AnyCommand | None = None

    @property
    def end_s(self) -> float:
        return max(self.fault.end_s, self.at_s) if self.fault else self.at_s

    @property
    def breaks_link(self) -> bool:
        return self.is_silence or (self.fault is not None and self.fault.kind.startswith(_BREAK_THE_LINK))

    @property
    def is_on_board(self) -> bool:
        return self.fault is not None and not self.fault.is_in_field and not self.fault.kind.startswith("radio-")


class Causes:
    def __init__(self, world: World, way_of: Callable[[int], Path | None]) -> None:
        """`way_of` gives the path of a locomotive's zone."""
        self._world, self._way_of = world, way_of
        self.all: deque[Cause] = deque(maxlen=_MOST_CAUSES)
        self.began: Callable[[Cause], None] = lambda _: None
        self._noted: set[Fault] = set()

    def note_faults(self) -> None:
        for fault in self._world.faults.begun:
            # Either channel alone is enough, so its loss is no cause. A silence of both is noted by itself.
            if not fault.hidden and fault not in self._noted and "channel" not in fault.numbers:
                self._noted.add(fault)
                own = (address for address in self._world.locomotives if fault.hits("loco", address))
                self._add(Cause(self._world.now_s, frozenset(a for a in own if self._is_near(a, fault.names)), fault))

    def note_silence(self, address: int) -> None:
        self._add(Cause(self._world.now_s, frozenset({address}), is_silence=True))

    def note_command(self, command: AnyCommand) -> None:
        named = {sort: name for sort in _DEVICES if (name := getattr(command, sort, None))}
        own = (address for address in self._world.locomotives if getattr(command, "locomotive", address) == address)
        near = frozenset(address for address in own if self._is_near(address, named))
        self._add(Cause(self._world.now_s, near, command=command))

    def _add(self, cause: Cause) -> None:
        self.all.append(cause)
        self.began(cause)

    def current(self, address: int | None = None) -> Iterator[Cause]:
        now_s = self._world.now_s
        return (c for c in self.all if now_s < c.end_s + _LINGERS_S and (address is None or address in c.locomotives))

    def _is_near(self, address: int, named: Mapping[str, str]) -> bool:
        """The device lies on the locomotive's way, or on that of a cut of the train that it is humping."""
        world, way = self._world, self._way_of(address)
        wagons = world.ledger.among(world.mechanics.rake_of(world.locomotives[address].vehicle))
        assert world.graph.yard.hump is not None
        at_hump = way is not None and way.distance_of_place(world.graph.yard.hump.crest) is not None
        tracks = {fate.cut.track for wagon in wagons[:1] if at_hump for fate in wagon.train.cuts}
        ways = [way, *(world.descents[number].path for number in tracks)]
        return not named.keys() & _DEVICES or any(self._lies_on(path, named) for path in ways if path)

    def _lies_on(self, path: Path, named: Mapping[str, str]) -> bool:
        yard = self._world.graph.yard
        passed = {
            "switch": (yard.switches[passage.switch].id for passage in path.switches),
            "section": (yard.sections[stretch.item].id for stretch in path.sections),
            "signal": (yard.signals[passage.signal].id for passage in path.signals),
            "retarder": (yard.retarders[stretch.item].id for stretch in path.retarders),
        }
        return all(named[sort] in ids for sort, ids in passed.items() if sort in named)

    def shuts_way(self, cause: Cause, fate: CutFate) -> bool:
        """It is an officer's closing of a section between the crest and the end of the cut's own track."""
        path = self._world.descents[fate.cut.track].path
        return isinstance(cause.command, CloseSection) and self._lies_on(path, {"section": cause.command.section})

    def meets(self, fault: Fault, fate: CutFate) -> bool:
        """The failed device lies on the way that a cut should take, or on the one that it took."""
        world, taken = self._world, {passage.retarder for passage in fate.passages}
        ways = (
            (number, descent.path)
            for number, descent in world.descents.items()
            if number == fate.cut.track or (descent.path.retarders and descent.path.retarders[-1].item in taken)
        )
        return any(fault.hits("track", number) and self._lies_on(path, fault.names) for number, path in ways)


def tells_of(alarm: Event, fault: Fault | None, faults: Iterable[Fault], loco: int | None = None) -> bool:
    """False for an alarm about another locomotive, or one that another of `faults` accounts for."""
    if loco is not None and alarm.params.get("address", loco) != loco:
        return False
    return (fault is not None and _reports(alarm, fault)) or not any(_reports(alarm, other) for other in faults)


def _reports(alarm: Event, fault: Fault) -> bool:
    named = {fault.names[sort] for sort in _DEVICES if sort in fault.names} | {fault.numbers.get("track")}
    if alarm.code.startswith("link-") or alarm.params.get("reason") == "link-break":
        return fault.kind.startswith(_BREAK_THE_LINK)
    if alarm.code.startswith(("fill-sensor-", "speed-meter-")):
        silent = ("fill-fail", "fill") if alarm.code.startswith("fill") else ("radar-fail", "radar")
        return fault.names.get("of", fault.kind) in silent
    return any(alarm.params[key] in named for key in (*_DEVICES, "bowl_track") if key in alarm.params)
