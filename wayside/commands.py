"""What people can tell the wayside server, and what it answers.

Tracks, signals, switches and sections go by their ids in the yard file, bowl tracks by their numbers, and locomotives
by their link addresses.
"""

from dataclasses import replace
from enum import StrEnum
from typing import Annotated, ClassVar, Literal, Self, get_args

from pydantic import Field, TypeAdapter, field_validator, model_validator

from wayside.hump.model import RoutingMode, Tempo
from yard.model import Aspect, Frozen, Name
from yard.trains.model import SortingList

MOST_WAGONS = 200
_LONGEST_TEXT = 300
_MOST_NOTICES = 20


class Role(StrEnum):
    VIEWER = "viewer"
    STATION_MASTER = "station-master"
    HUMP_MASTER = "hump-master"
    MAINTAINER = "maintainer"


class RouteKind(StrEnum):
    SHUNT = "shunt"
    MAIN_PUSH = "main-push"
    PULL_UP = "pull-up"
    FOLLOWING_PUSH = "following-push"


class Reply(Frozen):
    """`code` is "ok" or names the refusal, and `text` says it in English."""

    id: str
    accepted: bool
    code: str
    text: str
    params: dict[str, str | int | float] = Field(default_factory=dict)
    repeated: bool = False
    """This id had come before. The first answer is given again, and nothing is done."""


STATION = frozenset({Role.STATION_MASTER})
HUMP = frozenset({Role.HUMP_MASTER})
OFFICERS = STATION | HUMP
STAFF = OFFICERS | {Role.MAINTAINER}

Address = Annotated[int, Field(ge=0, lt=2**32)]
Number = Annotated[int, Field(ge=1, lt=2**31)]


class BaseCommand(Frozen):
    """Whoever signs the user in fills in `user` and `role`. The server refuses a role that is not in `roles`."""

    roles: ClassVar[frozenset[Role]] = STATION
    moves: ClassVar[bool] = False

    id: Annotated[str, Field(min_length=1, max_length=80)]
    user: Name
    role: Role

    @property
    def permits_movement(self) -> bool:
        """Such a command needs a second, confirming step."""
        return self.moves


class Stop(BaseCommand):
    """Stop one locomotive. It stays stopped until it is restarted."""

    roles = STAFF
    kind: Literal["stop"] = "stop"
    locomotive: Address


class StopAll(BaseCommand):
    """Stop every locomotive, and close the hump signal."""

    roles = STAFF
    kind: Literal["stop-all"] = "stop-all"


class Restart(BaseCommand):
    """End a locomotive's latched stop. With `latch_id`, only the stop that the officer was looking at."""

    roles, moves = OFFICERS, True
    kind: Literal["restart"] = "restart"
    locomotive: Address
    latch_id: int | None = None


class SetMode(BaseCommand):
    """Ask a locomotive to change its mode."""

    roles, moves = OFFICERS, True
    kind: Literal["set-mode"] = "set-mode"
    locomotive: Address
    mode: Literal["manual", "automatic", "driverless"]


class Start(BaseCommand):
    """Move toward the locomotive's front or back, for as far as signals allow."""

    roles, moves = OFFICERS, True
    kind: Literal["start"] = "start"
    locomotive: Address
    direction: Literal["forward", "back"]


class GoTo(BaseCommand):
    """Take a locomotive to a track, or up to a signal. The server sets the routes."""

    moves = True
    kind: Literal["go-to"] = "go-to"
    locomotive: Address
    track: Name | None = None
    signal: Name | None = None

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if (self.track is None) == (self.signal is None):
            raise ValueError("give either a track or a signal")
        return self


class Couple(BaseCommand):
    """Couple to the far end of the train announced on a track, and wait. Its shoes come off once it is told to go."""

    moves = True
    kind: Literal["couple"] = "couple"
    locomotive: Address
    track: Name


