"""One line for each check, with what was measured."""

from typing import Literal, NamedTuple

from sim.findings import Check
from sim.run.outcome import Outcome
from sim.world.incidents import HARDEST_BLOW_KMH


class Verdict(NamedTuple):
    requirement: str
    title: str
    verdict: Literal["pass", "FAIL", "not tried"]
    detail: str


def verdicts(outcome: Outcome) -> list[Verdict]:
    measured = _measured(outcome)
    lines = []
    for check in Check:
        found = outcome.violations_of(check)
        detail = measured.get(check, "")
        if found:
            detail = f"at {found[0].t_s} s: {found[0].text}" + (f" (and {len(found) - 1} more)" if found[1:] else "")
        elif harm := [each for each in outcome.unavoidable if each.check is check]:
            detail = f"unavoidable, at {harm[0].t_s} s: {harm[0].text}"
        tried = check in outcome.exercised
        lines.append(
            Verdict(check.requirement, check.title, "FAIL" if found else "pass" if tried else "not tried", detail)
        )
    return lines


def headline(outcome: Outcome) -> str:
    ending = "Completed" if outcome.completed else "Not completed"
    stops = f" Stopped for: {', '.join(dict.fromkeys(outcome.stop_reasons))}." if outcome.stop_reasons else ""
    unavoidable = f", {len(outcome.unavoidable)} cases of unavoidable harm" if outcome.unavoidable else ""
    return (
        f"{ending}: {outcome.wagons_humped} wagons humped in {outcome.hump_time_s:.0f} s, "
        f"{len(outcome.violations)} violations{unavoidable}.{stops} "
        f"{outcome.sim_time_s:.0f} s simulated in {outcome.wall_time_s:.1f} s."
    )


def _measured(outcome: Outcome) -> dict[Check, str]:
    measured = {Check.LINK_STOP: f"{outcome.link_breaks} link breaks"} if outcome.link_breaks else {}
    if outcome.steady_error_kmh.count:
        error = outcome.steady_error_kmh
        measured[Check.SPEED_HOLDING] = f"worst {error.worst:.2f}, p95 {error.percentile(95):.2f} km/h"
        if outcome.steady_share is not None:
            measured[Check.SPEED_HOLDING] += f"; steady for {outcome.steady_share:.0%} of the humping"
    if outcome.within_bound_share is not None:
        at_rest_m, moving_m = outcome.error_at_rest_m.worst, outcome.error_moving_m.worst
        measured[Check.POSITION] = f"worst {at_rest_m:.2f} m at rest, {moving_m:.2f} m moving"
        measured[Check.BOUND] = f"within it in {outcome.within_bound_share:.2%} of ticks"
    if outcome.locomotive_couplings_kmh:
        measured[Check.COUPLING] = f"hardest {max(outcome.locomotive_couplings_kmh):.2f} km/h"
    if outcome.stops_short_m:
        measured[Check.OVERRUN] = f"stops {min(outcome.stops_short_m):.1f} to {max(outcome.stops_short_m):.1f} m short"
    if arrived := [cut for cut in outcome.cuts if cut.track_reached is not None]:
        right = sum(cut.track_reached == cut.track_planned for cut in arrived)
        measured[Check.ROUTING] = f"{right} of {len(outcome.cuts)} cuts on their tracks"
        blows_kmh = [cut.coupling_kmh for cut in arrived if cut.coupled]
        hard = sum(blow_kmh > HARDEST_BLOW_KMH for blow_kmh in blows_kmh)
        measured[Check.BLOW] = (
            f"{len(blows_kmh)} couplings, {hard} above {HARDEST_BLOW_KMH:g} km/h, "
            f"hardest {max(blows_kmh, default=0):.1f}; "
            f"{len(arrived) - len(blows_kmh)} cuts stopped short; track fill {outcome.track_fill or 0:.0%}"
        )
    return measured
