"""What the dispatcher keeps of each train, each movement and each locomotive."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import accumulate

from link.telegrams.model import Job, Mode, Report, StopReason
from wayside.dispatch.states import PAUSES, ROWS, Cue, Outcome, Pause, State
from wayside.events.messages import Refusal
from wayside.interface import Locomotive
from wayside.tasks.holding import Holding, Intent
from wayside.track.topology import NEAR_M
from wayside.track.way import Way
from yard.trains.model import Cut, Mark, SortingList, Wagon


@dataclass(slots=True, eq=False)
class Train:
    id: int
    track: str
    listed: SortingList
    list_id: int
    locomotive: int | None = None
    """The one that is on its way to the train, or coupled to it."""
    to_hump: bool = False
    coupled: bool = False
    secured: bool = True
    air_brakes: bool = False
    gone: int = 0
    """How many wagons have been humped or set down."""
    head_gap_m: float | None = None
    """From its head to the end of its track, where a locomotive has left it."""
    wagons: tuple[Wagon, ...] = field(init=False)
    sets_down: bool = field(init=False)
    _lengths_m: list[float] = field(init=False)
    _masses_t: list[float] = field(init=False)

    def __post_init__(self) -> None:
        self.wagons = self.listed.wagons
        self.sets_down = any(Mark.NO_HUMP in wagon.marks for wagon in self.wagons)
        self._lengths_m = list(accumulate((wagon.length_m for wagon in reversed(self.wagons)), initial=0.0))
        self._masses_t = list(accumulate((wagon.mass_t for wagon in reversed(self.wagons)), initial=0.0))

    @property
    def left(self) -> int:
        return max(len(self.wagons) - self.gone, 0)

    @property
    def length_m(self) -> float:
        return self._lengths_m[self.left]

    @property
    def mass_t(self) -> float:
        return self._masses_t[self.left]

    def cuts_left(self) -> list[Cut]:
        return list(self._cuts_left())

    def leading_cut(self) -> Cut:
        """The last one, once all are gone."""
        return next(self._cuts_left(), self.listed.cuts[-1])

    def _cuts_left(self) -> Iterator[Cut]:
        skip = self.gone
        for cut in self.listed.cuts:
            if skip < len(cut.wagons):
                yield Cut(cut.number, cut.track, cut.wagons[skip:]) if skip else cut
            skip = max(skip - len(cut.wagons), 0)


class MoveKind(StrEnum):
    RUN = "run"
    COUPLE = "couple"
    PUSH = "push"
    LEAVE = "leave"
    """From the crest, after the last cut."""
    ON_SIGNALS = "on-signals"
    """Along routes that someone else sets."""
    DRAW_BACK = "draw-back"
    INTO_BOWL = "into-bowl"
    OUT_OF_BOWL = "out-of-bowl"
    REJOIN = "rejoin"
    """Back to wagons that have parted."""


@dataclass(slots=True, eq=False)
class Move:
    """A movement in one direction. Distances run along `way`."""

    kind: MoveKind
    way: Way
    start_m: float
    """Where the consist's rear is at first."""
    end_m: float
    """Where its routes end."""
    mark_m: float | None = None
    clear_m: float | None = None
    """It has arrived once its rear is past here; with none, once it is at the mark."""
    rank: int = 0
    """Its place in the queue for each section: the lower goes first."""
    active: bool = False
    allowed_m: float = 0.0
    """Up to here nobody is before it in any queue."""
    routed_m: float = 0.0
    route: int | None = None
    route_at_s: float = -math.inf
    refused_since_s: float = math.inf
    refusal: str = ""
    """Why the route does not go on."""
    past_signal: bool = False
    """A push has passed the hump signal."""

    bowl_track: int | None = None
    """The bowl track that a shunting move goes into or comes out of."""
    goes_down: bool = False
    borrowed: bool = False
    """It alone may ask the hump controller for a way down, and has to give that back."""

    def needs(self) -> list[int]:
        return [use.item for use in self.way.uses if self.start_m < use.end_m and use.start_m < self.end_m - NEAR_M]

    def rests_on(self, holding: Holding) -> list[int]:
        length_m = holding.locomotive_m if self.kind is MoveKind.LEAVE else holding.length_m
        head_m = self.end_m if self.mark_m is None else self.mark_m
        return [stretch.item for stretch in self.way.sections_between(head_m - length_m - 10, self.end_m)]


_BEGUN = {
    MoveKind.ON_SIGNALS: Outcome.TO_FOLLOW,
    MoveKind.COUPLE: Outcome.TO_COUPLE,
    MoveKind.PUSH: Outcome.TO_PUSH,
    MoveKind.OUT_OF_BOWL: Outcome.TO_COME_BACK,
}


@dataclass(frozen=True, slots=True)
class Destination:
    name: str
    is_signal: bool = False