class Uncouple(BaseCommand):
    """Have the wagons secured and uncoupled on the receiving track where they stand. They then wait as a train."""

    kind: Literal["uncouple"] = "uncouple"
    locomotive: Address


class StartWork(BaseCommand):
    """Hump the train on `track`, or with none, one announced train after another."""

    roles, moves = OFFICERS, True
    kind: Literal["start-work"] = "start-work"
    locomotive: Address
    track: Name | None = None


class CancelWork(BaseCommand):
    """Bring a locomotive to a stand, and drop what it was told to do."""

    roles = OFFICERS
    kind: Literal["cancel-work"] = "cancel-work"
    locomotive: Address


class WriteOff(BaseCommand):
    """Free all that a dead locomotive holds, once it has been seen to stand or has been towed away."""

    moves = True
    kind: Literal["write-off"] = "write-off"
    locomotive: Address


class AnnounceTrain(BaseCommand):
    """A train stands, or is about to stand, secured on a receiving track."""

    roles = OFFICERS
    kind: Literal["announce-train"] = "announce-train"
    track: Name
    train: SortingList

    @field_validator("train")
    @classmethod
    def _plausible(cls, train: SortingList) -> SortingList:
        if not 1 <= len(train.wagons) <= MOST_WAGONS or not all(cut.wagons for cut in train.cuts):
            raise ValueError(f"a train has 1 to {MOST_WAGONS} wagons, and each cut at least one")
        if len({cut.number for cut in train.cuts}) < len(train.cuts):
            raise ValueError("two cuts have the same number")
        for place, wagon in enumerate(train.wagons, start=1):
            if not (0 < wagon.mass_t <= 1000 and 0 < wagon.length_m <= 100 and 2 <= wagon.axles <= 32):
                raise ValueError(f"wagon {place} has an impossible mass, length or number of axles")
        if not 1 <= len(train.name) <= _LONGEST_TEXT or any(len(wagon.number) > 20 for wagon in train.wagons):
            raise ValueError(f"a train's name has 1 to {_LONGEST_TEXT} characters, and a wagon's number at most 20")
        if not all(0 <= number < 2**31 for cut in train.cuts for number in (cut.number, cut.track)):
            raise ValueError("a cut has an impossible number or track")
        return replace(train, notices=tuple(notice[:_LONGEST_TEXT] for notice in train.notices[:_MOST_NOTICES]))


class WithdrawTrain(BaseCommand):
    """Take back an announcement, as long as no locomotive is coupled to the train."""

    roles = OFFICERS
    kind: Literal["withdraw-train"] = "withdraw-train"
    track: Name


class LimitSpeed(BaseCommand):
    """Limit the speed on a section. With no speed, lift the limit."""

    roles = STAFF
    kind: Literal["limit-speed"] = "limit-speed"
    section: Name
    speed_kmh: Annotated[float, Field(ge=3, le=60)] | None = None

    @property
    def permits_movement(self) -> bool:
        return self.speed_kmh is None


class CloseSection(BaseCommand):
    """Let no route and no zone into a section."""

    roles = STAFF
    kind: Literal["close-section"] = "close-section"
    section: Name


class OpenSection(BaseCommand):
    """Put a closed section back in use."""

    moves = True
    kind: Literal["open-section"] = "open-section"
    section: Name


class SetRoute(BaseCommand):
    """Set a route from one signal up to another, or onto a track. A push route leads to the hump signal by default."""

    moves = True
    kind: Literal["set-route"] = "set-route"
    start: Name
    signal: Name | None = None
    track: Name | None = None
    route_kind: RouteKind = RouteKind.SHUNT

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        goals = (self.track is not None) + (self.signal is not None)
        if goals > 1 or (goals == 0 and self.route_kind is RouteKind.SHUNT):
            raise ValueError("give either a track or a signal")
        if self.track is not None and self.route_kind is not RouteKind.SHUNT:
            raise ValueError("a push route ends at a signal")
        return self


