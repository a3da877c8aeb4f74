"""The console's view of the hump, and the record of an executed humping. Speeds here are in km/h."""

from typing import Any

from wayside.hump.model import HumpOutput
from wayside.hump.panel import HumpPanel
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.programme import CUTS_SHOWN, CutState, ListedCut, Programme
from wayside.hump.signal import SIGNAL_STATES, SignalState
from yard.units import kmh

RECORD_VERSION = 1


def _kmh(speed_mps: float | None) -> float | None:
    return None if speed_mps is None else round(kmh(speed_mps), 2)


def _cut(programme: Programme, cut: ListedCut) -> dict[str, Any]:
    return {
        "cut": cut.number,
        "wagons": cut.count,
        "mass_t": round(sum(wagon.mass_t for wagon in programme.wagons_of(cut)), 1),
        "marks": sorted(mark.value for mark in programme.marks_of(cut)),
        "track_listed": cut.listed_track,
        "track": cut.track,
        "track_reached": cut.track_reached,
        "state": cut.state.value,
        "deviations": list(cut.deviations),
    }


def _automatic_share(programme: Programme) -> float | None:
    by_hand = [passage.by_hand for cut in programme.cuts for passage in cut.passages]
    return round(by_hand.count(False) / len(by_hand), 3) if by_hand else None


def executed_humping(programme: Programme) -> dict[str, Any]:
    partings_s = [cut.parted_at_s for cut in programme.cuts if cut.parted_at_s is not None]
    cuts = [
        _cut(programme, cut)
        | {
            "wagon_numbers": [wagon.number for wagon in programme.wagons_of(cut)],
            "parted_after_s": None if cut.parted_at_s is None else round(cut.parted_at_s - partings_s[0], 1),
            "hump_speed_kmh": _kmh(cut.hump_speed_mps),
            "interval_s": None if cut.interval_s is None else round(cut.interval_s, 1),
            "retarders": [
                {
                    "retarder": passage.retarder,
                    "position": passage.position,
                    "entry_kmh": _kmh(passage.entry_mps),
                    "calculated_kmh": _kmh(passage.calculated_mps),
                    "exit_kmh": _kmh(passage.exit_mps),
                    "by_hand": passage.by_hand,
                }
                for passage in cut.passages
            ],
        }
        for cut in programme.cuts
    ]
    astray = [
        wagon
        for cut in programme.cuts
        for wagon in range(cut.first, cut.end)
        if cut.track_reached not in (None, programme.listed_track_of(wagon))
    ]
    return {
        "version": RECORD_VERSION,
        "train": programme.train.name,
        "finished": all(cut.state not in (CutState.WAITING, CutState.ROLLING) for cut in programme.cuts),
        "wagons": len(programme.wagons),
        "wagons_gone": programme.wagons_gone,
        "wagons_off_their_track": len(astray),
        "hump_time_s": round(partings_s[-1] - partings_s[0], 1) if partings_s else 0.0,
        "deviations": sum(len(cut.deviations) for cut in programme.cuts),
        "automatic_share": _automatic_share(programme),
        "cuts": cuts,
    }


def _rolling(panel: HumpPanel, cut: RollingCut) -> dict[str, Any]:
    descent, graph = panel.layout.descents[cut.route.track], panel.layout.graph

    def point(past_crest_m: float) -> list[float]:
        leg, offset_m = descent.path.place_at(descent.crest_m + past_crest_m)
        return [round(value, 1) for value in graph.pose(leg.element, offset_m)[:2]]

    leg, offset_m = descent.path.place_at(descent.crest_m + cut.estimate.front_m)
    braked = cut.stages_left < cut.stages_decided and cut.has_forecast
    return {
        "cut": cut.listed.number,
        "track": cut.route.track,
        "wagons": len(cut.wagons),
        "length_m": round(cut.course.length_m, 1),
        "past_crest_m": round(cut.estimate.front_m, 1),
        "element": graph.yard.elements[leg.element].id,
        "offset_m": round(offset_m, 1),
        "front": point(cut.estimate.front_m),
        "tail": point(cut.tail_m),
        "speed_kmh": _kmh(cut.estimate.speed_mps),
        "exit_kmh": _kmh(cut.course.speed_mps(cut.exit_energies_m[cut.stages_left])) if braked else None,
        "stalled": cut.stalled,
    }


