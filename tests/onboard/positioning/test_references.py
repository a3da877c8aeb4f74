"""The range sensor and the borders of sections, from the wayside's indications to the locomotive's bound."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from link.telegrams.codec import decode_order, encode_order
from link.telegrams.model import Hints, Job, Limit, LimitKind, Order, Phase
from link.telegrams.passages import Passage, passage_in, with_passage
from onboard.positioning.readings import Doubt, Estimate
from onboard.situation.ranging import RangeWatch
from tests.onboard.rig import Rig, graph, way_over_the_hump
from wayside.tasks.holding import Holding
from wayside.tasks.passages import PassageWatch
from wayside.track.field import Field
from wayside.track.topology import Topology
from wayside.track.way import Way

pytestmark = pytest.mark.verifies("POS-5")


def approach(spoil, *, stands=True, wheel=1.0):
    """At 1 m/s toward wagons 30 m off. The sensor is spoilt from 10 m on. Yields the true range and the watch."""
    watch = RangeWatch(1)
    for step in range(295):
        true_m = 30 - step / 10
        estimate = Estimate(step / 10, None, wheel, 0.0, wheel * step / 10, False)
        watch.update(estimate, spoil(true_m) if true_m < 10 else true_m, stands=stands)
        yield true_m, watch, watch.warns(step / 10)


SPOILT = {
    "stuck": lambda _: 10.0,
    "weak": lambda true_m: true_m / 2,
    "late": lambda true_m: min(true_m + 2, 10.0),
    "drifting": lambda true_m: true_m + (10 - true_m) / 6,
    "wrong": lambda true_m: true_m + 5,
}


@pytest.mark.verifies("ONB-10")
@pytest.mark.parametrize("way", SPOILT)
def test_a_range_that_leaves_the_travel_is_doubted_and_never_puts_the_wagons_much_too_far(way):
    seen = [(watch.range_m - true_m, warns) for true_m, watch, warns in approach(SPOILT[way])]
    assert max(beyond_m for beyond_m, _ in seen) < 0.8 and seen[-1][1] and not seen[199][1]


@pytest.mark.parametrize("wheel", [0.97, 1.03])
def test_a_sound_range_bears_a_worn_wheel_out(wheel):
    seen = [(watch.wheel_doubt_m, warns) for _, watch, warns in approach(lambda true_m: true_m, wheel=wheel)]
    assert not any(warns for _, warns in seen) and 0.85 < seen[280][0] < 1.5


@pytest.mark.parametrize(
    ("spoil", "doubted"),
    [(lambda true_m: 15 - true_m / 2, False), (lambda _: 10.0, True), (lambda m: m if m > 5 else None, True)],
)
def test_what_may_roll_is_doubted_only_if_it_sticks_or_vanishes(spoil, doubted):
    assert any(warns for *_, warns in approach(spoil, stands=False)) == doubted


def test_a_passage_travels_as_sections_that_no_yard_has_and_its_time_is_only_widened():
    hints = with_passage(Hints(((3, 1),), (4,)), Passage(7, True, 0.37, 1.41))
    arrived = decode_order(encode_order(Order(1, hints=hints))).hints
    assert passage_in(arrived) == pytest.approx((7, True, 0.3, 1.5)) and passage_in(Hints((), (4, 5))) is None
    assert arrived.switches == ((3, 1),) and [s for s in arrived.clear_sections if s < 10**6] == [4]


class Post:
    """The wayside's watch over one light engine on the way over the hump."""

    def __init__(self):
        topology = Topology(graph(), frozenset())
        self.field, self.way = Field(topology, 1.0), Way(topology, way_over_the_hump().legs)
        self.watch = PassageWatch(self.field)

    def look(self, now_s, centre_m, occupied, wagons_m=0.0):
        self.field.update(now_s, replace(self.field.seen, read_at_s=now_s, occupied=occupied))
        holding = Holding(1, self.way, 17.0, centre_m, 1.0, now_s, 1.0, False, wagons_m)
        holding.behind, holding.ahead = Limit(centre_m - 30, LimitKind.REAR), Limit(centre_m + 900, LimitKind.SIGNAL)
        return self.watch.latest(now_s, holding, SimpleNamespace(phase=Phase.APPROACH))


@pytest.mark.parametrize(
    ("before", "after", "wagons_m", "told"),
    [
        ((0,), (0, 1), 0, (1, True)),
        ((0, 1), (1,), 0, (0, False)),
        ((0,), (0, 1), 28, None),
        ((0, 1, 2), (0, 2), 28, None),
    ],
)
def test_the_wayside_tells_of_the_locomotives_own_end_alone(before, after, wagons_m, told):
    post = Post()
    near = post.way.sections[:3]
    for now_s, shown in enumerate((before, after)):
        occupied = tuple(s in [near[n].item for n in shown] for s in range(len(graph().yard.sections)))
        passage = post.look(now_s / 2, near[1].start_m, occupied, wagons_m)
    assert (passage and passage[:2]) == (told and (near[told[0]].item, told[1]))


@pytest.mark.verifies("ONB-5")
def test_borders_keep_the_bound_narrow_and_true_with_no_fixes_and_a_wrong_wheel():
    rig, post = Rig(head_m=1100).give(Job.RUN, 1800, 15).start().run(25), Post()
    rig.fault("gnss-loss")
    rig.fault("wheel-error", "share=0.08")
    switches, bounds_m = rig.order.hints, []
    while rig.centre_m < 1520:
        passage = post.look(rig.world.now_s, rig.centre_m, rig.world.field.circuits.occupied)
        rig.change(hints=with_passage(switches, passage._replace(span_s=passage.span_s + 0.4)) if passage else switches)
        position = rig.run(0.4).status.estimate.position
        bounds_m.append(position.bound_m)
        assert abs(rig.path.distance_of(position.element, position.offset_m) - rig.centre_m) < position.bound_m
    assert bounds_m[-1] < 20 < max(bounds_m) and not rig.status.estimate.doubts & Doubt.CIRCUITS_DISAGREE
