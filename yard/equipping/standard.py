"""The hump that generated and imported yards are given: its profile, retarders and scale of speeds."""

from yard.equipping.profile import Profile
from yard.model import Aspect, AspectSpeeds

HUMP_SIGNAL = "HUMP"
MEASURING_SECTION = "MEASURING"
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