def _track(panel: HumpPanel, track: int) -> dict[str, Any]:
    fences, bowl, objections = panel.admission.fences, panel.descent.bowl, panel.admission.objections(track)
    drawn, free_m = panel.layout.descents[track].track, bowl.free_m.get(track)
    fenced = track in fences and panel.router.is_protected(track, panel.seen)
    return {
        "track": track,
        "id": drawn.id,
        "length_m": round(drawn.length_m),
        "free_m": None if free_m is None else round(free_m),
        "fence": "fenced" if fenced else "requested" if track in fences | panel.fences_requested else None,
        "closed": objections[0].reason if objections else None,
        "cover_wagons_needed": bowl.uncovered.get(track, 0),
    }


def _retarders(panel: HumpPanel, output: HumpOutput) -> list[dict[str, Any]]:
    descent, reported = panel.descent, panel.seen.retarder_steps if panel.seen else None
    return [
        {
            "id": drawn.id,
            "position": drawn.position,
            "steps": drawn.steps,
            "step": output.retarder_steps[item],
            "by_hand": item in descent.retarders.by_hand,
            "out_of_service": item in descent.doubts.retarders,
        }
        | ({} if reported is None else {"reported": reported[item]})
        for item, drawn in enumerate(panel.layout.yard.retarders)
    ]


def waits_for(panel: HumpPanel) -> dict[str, Any] | None:
    humping, state = panel.humping, panel.signal.state
    if (
        humping is None
        or (cut := humping.programme.leading) is None
        or state in (SignalState.OPEN, SignalState.NO_TRAIN)
    ):
        return None
    params: dict[str, Any] = {"cut": cut.number, "track": cut.track}
    if state is SignalState.CLOSED_BY_FAULT:
        params["fault"] = panel.signal.latched
    elif state is SignalState.HELD and humping.hold is not None:
        params |= {"cause": str(humping.hold.cause), "reason": humping.hold.reason}
    return {"code": state.value, "params": params, "text": SIGNAL_STATES[state].waits_for.format(**params)}


def hump_view(panel: HumpPanel, output: HumpOutput) -> dict[str, Any]:
    layout, router, humping = panel.layout, panel.descent.router, panel.humping
    cuts: list[dict[str, Any]] = []
    if humping is not None:
        for cut in humping.programme.cuts:
            planned = humping.set_speed.planned(cut) if cut.state is CutState.WAITING else None
            speed_kmh, limit = planned or (_kmh(cut.hump_speed_mps), None)
            cuts.append(_cut(humping.programme, cut) | {"speed_kmh": speed_kmh, "limit": limit})
    gone, hold = (humping.programme.gone, humping.hold) if humping else (0, None)
    by_hand = panel.admission.by_hand
    return {
        "aspect": output.aspect.value,
        "signal_by_hand": panel.signal.by_hand and panel.signal.by_hand.value,
        "signal_closed_because": panel.signal.latched,
        "waits_for": waits_for(panel),
        "tempo": panel.tempo.value,
        "constant_kmh": _kmh(panel.constant_mps),
        "routing_mode": router.mode.value,
        "set_kmh": _kmh(output.set_speed_mps),
        "actual_kmh": _kmh(humping.crest.speed_mps) if humping and humping.crest.located else None,
        "train": humping.programme.train.name if humping else None,
        "held": {"cut": hold.cut.number, "reason": hold.reason} if hold else None,
        "wrong_uncoupling": output.uncoupler.wrong_uncoupling,
        "cuts": cuts,
        "current": gone if gone < len(cuts) else None,
        "next_cuts": cuts[gone : gone + CUTS_SHOWN],
        "rolling": [_rolling(panel, cut) for cut in panel.descent.cuts],
        "tracks": [_track(panel, track) for track in layout.routes],
        "switches": [
            {"id": layout.switch_name(switch), "by_hand": switch in by_hand, "locked": switch in router.locked}
            for switch in sorted(layout.switches)
        ],
        "cut_to_draw_back": panel.cut_to_draw_back,
        "retarders": _retarders(panel, output),
        "automatic_share": _automatic_share(last.programme) if (last := humping or panel.previous) else None,
        "retarders_out_of_service": panel.out_of_service,
        "retarder_steps": {layout.retarder_name(item): step for item, step in enumerate(output.retarder_steps) if step},
    }
