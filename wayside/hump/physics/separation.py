"""The places where one cut must be out of the way before the next arrives."""

from typing import NamedTuple

from wayside.hump.physics.course import Course

INTERVAL_S = 1.0
_MOSTLY_BRAKED = 0.55
_SECTION_CLEARS_LATE_S = 0.4


class Checkpoint(NamedTuple):
    """The follower may reach `follower_m` no sooner than `interval_s` after the leader has passed `leader_m`."""

    leader_m: float
    follower_m: float
    interval_s: float
    place: str


def checkpoints(leader: Course, follower: Course) -> list[Checkpoint]:
    yard = leader.route.slope.yard
    theirs = {retarder.item for retarder in follower.route.retarders}
    found = [
        Checkpoint(
            r.end_m + leader.last_axle_m,
            r.start_m + follower.first_axle_m,
            INTERVAL_S,
            f"retarder {yard.retarders[r.item].id}",
        )
        for r in leader.route.retarders
        if r.item in theirs
    ]
    dividing = leader.route.dividing(follower.route)
    if dividing is None and follower.exits_m:
        # The follower's front runs onto the track while the retarder is still slowing it.
        slowed_m = follower.entries_m[-1] + _MOSTLY_BRAKED * (follower.exits_m[-1] - follower.entries_m[-1])
        found.append(Checkpoint(slowed_m + leader.length_m, slowed_m, INTERVAL_S, f"track {leader.route.track}"))
    if dividing is not None:
        name, clear_m = yard.switches[dividing.switch].id, dividing.end_m + leader.last_axle_m
        found.append(Checkpoint(clear_m, dividing.start_m + follower.first_axle_m, INTERVAL_S, f"switch {name}"))
        throw_s = _SECTION_CLEARS_LATE_S + 1.3 * dividing.throw_s
        if throw_s > INTERVAL_S + (dividing.toe_m - dividing.start_m) / 8:
            found.append(Checkpoint(clear_m, dividing.toe_m + follower.first_axle_m, throw_s, f"switch {name}"))
        fouling_m = dividing.fouling_m
        found.append(Checkpoint(fouling_m + leader.length_m, fouling_m, INTERVAL_S, f"fouling point of switch {name}"))
    return found
