"""The saved state's format. It holds no times, and fits only the yard file that it was made for."""

from typing import Any, Literal

from pydantic import Field, model_validator

from link.telegrams.model import Job, Limit, Mode
from wayside.dispatch.model import Destination, MoveKind
from wayside.dispatch.states import Pause, State
from wayside.interface import Request
from wayside.interlocking.route import Part
from yard.model import Frozen
from yard.trains.model import SortingList

STATE_VERSION = 2

Legs = tuple[tuple[int, Literal[1, -1]], ...]


class SavedTrain(Frozen):
    id: int
    track: str
    listed: SortingList
    list_id: int
    locomotive: int | None
    to_hump: bool
    coupled: bool
    secured: bool
    air_brakes: bool
    gone: int = Field(ge=0)
    head_gap_m: float | None


class SavedHolding(Frozen):
    legs: Legs = Field(min_length=1)
    centre_m: float
    bound_m: float
    wagons_m: float
    wagons_ahead: bool
    behind: Limit
    ahead: Limit
    held_m: float
    occupied_from_m: float | None
    wagons_met: tuple[int, bool] | None = None


class SavedMove(Frozen):
    legs: Legs = Field(min_length=1)
    kind: MoveKind
    start_m: float
    end_m: float
    mark_m: float | None
    clear_m: float | None
    rank: int
    active: bool
    routed_m: float
    route: int | None
    past_signal: bool
    bowl_track: int | None
    goes_down: bool
    borrowed: bool


class SavedEngine(Frozen):
    address: int
    holding: SavedHolding | None
    moves: tuple[SavedMove, ...]
    unknown_wagons: bool
    stopped: bool
    mode: Mode | None
    working: bool
    destination: Destination | None
    start_toward: Literal[1, 0, -1]
    state: State
    pause: Pause
    request: int | None
    job: Job
    job_id: int = Field(ge=0, le=255)

    @model_validator(mode="before")
    @classmethod
    def _from_version_1(cls, saved: object) -> object:
        """It had two flags for the pause, and no stage for work whose state follows from its moves and its goal."""
        if not isinstance(saved, dict) or not {"stage", "halting", "orienting"} <= saved.keys():
            return saved
        saved = dict(saved)
        stage, halting, orienting = saved.pop("stage"), saved.pop("halting"), saved.pop("orienting")
        pause = Pause.HALTING if halting else Pause.ORIENTING if orienting else Pause.NONE
        return saved | {"state": State.CHOOSING if stage == "none" else stage, "pause": pause}


class SavedRoute(Frozen):
    legs: Legs = Field(min_length=1)
    id: int
    start_m: float
    parts: tuple[Part, ...] = Field(min_length=1)
    owner: int | None
    onto_wagons: bool
    released: int = Field(ge=0)
    front: int = Field(ge=-1)
    closed: bool
    artificial: bool
    releases_within_s: float | None
    """The whole delay, which starts again."""


class SavedAlarm(Frozen):
    code: str
    subject: str | int
    params: dict[str, str | int | float]
    text: str


class SavedState(Frozen):
    format: Literal["mals-wayside-state"] = "mals-wayside-state"
    version: int = STATE_VERSION
    yard_check: int
    closed: tuple[str, ...]
    limits_mps: dict[str, float]
    consent: tuple[str, ...]
    commands: tuple[tuple[str, int, int | None], ...]
    """The id of each accepted command, its checksum, and the route that it set."""
    trains: tuple[SavedTrain, ...]
    engines: tuple[SavedEngine, ...]
    routes: tuple[SavedRoute, ...]
    requests: tuple[Request, ...]
    alarms: tuple[SavedAlarm, ...]
    """Those not yet acknowledged."""
    last_ids: tuple[int, int, int, int]
    """Of trains, routes, requests and alarms."""
    pusher: int | None
    gone_at_load: int
    signal_opened: bool
    shoes: dict[str, Any]
    hump: dict[str, Any] | None
