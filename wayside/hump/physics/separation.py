"""The places where one cut must be out of the way before the next arrives."""

from typing import NamedTuple

from wayside.hump.physics.course import Course
from wayside.hump.tuning.planner import PLANNER


class Checkpoint(NamedTuple):
    """The follower may reach `follower_m` no sooner than `interval_s` after the leader has passed `leader_m`."""

    leader_m: float
    follower_m: float
    interval_s: float
    place: str


def checkpoints(leader: Course, follower: Course) -> list[Checkpoint]:
    yard, least_s = leader.route.slope.yard, PLANNER.interval_s
    last_m, first_m = leader.last_axle_m, follower.first_axle_m
    theirs = {retarder.item for retarder in follower.route.retarders}
    found = [
        Checkpoint(r.end_m + last_m, r.start_m + first_m, least_s, f"retarder {yard.retarders[r.item].id}")
        for r in leader.route.retarders
        if r.item in theirs
    ]
    dividing = leader.route.dividing(follower.route)
    if dividing is None and follower.exits_m:
        # The follower's front runs onto the track while the retarder is still slowing it.
        entry_m, exit_m = follower.entries_m[-1], follower.exits_m[-1]
        slowed_m = entry_m + PLANNER.mostly_braked_share * (exit_m - entry_m)
        found.append(Checkpoint(slowed_m + leader.length_m, slowed_m, least_s, f"track {leader.route.track}"))
    if dividing is not None:
        name, clear_m = yard.switches[dividing.switch].id, dividing.end_m + last_m
        found.append(Checkpoint(clear_m, dividing.start_m + first_m, least_s, f"switch {name}"))
        throw_s = PLANNER.clears_late_s + 1.3 * dividing.throw_s
        if throw_s > least_s + (dividing.toe_m - dividing.start_m) / 8:
            found.append(Checkpoint(clear_m, dividing.toe_m + first_m, throw_s, f"switch {name}"))
        fouling_m = dividing.fouling_m
        found.append(Checkpoint(fouling_m + leader.length_m, fouling_m, least_s, f"fouling point of switch {name}"))
    return found
