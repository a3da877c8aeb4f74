"""The hump that generated and imported yards are given: its profile, retarders and scale of speeds."""

from yard.equipping.profile import Profile
from yard.model import Aspect, AspectSpeeds

HUMP_SIGNAL = "HUMP"
MEASURING_SECTION = "MEASURING"
CREST_SECTION = "CREST"
MEASURING_FROM_M = 12.0
HUMP_THROW_S = 0.6
BEFORE_BLADES_M = 6.0
BEHIND_BLADES_M = 5.4
UPPER_RETARDER_M = 25.0
UPPER_RETARDER_HEIGHT_M = 2.6
RETARDER_STEPS = 8
BOWL_RETARDER_M = 14.4
BOWL_RETARDER_HEIGHT_M = 1.6
BOWL_FALL_PERMILLE = 0.6
BOWL_END_RISE_PERMILLE = 2.0
BOWL_END_RISE_M = 80.0
DESCENT_RADIUS_M = 250.0

SCALE = (
    AspectSpeeds(aspect=Aspect.YELLOW, speed_kmh=3, lowest_kmh=3, highest_kmh=4),
    AspectSpeeds(aspect=Aspect.YELLOW_GREEN, speed_kmh=5, lowest_kmh=5, highest_kmh=6),
    AspectSpeeds(aspect=Aspect.GREEN, speed_kmh=7, lowest_kmh=7, highest_kmh=10),
)

# Seen from the crest, looking back. The 1.3 m in all cost a 5,500 t train about 75 kN, which a TEM2 can start on.
PUSH_SIDE = Profile([(60.0, -12.0), (120.0, -5.0), (320.0, -1.5)], radius_m=350.0)

# Speed element, first switch, position 1 and the second switch, position 2: (distance from the crest, permille).
_UPPER_SLOPES = ((36.0, -50.0), (70.0, -30.0), (133.0, -12.0), (169.0, -7.0))
_SWITCH_AREA_PERMILLE = -2.0
_BAD_RUNNER_PERMILLE = 7.5
FULL_DESCENT_M = 400.0
"""The way to the farthest bowl retarder for which the upper slopes are laid out."""


def descent_profile(
    retarder_exit_m: float,
    end_m: float,
    scale: float = 1.0,
    braked_to_m: float = 0.0,
    switch_area_permille: float = _SWITCH_AREA_PERMILLE,
) -> Profile:
    """From the crest to the end of one bowl track. `scale` shortens the upper slopes, and so lowers the hump.

    The last upper slope lasts at least to `braked_to_m`, so that a cut stopped in position 2 rolls on.
    """
    slopes = [(min(until_m * scale, retarder_exit_m), rise) for until_m, rise in _UPPER_SLOPES]
    slopes.append((min(braked_to_m, retarder_exit_m), _UPPER_SLOPES[-1][1]))
    slopes += [
        (retarder_exit_m, switch_area_permille),
        (end_m - BOWL_END_RISE_M, -BOWL_FALL_PERMILLE),
        (end_m, BOWL_END_RISE_PERMILLE),
    ]
    return Profile(slopes, DESCENT_RADIUS_M)


def switch_area_for(farthest_exit_m: float) -> float:
    """The gradient, in permille, that carries a bad runner to a bowl retarder beyond the standard distance too."""
    lacking_m = _BAD_RUNNER_PERMILLE / 1000 * max(farthest_exit_m - FULL_DESCENT_M, 0.0)
    upper_m = _UPPER_SLOPES[-1][0]
    usual_m = -_SWITCH_AREA_PERMILLE / 1000 * (FULL_DESCENT_M - upper_m)
    return -1000 * (usual_m + lacking_m) / (max(farthest_exit_m, FULL_DESCENT_M) - upper_m)
