"""The hump controller's state across a restart."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import Field, NonNegativeFloat, NonNegativeInt, ValidationError

from files.documents import explain
from files.errors import InputError
from wayside.hump.braking.doubts import Doubt
from wayside.hump.breakup import Breakup, BreakupState
from wayside.hump.model import RoutingMode, SetDown, Tempo
from wayside.hump.panel import HumpPanel
from wayside.hump.programme import ListedCut
from wayside.hump.records.rolling import Saved, SavedDescent, restore_descent, save_descent
from yard.locomotives.model import LocomotiveType
from yard.model import Aspect
from yard.trains.model import SortingList

STATE_VERSION = 3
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
    must_draw_back: bool = False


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
    weak_retarders: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """The share of its force that each gave. Version 1 knew of none."""
    misleading_switches: list[str] = Field(default_factory=list)
    """Those of `switches_by_hand` that have led a vehicle the other way than they showed."""
    retarders_by_hand: dict[str, NonNegativeInt] = Field(default_factory=dict)


def _saved_train(panel: HumpPanel, humping: Breakup) -> _Train:
    programme = humping.programme
    return _Train.model_construct(
        train=programme.train,
        locomotive=humping.brief.locomotive,
        from_track=humping.brief.from_track,
        cuts=[
            replace(c, parted_at_s=None if c.parted_at_s is None else c.parted_at_s - panel.now_s)
            for c in programme.cuts
        ],
        gone=programme.gone,
        set_down=humping.set_down,
        masses_t=[wagon.mass_t for wagon in programme.wagons],
        under_way=humping.under_way,
        must_draw_back=humping.shut_pin.must_draw_back,
        descent=save_descent(panel.layout, panel.descent, humping, panel.seen.read_at_s) if panel.seen else None,
    )


def saved_state(panel: HumpPanel) -> dict[str, Any]:
    router, humping, previous = panel.router, panel.humping, panel.previous
    uncovered = {track: wagons for track, wagons in panel.descent.bowl.uncovered.items() if wagons}
    if previous is not None and all(cut.programme is not previous.programme for cut in panel.descent.cuts):
        previous = None
    return _State.model_construct(
        tempo=panel.tempo,
        constant_mps=panel.constant_mps,
        routing_mode=router.mode,
        typed=list(router.typed),
        signal_by_hand=panel.signal.by_hand,
        signal_latched=panel.signal.latched,
        switches_by_hand={panel.layout.switch_name(switch): way for switch, way in panel.admission.by_hand.items()},
        fences_requested=sorted(panel.fences_requested),
        fences=sorted(panel.admission.fences),
        borrowed_track=router.borrowed.track if router.borrowed else None,
        uncovered=uncovered,
        partings=panel.partings,
        humping=_saved_train(panel, humping) if humping else None,
        previous=_saved_train(panel, previous) if previous else None,
        weak_retarders={panel.layout.retarder_name(r): d.share for r, d in panel.descent.doubts.retarders.items()},
        misleading_switches=sorted(map(panel.layout.switch_name, panel.descent.switches.misleading)),
        retarders_by_hand={panel.layout.retarder_name(r): s for r, s in panel.descent.retarders.by_hand.items()},
    ).model_dump(mode="json")


def restore_state(panel: HumpPanel, saved: Mapping[str, Any]) -> None:
    version = saved.get("version")
    if isinstance(version, int) and version > STATE_VERSION:
        raise InputError(f"{_NAME} has version {version}, and this program reads up to version {STATE_VERSION}")
    try:
        state = _State.model_validate(saved)
    except ValidationError as error:
        raise InputError(explain(error, _NAME)) from None
    layout, router = panel.layout, panel.router
    _check_fits_yard(panel, state)
    panel.tempo, panel.constant_mps, panel.partings = state.tempo, state.constant_mps, state.partings
    router.mode = state.routing_mode
    router.typed.extend(state.typed)
    panel.admission.by_hand = {layout.graph.switch_index[name]: way for name, way in state.switches_by_hand.items()}
    panel.fences_requested, panel.admission.fences = set(state.fences_requested), set(state.fences)
    router.borrowed = None if state.borrowed_track is None else layout.routes[state.borrowed_track]
    panel.descent.bowl.uncovered = dict(state.uncovered)
    panel.descent.doubts.retarders = {layout.retarder_index[r]: Doubt(s) for r, s in state.weak_retarders.items()}
    panel.descent.switches.misleading = {
        switch for switch in panel.admission.by_hand if layout.switch_name(switch) in state.misleading_switches
    }
    panel.descent.retarders.by_hand = {layout.retarder_index[r]: s for r, s in state.retarders_by_hand.items()}
    panel.signal.by_hand, panel.signal.latched = state.signal_by_hand, state.signal_latched
    panel.signal.stopped_by_person = state.signal_by_hand is Aspect.STOP
    if state.previous is not None:
        panel.previous = _resumed(panel, state.previous)
    if (train := state.humping) is not None:
        panel.humping = _resumed(panel, train)
        if train.under_way and train.gone < len(train.cuts) and train.set_down is None:
            panel.signal.close("the controller has restarted during humping")
    panel.changed()


def _resumed(panel: HumpPanel, train: _Train) -> Breakup:
    humping = Breakup(panel.layout, panel.descent, panel.events, train.train, train.locomotive, train.from_track)
    programme, humping.set_speed.tempo = humping.programme, panel.tempo
    programme.cuts, programme.gone = train.cuts, train.gone
    programme.wagons = [replace(w, mass_t=mass_t) for w, mass_t in zip(programme.wagons, train.masses_t, strict=True)]
    humping.shut_pin.must_draw_back = train.must_draw_back
    if train.under_way:
        humping.state = BreakupState.HUMPING
        humping.crest.travel_m = programme.fronts_m[programme.wagons_gone]
    if train.set_down is not None:
        humping.state, humping.set_down = BreakupState.SETTING_DOWN, train.set_down
    if train.descent is not None:
        try:
            restore_descent(panel.layout, panel.descent, humping, train.descent)
        except LookupError as error:
            raise InputError(f"{_NAME}: its rolling cuts do not fit this yard and train ({error})") from None
    return humping


def _check_fits_yard(panel: HumpPanel, state: _State) -> None:
    layout = panel.layout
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
    if unknown := sorted({*state.weak_retarders, *state.retarders_by_hand} - layout.retarder_index.keys()):
        raise InputError(f"{_NAME}: this yard has no retarder {unknown[0]!r}")
    for name, step in state.retarders_by_hand.items():
        if step > layout.yard.retarders[layout.retarder_index[name]].steps:
            raise InputError(f"{_NAME}: retarder {name} has no step {step}")
    for name in state.switches_by_hand:
        if layout.graph.switch_index.get(name) not in layout.switches:
            raise InputError(f"{_NAME}: this yard has no switch {name!r} beyond the crest")
