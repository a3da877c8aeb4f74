import math

import pytest
from shapely import LineString

from files.errors import InputError
from tests.yard.layouts import assert_workable, least_spacing_m, way_between
from yard.checks.whole import check_yard
from yard.descent import find_descents
from yard.generate.station import Layout, built_in_yard, generate_yard
from yard.graph import Graph
from yard.path import Path


def tracks(yard, kind):
    return [track for track in yard.tracks if track.kind == kind]


def test_the_built_in_yard_is_full_size():
    yard = built_in_yard()
    assert [len(tracks(yard, kind)) for kind in ("receiving", "push", "bowl")] == [8, 2, 32]
    assert min(track.length_m for track in tracks(yard, "receiving")) > 75 * 14.73 + 21.5 + 50
    assert min(track.length_m for track in tracks(yard, "bowl")) > 850
    assert min(curve.radius_m for element in yard.elements for curve in element.curves) >= 180


@pytest.mark.parametrize(
    "layout",
    [
        Layout(),
        Layout(receiving_tracks=2, receiving_wagons=10, bowl_tracks=2, bowl_length_m=200, sidings=2),
        Layout(receiving_tracks=3, bowl_tracks=7, sidings=3),
        Layout(receiving_tracks=24, receiving_wagons=150, bowl_tracks=21, bowl_length_m=2000, sidings=24),
    ],
)
def test_a_generated_yard_can_be_worked(layout):
    yard = generate_yard(layout)
    check_yard(yard, "generated")
    assert_workable(yard)
    counts = [len(tracks(yard, kind)) for kind in ("receiving", "bowl", "siding")]
    assert counts == [layout.receiving_tracks, layout.bowl_tracks, layout.sidings]
    assert min(track.length_m for track in tracks(yard, "receiving")) > layout.receiving_wagons * 14.73 + 80
    assert least_spacing_m(yard, {track.kind for track in yard.tracks}) >= 4.1


def test_no_two_tracks_cross_and_the_descent_keeps_its_clearance():
    yard = built_in_yard()
    axes = [LineString(element.points) for element in yard.elements]
    assert not any(one.crosses(other) for one in axes for other in axes)
    graph = Graph(yard)
    for descent in find_descents(graph).values():
        last = descent.path.switches[-1]
        others = [axis for index, axis in enumerate(axes) if descent.path.direction_on(index) is None]
        leg, offset_m = descent.path.place_at(last.at_m + yard.switches[last.switch].fouling_m)
        clear = LineString([axes[leg.element].interpolate(offset_m + step) for step in range(0, 200, 5)])
        assert min(clear.distance(other) for other in others) > 3.9


def test_each_receiving_track_reaches_both_push_tracks_and_two_trains_and_an_engine_pass_each_other():
    yard = built_in_yard()
    graph = Graph(yard)

    def sections(start, goal):
        way = way_between(graph, *(graph.leg_of(graph.tracks[name].spans[0]) for name in (start, goal)))
        path = Path(graph, way)
        first_m, last_m = (path.distance_of_place(graph.tracks[name].spans[0].start) for name in (start, goal))
        return {stretch.item for stretch in path.sections if first_m <= stretch.start_m <= last_m}

    assert all(sections(track.id, push) for track in tracks(yard, "receiving") for push in ("P1", "P2"))
    north, south, round_ = sections("R1", "P1"), sections("R8", "P2"), sections("RR2", "RR1")
    assert not north & south and not round_ & (north | south)


@pytest.mark.verifies("HMP-13")
def test_an_unbraked_best_runner_enters_the_upper_retarders_slowly_enough():
    for descent in find_descents(Graph(built_in_yard())).values():
        for stretch in descent.path.retarders[:2]:
            drop_m = descent.path.height_at(descent.crest_m) - descent.path.height_at(stretch.start_m)
            lost_m = 0.0005 * (stretch.start_m - descent.crest_m)
            assert math.sqrt((10 / 3.6) ** 2 + 2 * 9.6 * (drop_m - lost_m)) <= 8.5


@pytest.mark.parametrize("wrong", [{"bowl_tracks": 33}, {"receiving_tracks": 0}, {"lat": math.nan}, {"name": ""}])
def test_impossible_parameters_are_refused(wrong):
    with pytest.raises(InputError, match="must be from"):
        Layout(**wrong)
