import json

import pytest

from files.errors import InputError
from tests.yard.layouts import PROJECTION
from yard.importing.importer import import_yard
from yard.summary import summarise


def line(name, *points):
    coordinates = [PROJECTION.to_lat_lon(*point)[::-1] for point in points]
    return {
        "type": "Feature",
        "properties": {"id": name},
        "geometry": {"type": "LineString", "coordinates": coordinates},
    }


def relation(a, on_a, b, on_b, navigability="both"):
    properties = {"netelementA": a, "positionOnA": on_a, "netelementB": b, "positionOnB": on_b}
    return {"type": "Feature", "geometry": None, "properties": {**properties, "navigability": navigability}}


LINES = [line("toe", (-200, 0), (0, 0)), line("main", (0, 0), (200, 0)), line(7, (200, 20), (0, 0))]
RELATIONS = [relation("toe", 1, "main", 0), relation(7.0, "1", "toe", 1), relation("main", 0, 7, 1, "none")]


@pytest.fixture
def imported(tmp_path):
    def run(features):
        path = tmp_path / "net.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return import_yard(path)

    return run


@pytest.mark.parametrize("relations", [RELATIONS, RELATIONS * 2, []])
def test_ids_and_directions_are_kept_with_or_without_netrelations(imported, relations):
    yard = imported(LINES + relations).yard
    assert [element.id for element in yard.elements] == ["toe", "main", "7"]
    assert [(leg.element, leg.side) for leg in yard.switches[0].legs] == [("main", 0), ("7", 1)]
    assert len(yard.connections) == 2


def test_lines_that_follow_one_another_stay_two_elements(imported):
    yard = imported(LINES[:2]).yard
    assert (len(yard.elements), len(yard.connections)) == (2, 1)


def test_a_netrelation_from_leg_to_leg_is_left_out_with_a_notice(imported):
    result = imported([*LINES, *RELATIONS, relation("main", 0, 7, 1)])
    assert len(result.yard.connections) == 2
    assert "would have to reverse" in result.notices[0]


@pytest.mark.parametrize(
    ("feature", "cause"),
    [
        (relation("toe", 1, "gone", 0), 'netelementB names "gone"'),
        (relation("toe", 0.5, "main", 0), "positionOnA must be 0 or 1"),
        (relation("toe", 0, "main", 0), "200 m apart"),
        (relation("toe", 1, "main", 0, "maybe"), "navigability"),
        (line("toe", (0, 9), (9, 9)), "used twice"),
        (line("dot", (0, 9), (0, 9)), "no length"),
        ({"id": "m", "geometry": {"type": "LineString", "coordinates": [[150000, 170000], [1, 2]]}}, "not a WGS84"),
        ("text", "expected a GeoJSON feature"),
    ],
)
def test_a_broken_feature_is_named(imported, feature, cause):
    with pytest.raises(InputError, match=rf"net\.geojson, features\[6\]: .*{cause}"):
        imported([*LINES, *RELATIONS, feature])


def test_the_infrabel_network_holds_every_trusted_reference_path(shared_data):
    yard = import_yard(shared_data / "infrabel-gnss" / "network_airport.geojson.gz").yard
    assert (len(yard.elements), round(summarise(yard).track_km)) == (74, 56)
    joined = {frozenset((connection.a.element, connection.b.element)) for connection in yard.connections}
    for path in json.loads((shared_data / "infrabel-gnss" / "reference_paths.json").read_text()).values():
        if path["grade"] != "D":
            elements = path["netelements"]
            assert {frozenset(elements[index : index + 2]) for index in range(len(elements) - 1)} <= joined