class CancelRoute(BaseCommand):
    """Close the signals of a route that nothing has entered, and release it after a delay."""

    kind: Literal["cancel-route"] = "cancel-route"
    route: Number


class ReleaseRoute(BaseCommand):
    """Release a route artificially, after a long delay, whatever its sections show."""

    moves = True
    kind: Literal["release-route"] = "release-route"
    route: Number


class CloseSignals(BaseCommand):
    """Close all signals of one route at once, or with none, of every push route. The routes stay locked."""

    roles = OFFICERS
    kind: Literal["close-signals"] = "close-signals"
    route: Number | None = None


class OpenSignals(BaseCommand):
    """Open again the signals of one route, or with none, of every route."""

    moves = True
    kind: Literal["open-signals"] = "open-signals"
    route: Number | None = None


class ThrowSwitch(BaseCommand):
    """Throw a single switch outside the hump's own."""

    roles = STATION | {Role.MAINTAINER}
    kind: Literal["throw-switch"] = "throw-switch"
    switch: Name
    position: int = Field(ge=0, le=8)


class GiveConsent(BaseCommand):
    """Consent to movements onto a push track, or with none, onto all. It holds until it is withdrawn."""

    roles, moves = HUMP, True
    kind: Literal["give-consent"] = "give-consent"
    track: Name | None = None


class WithdrawConsent(BaseCommand):
    """Withdraw consent, which closes the signals that needed it."""

    roles = HUMP
    kind: Literal["withdraw-consent"] = "withdraw-consent"
    track: Name | None = None


class CloseHumpSignal(BaseCommand):
    """Put the hump signal to red."""

    roles = STAFF
    kind: Literal["close-hump-signal"] = "close-hump-signal"


class SetHumpSignal(BaseCommand):
    """Show an aspect by hand, or with none, leave the hump signal to the system."""

    roles = HUMP
    kind: Literal["set-hump-signal"] = "set-hump-signal"
    aspect: Aspect | None = None

    @property
    def permits_movement(self) -> bool:
        return self.aspect is not Aspect.STOP


class SetTempo(BaseCommand):
    """Set the tempo of planned humping."""

    roles = HUMP
    kind: Literal["set-tempo"] = "set-tempo"
    tempo: Tempo


class SetHumpSpeed(BaseCommand):
    """Hump at a constant speed, or with none, at the planned speeds."""

    roles = HUMP
    kind: Literal["set-hump-speed"] = "set-hump-speed"
    speed_kmh: Annotated[float, Field(gt=0, le=15)] | None = None


class SetRoutingMode(BaseCommand):
    """Choose where the tracks of the cuts come from."""

    roles = HUMP
    kind: Literal["set-routing-mode"] = "set-routing-mode"
    mode: RoutingMode


class TypeTracks(BaseCommand):
    """Give the bowl tracks of the next cuts."""

    roles = HUMP
    kind: Literal["type-tracks"] = "type-tracks"
    tracks: tuple[Number, ...] = Field(min_length=1, max_length=MOST_WAGONS)


class Reroute(BaseCommand):
    """Send one cut to another bowl track."""

    roles = HUMP
    kind: Literal["reroute"] = "reroute"
    cut: Number
    track: Number


class ThrowHumpSwitch(BaseCommand):
    """Hold a hump switch in a position, or with none, hand it back to the system."""

    roles = HUMP
    kind: Literal["throw-hump-switch"] = "throw-hump-switch"
    switch: Name
    position: Annotated[int, Field(ge=0, le=8)] | None = None


class SetRetarder(BaseCommand):
    """Hold a retarder at a step, of which 0 is released, or with none, hand it back to the system."""

    roles = HUMP
    kind: Literal["set-retarder"] = "set-retarder"
    retarder: Name
    step: Annotated[int, Field(ge=0, le=64)] | None = None