@dataclass(slots=True, eq=False)
class Engine:
    address: int
    locomotive: Locomotive

    # What is known of it
    report: Report | None = None
    heard_at_s: float = -math.inf
    link_up: bool = False
    holding: Holding | None = None
    off_way_since_s: float | None = None
    unknown_wagons: bool = False
    strays_in: set[int] = field(default_factory=set)
    """Sections before its wagons that something has run into. It may be some of its own, and still stand there."""

    # What officers want of it
    stopped: bool = False
    """Until a restart."""
    release: int | None = None
    mode: Mode | None = None
    asked_at_s: float = -math.inf
    """When `release` or `mode` was asked for."""
    working: bool = False
    """It takes one train after another."""
    train: Train | None = None
    destination: Destination | None = None
    start_toward: int = 0
    """+1 to start forward and -1 back, until the move is made up."""

    # How far it has got. Only `go` and `cue` change the first two.
    state: State = State.IDLE
    pause: Pause = Pause.NONE
    moves: list[Move] = field(default_factory=list)
    request: int | None = None
    plan_at_s: float = -math.inf
    waiting_since_s: float | None = None

    # What it is told
    job: Job = Job.STAND
    job_id: int = 0
    intent: Intent | None = None
    settled: bool = True
    """Its zone has been drawn in since it last had leave to move."""

    def can(self, outcome: Outcome) -> bool:
        return outcome in ROWS[self.state].then

    def go(self, outcome: Outcome) -> None:
        """An outcome that the state's row does not list changes nothing."""
        self.state = ROWS[self.state].then.get(outcome, self.state)
        if self.state is State.CHOOSING:
            self.state = ROWS[self.state].then[self._choice()]

    def _choice(self) -> Outcome:
        if self.on_shoes and (self.moves or self.request is not None):
            return Outcome.SECURED
        if self.moves:
            return _BEGUN.get(self.moves[0].kind, Outcome.TO_RUN) if self.moves[0].active else Outcome.PLANNED
        return Outcome.HAS_GOAL if self.has_goal else Outcome.NO_GOAL

    def cue(self, cue: Cue) -> None:
        self.pause = PAUSES.get((self.pause, cue), self.pause)

    def stop(self) -> None:
        """A plain start has no goal to go on to, so a stop ends it."""
        self.stopped, self.release, self.start_toward = True, None, 0
        if self.on_signals:
            self.cue(Cue.HALT)

    @property
    def on_signals(self) -> bool:
        return bool(self.moves) and self.moves[0].kind is MoveKind.ON_SIGNALS

    def cancel_work(self) -> None:
        self.working, self.destination, self.start_toward = False, None, 0
        if self.train is not None:
            self.train.to_hump = False
            if self.holding is None and not self.train.coupled:
                self.train.locomotive, self.train = None, None
        if self.moves or self.has_goal:
            self.cue(Cue.HALT)
        self.go(Outcome.NEW_ORDERS)

    @property
    def has_goal(self) -> bool:
        train = self.train
        return bool(self.destination or self.start_toward or (train and (train.to_hump or not train.coupled)))

    @property
    def halting(self) -> bool:
        return self.pause is Pause.HALTING

    @property
    def orienting(self) -> bool:
        return self.pause is Pause.ORIENTING

    @property
    def placed(self) -> Holding:
        """For work that cannot do without. Raises Refusal, as do the next two."""
        if self.holding is None:
            raise Refusal("not-located", locomotive=self.name)
        return self.holding

    @property
    def own_train(self) -> Train:
        if self.train is None:
            raise Refusal("no-wagons", locomotive=self.name)
        return self.train

    @property
    def own_push(self) -> Move:
        if (push := self.push) is None:
            raise Refusal("no-way", goal="the hump")
        return push

    @property
    def standstill(self) -> bool:
        return self.report is not None and self.report.standstill

    @property
    def name(self) -> str:
        return self.locomotive.name

    @property
    def latched(self) -> bool:
        return self.stopped or (self.report is not None and self.report.stop_reason is not StopReason.NONE)

    @property
    def at_rest(self) -> bool:
        """It stands, and no order that it has had can set it moving."""
        report = self.report
        if report is None or not report.standstill or report.job_id != self.job_id:
            return False
        return self.job is Job.STAND or report.job_done

    @property
    def move(self) -> Move | None:
        return self.moves[0] if self.moves and self.moves[0].active else None

    @property
    def push(self) -> Move | None:
        for move in self.moves:
            if move.kind is MoveKind.PUSH:
                return move
        return None

    @property
    def crosses_hump(self) -> bool:
        """It has the way between the crest and a bowl track to itself."""
        return any(move.borrowed or move.kind in (MoveKind.INTO_BOWL, MoveKind.OUT_OF_BOWL) for move in self.moves)

    @property
    def has_wagons(self) -> bool:
        return self.train is not None and self.train.coupled

    @property
    def on_shoes(self) -> bool:
        return self.train is not None and self.train.coupled and self.train.secured

    def give(self, job: Job, anew: bool = False) -> None:
        if anew or job is not self.job:
            self.job, self.job_id = job, (self.job_id + 1) % 256
            self.settled = self.settled and job is Job.STAND
