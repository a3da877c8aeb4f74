"""How each field of the telegrams travels: its step, its range, and the side to which it is rounded."""

from link.telegrams import model
from link.telegrams.wire import Choice, Flag, Integer, Maybe, Pair, Quantity, Record, Series, Steady, down, up

FLAG = Flag()
BYTE = Integer(0, 0xFF)
COUNT = Integer(0, 0xFFFF)
INDEX = Integer(0, 0xFFFFFF)
IDENTIFIER = Integer(0, 2**64 - 1)
SIGN = Integer(-1, 1)

FARTHEST_M = 1e6
DISTANCE = Quantity(100, -FARTHEST_M, FARTHEST_M)
DISTANCE_DOWN = Quantity(100, -FARTHEST_M, FARTHEST_M, down)
DISTANCE_UP = Quantity(100, -FARTHEST_M, FARTHEST_M, up)
LENGTH = Quantity(100, 0, FARTHEST_M, up)
MASS = Quantity(10, 0, 1e6, up)

# Steps of 0.01 km/h, so that the speeds that people set arrive as they were set.
SPEED_STEPS_PER_MPS = 360
FASTEST_MPS = 100
SPEED = Quantity(SPEED_STEPS_PER_MPS, 0, FASTEST_MPS, down)
REPORTED_SPEED = Quantity(SPEED_STEPS_PER_MPS, -FASTEST_MPS, FASTEST_MPS, clamped=True)

ZONE = Record(
    model.Zone,
    element=INDEX,
    direction=SIGN,
    turns=Steady(Series(BYTE, most=255)),
    behind=Record(model.Limit, at_m=DISTANCE_UP, kind=Choice(model.LimitKind), item=INDEX),
    ahead=Steady(Record(model.Limit, at_m=DISTANCE_DOWN, kind=Choice(model.LimitKind), item=INDEX)),
    occupied_from_m=Maybe(DISTANCE_DOWN),
)

RESTRICTION = Record(model.Restriction, start_m=DISTANCE_DOWN, end_m=DISTANCE_UP, speed_mps=SPEED)
SPEED_STEP = Record(model.SpeedStep, before_crest_m=DISTANCE, speed_mps=SPEED)
LISTED_WAGON = Record(model.ListedWagon, mass_t=MASS, length_m=Quantity(100, 0, FARTHEST_M), ends_cut=FLAG)
LIST_PAGE = Record(model.ListPage, first=COUNT, wagons=Series(LISTED_WAGON, most=64))
HINTS = Record(
    model.Hints,
    switches=Steady(Series(Pair(INDEX, Integer(-8, 8)), most=128)),
    clear_sections=Series(INDEX, most=128),
)

CONSIST = Record(
    model.Consist,
    list_id=IDENTIFIER,
    listed=COUNT,
    wagons=COUNT,
    mass_t=MASS,
    length_m=LENGTH,
    ahead=FLAG,
    air_brakes=FLAG,
)

ORDER = Record(
    model.Order,
    yard_check=COUNT,
    job=Choice(model.Job),
    job_id=BYTE,
    zone=Maybe(Steady(ZONE)),
    stop_mark_m=Maybe(DISTANCE_DOWN),
    limit_mps=SPEED,
    restrictions=Steady(Series(RESTRICTION, most=64)),
    set_speed_mps=SPEED,
    steps=Steady(Series(SPEED_STEP, most=64)),
    aspect=Choice(model.HumpAspect),
    consist=Maybe(Steady(CONSIST)),
    page=Maybe(LIST_PAGE),
    hints=Maybe(Steady(HINTS)),
    mode=Maybe(Choice(model.Mode)),
    stop=FLAG,
    release=Maybe(IDENTIFIER),
)

POSITION = Record(
    model.Position,
    element=INDEX,
    offset_m=DISTANCE,
    bound_m=Quantity(100, 0, FARTHEST_M, up, clamped=True),
    certain=FLAG,
    facing=SIGN,
)

REPORT = Record(
    model.Report,
    yard_check=COUNT,
    mode=Choice(model.Mode),
    phase=Choice(model.Phase),
    position=Maybe(Steady(POSITION)),
    speed_mps=REPORTED_SPEED,
    standstill=FLAG,
    set_speed_mps=REPORTED_SPEED,
    permitted_mps=REPORTED_SPEED,
    job_id=BYTE,
    job_done=FLAG,
    wagons_side=SIGN,
    list_id=IDENTIFIER,
    wagons_known=COUNT,
    stop_reason=Choice(model.StopReason),
    latch_id=IDENTIFIER,
    notch=BYTE,
    brake=BYTE,
    warnings=IDENTIFIER,
)