class ReturnRetarder(BaseCommand):
    """Return to service a retarder that did not brake as asked."""

    roles, moves = HUMP | {Role.MAINTAINER}, True
    kind: Literal["return-retarder"] = "return-retarder"
    retarder: Name


class RequestFence(BaseCommand):
    """Ask for a bowl track to be fenced as a work site."""

    # The hump master consents, so the request must come from someone else.
    roles = STATION | {Role.MAINTAINER}
    kind: Literal["request-fence"] = "request-fence"
    track: Number


class ConsentFence(BaseCommand):
    """Consent to a fence that was asked for."""

    roles = HUMP
    kind: Literal["consent-fence"] = "consent-fence"
    track: Number


class RemoveFence(BaseCommand):
    """End the fencing of a bowl track."""

    roles, moves = HUMP | {Role.MAINTAINER}, True
    kind: Literal["remove-fence"] = "remove-fence"
    track: Number


class ConfirmRequest(BaseCommand):
    """Ground staff have done what a request asked of them."""

    roles, moves = STAFF, True
    kind: Literal["confirm-request"] = "confirm-request"
    request: Number


class AcknowledgeAlarm(BaseCommand):
    """Acknowledge one alarm, or with none, all."""

    roles = STAFF
    kind: Literal["acknowledge-alarm"] = "acknowledge-alarm"
    alarm: Number | None = None


ShoeNumbers = Annotated[tuple[Annotated[str, Field(max_length=40)], ...], Field(min_length=1, max_length=100)]


class ReportShoesPlaced(BaseCommand):
    """Enter brake shoes in the register. Another person must confirm them."""

    roles = STAFF
    kind: Literal["report-shoes-placed"] = "report-shoes-placed"
    shoes: ShoeNumbers
    track: Name


class ConfirmShoesPlaced(BaseCommand):
    """Confirm that shoes lie where someone else reported them."""

    roles = STAFF
    kind: Literal["confirm-shoes-placed"] = "confirm-shoes-placed"
    shoes: ShoeNumbers


class ReportShoesRemoved(BaseCommand):
    """Report shoes as taken off the rail. Another person must confirm it."""

    roles = STAFF
    kind: Literal["report-shoes-removed"] = "report-shoes-removed"
    shoes: ShoeNumbers


class ConfirmShoesRemoved(BaseCommand):
    """Confirm a removal that someone else reported."""

    roles = STAFF
    kind: Literal["confirm-shoes-removed"] = "confirm-shoes-removed"
    shoes: ShoeNumbers


ShoeCommand = ReportShoesPlaced | ConfirmShoesPlaced | ReportShoesRemoved | ConfirmShoesRemoved
LocomotiveCommand = (
    Stop | StopAll | Restart | SetMode | Start | GoTo | Couple | Uncouple | StartWork | CancelWork | WriteOff
)
RouteCommand = (
    SetRoute | CancelRoute | ReleaseRoute | CloseSignals | OpenSignals | ThrowSwitch | GiveConsent | WithdrawConsent
)
HumpCommand = (
    CloseHumpSignal
    | SetHumpSignal
    | SetTempo
    | SetHumpSpeed
    | SetRoutingMode
    | TypeTracks
    | Reroute
    | ThrowHumpSwitch
    | SetRetarder
    | ReturnRetarder
    | RequestFence
    | ConsentFence
    | RemoveFence
)
StationCommand = (
    AnnounceTrain | WithdrawTrain | LimitSpeed | CloseSection | OpenSection | ConfirmRequest | AcknowledgeAlarm
)
AnyCommand = LocomotiveCommand | RouteCommand | HumpCommand | StationCommand | ShoeCommand
Command = Annotated[AnyCommand, Field(discriminator="kind")]

COMMANDS: TypeAdapter[AnyCommand] = TypeAdapter(Command)
"""Parses any command, from JSON or from a dict."""
COMMAND_TYPES: dict[str, type[BaseCommand]] = {
    command.model_fields["kind"].default: command for command in get_args(AnyCommand)
}
