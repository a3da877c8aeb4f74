"""The hump controller's state across a restart."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from files.documents import explain
from files.errors import InputError
from wayside.hump.desk import HumpDesk
from wayside.hump.humping import Humping
from wayside.hump.model import RoutingMode, SetDown, Tempo
from wayside.hump.programme import ListedCut
from wayside.hump.records.rolling import Saved, SavedDescent, restore_descent, save_descent
from yard.locomotives.model import LocomotiveType
from yard.model import Aspect
from yard.trains.model import SortingList

STATE_VERSION = 1
_NAME = "the hump controller's saved state"


class _Train(Saved):
    train: SortingList
    locomotive: LocomotiveType
    from_track: str | None
    cuts: list[ListedCut]
    """Their `parted_at_s` are counted back from the time of saving."""
    gone: int
    set_down: SetDown | None
    masses_t: list[float]
    under_way: bool
    descent: SavedDescent | None


class _State(Saved):
    version: int = STATE_VERSION
    tempo: Tempo
    constant_mps: float | None
    routing_mode: RoutingMode
    typed: list[int]
    signal_by_hand: Aspect | None
    signal_latched: str | None
    switches_by_hand: dict[str, int]
    fences_requested: list[int]
    fences: list[int]
    borrowed_track: int | None
    uncovered: dict[int, int]
    partings: int | None
    humping: _Train | None
    previous: _Train | None = None
    """The train before, while cuts of it are still on their way."""


def _saved_train(desk: HumpDesk, humping: Humping) -> _Train:
    programme = humping.programme
    return _Train.model_construct(
        train=programme.train,
        locomotive=humping.brief.locomotive,
        from_track=humping.brief.from_track,
        cuts=[
            replace(c, parted_at_s=None if c.parted_at_s is None else c.parted_at_s - desk.now_s)
            for c in programme.cuts
        ],
        gone=programme.gone,
        set_down=humping.set_down,
        masses_t=[wagon.mass_t for wagon in programme.wagons],
        under_way=humping.pace.humping,
        descent=save_descent(desk.layout, desk.descent, humping, desk.seen.read_at_s) if desk.seen else None,
    )


def saved_state(desk: HumpDesk) -> dict[str, Any]:
    router, humping, previous = desk.descent.router, desk.humping, desk.previous
    uncovered = {track: wagons for track, wagons in desk.descent.bowl.uncovered.items() if wagons}
    if previous is not None and all(cut.programme is not previous.programme for cut in desk.descent.cuts):
        previous = None
    return _State.model_construct(
        tempo=desk.tempo,
        constant_mps=desk.constant_mps,
        routing_mode=router.mode,
        typed=list(router.typed),
        signal_by_hand=desk.signal.by_hand,
        signal_latched=desk.signal.latched,
        switches_by_hand={desk.layout.switch_name(switch): way for switch, way in router.by_hand.items()},
        fences_requested=sorted(router.fences_requested),
        fences=sorted(router.fences),
        borrowed_track=router.borrowed.track if router.borrowed else None,
        uncovered=uncovered,
        partings=desk.partings,
        humping=_saved_train(desk, humping) if humping else None,
        previous=_saved_train(desk, previous) if previous else None,
    ).model_dump(mode="json")


def restore_state(desk: HumpDesk, saved: Mapping[str, Any]) -> None:
    version = saved.get("version")
    if isinstance(version, int) and version > STATE_VERSION:
        raise InputError(f"{_NAME} has version {version}, and this program reads up to version {STATE_VERSION}")
    try:
        state = _State.model_validate(saved)
    except ValidationError as error:
        raise InputError(explain(error, _NAME)) from None
    layout, router = desk.layout, desk.descent.router
    _check_fits_yard(desk, state)
    desk.tempo, desk.constant_mps, desk.partings = state.tempo, state.constant_mps, state.partings
    router.mode = state.routing_mode
    router.typed.extend(state.typed)
    router.by_hand = {layout.graph.switch_index[name]: way for name, way in state.switches_by_hand.items()}
    router.fences_requested, router.fences = set(state.fences_requested), set(state.fences)
    router.borrowed = None if state.borrowed_track is None else layout.routes[state.borrowed_track]
    desk.descent.bowl.uncovered = dict(state.uncovered)
    desk.signal.by_hand, desk.signal.latched = state.signal_by_hand, state.signal_latched
    desk.signal.stopped_by_person = state.signal_by_hand is Aspect.STOP
    if state.previous is not None:
        desk.previous = _resumed(desk, state.previous)
    if (train := state.humping) is not None:
        desk.humping = _resumed(desk, train)
        if train.under_way and train.gone < len(train.cuts) and train.set_down is None:
            desk.signal.close("the controller has restarted during humping")
    desk.changed()


def _resumed(desk: HumpDesk, train: _Train) -> Humping:
    humping = Humping(desk.layout, desk.descent, desk.events, train.train, train.locomotive, train.from_track)
    programme, humping.pace.tempo = humping.programme, desk.tempo
    programme.cuts, programme.gone = train.cuts, train.gone
    humping.set_down, humping.stopping = train.set_down, train.set_down is not None
    programme.wagons = [replace(w, mass_t=mass_t) for w, mass_t in zip(programme.wagons, train.masses_t, strict=True)]
    humping.pace.humping = train.under_way
    if train.under_way:
        humping.crest.travel_m = programme.fronts_m[programme.wagons_gone]
    if train.descent is not None:
        try:
            restore_descent(desk.layout, desk.descent, humping, train.descent)
        except LookupError as error:
            raise InputError(f"{_NAME}: its rolling cuts do not fit this yard and train ({error})") from None
    return humping


def _check_fits_yard(desk: HumpDesk, state: _State) -> None:
    layout = desk.layout
    tracks = {*state.typed, *state.fences, *state.fences_requested, *state.uncovered, state.borrowed_track}
    for train in filter(None, (state.humping, state.previous)):
        tracks |= {track for cut in train.cuts for track in (cut.track, cut.listed_track)}
        ends = [0, *(cut.end for cut in train.cuts)]
        follow_on = [cut.first for cut in train.cuts] == ends[:-1] and all(cut.count > 0 for cut in train.cuts)
        follow_on = follow_on and len(train.masses_t) == ends[-1] and all(mass_t > 0 for mass_t in train.masses_t)
        if not follow_on or ends[-1] != len(train.train.wagons) or not 0 <= train.gone <= len(train.cuts):
            raise InputError(f"{_NAME}: its cuts do not add up to its train")
    if strange := sorted(track for track in tracks if track is not None and track not in layout.routes):
        raise InputError(f"{_NAME}: this yard has no bowl track {strange[0]}")
    for name in state.switches_by_hand:
        if layout.graph.switch_index.get(name) not in layout.switches:
            raise InputError(f"{_NAME}: this yard has no switch {name!r} beyond the crest")
