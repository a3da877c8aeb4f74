import bz2
import gzip
import json
import math
import re

import osmium
import pytest

from files.errors import InputError
from tests.yard.layouts import PROJECTION, assert_workable, map_of, osm_xml, small_yard
from yard.graph import Graph
from yard.importing import osm
from yard.importing.importer import import_yard
from yard.importing.survey import Box
from yard.summary import summarise

CENTRE = (0.0, 0.0)
LINE = [(-200.0, 0.0), CENTRE, (200.0, 0.0)]


@pytest.fixture
def imported(tmp_path):
    def run(content, **options):
        path = tmp_path / "map.osm"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return import_yard(path, **options)

    return run


def crossing(degrees):
    x, y = 200 * math.cos(math.radians(degrees)), 200 * math.sin(math.radians(degrees))
    return [LINE, [(-x, -y), CENTRE, (x, y)]]


@pytest.mark.parametrize("degrees", [0, 100, 215])
def test_a_bare_map_of_a_hump_yard_becomes_workable(imported, degrees):
    yard = imported(map_of(small_yard(), degrees, seed=degrees)).yard
    assert_workable(yard)
    summary, original = summarise(yard), summarise(small_yard())
    assert (summary.bowl_tracks, summary.receiving_tracks, summary.switches) == (12, 4, original.switches)
    assert summary.track_km == pytest.approx(original.track_km, abs=0.005)
    assert any("profile" in sentence for sentence in yard.assumed)
    assert "OpenStreetMap" in yard.credit


@pytest.mark.parametrize(
    ("degrees", "tags", "passages", "switches"),
    [
        (6.3, {"railway": "railway_crossing"}, 2, 0),
        (6.3, {"railway": "switch", "railway:switch": "double_slip"}, 4, 4),
        (6.3, {"railway": "switch", "railway:switch": "single_slip"}, 3, 2),
        (6.3, {}, 4, 4),
        (13, {}, 2, 0),
        (90, {}, 2, 0),
    ],
)
def test_slips_and_diamonds(imported, degrees, tags, passages, switches):
    yard = imported(osm_xml(crossing(degrees), {CENTRE: tags})).yard
    assert (len(yard.connections), len(yard.switches)) == (passages, switches)
    pairs = {frozenset((c.a.element, c.b.element)) for c in yard.connections}
    assert {frozenset(("w1", "w1-2")), frozenset(("w2", "w2-2"))} <= pairs
    graph = Graph(yard)
    near_centre = [("w1", 198), ("w2", 198), ("w1-2", 2), ("w2-2", 2)]
    assert len({graph.section_at(graph.element_index[name], at_m) for name, at_m in near_centre}) == 1


def test_an_untagged_junction_is_a_switch_with_its_fouling_point_and_signals(imported):
    yard = imported(osm_xml([LINE, [CENTRE, (200.0, 20.0)]])).yard
    (switch,) = yard.switches
    assert (switch.toe.element, [leg.element for leg in switch.legs]) == ("w1", ["w1-2", "w2"])
    assert switch.fouling_m == pytest.approx(35, abs=1.1)
    behind = [signal.place for signal in yard.signals if signal.place.element != "w1"]
    assert [(place.direction, place.offset_m > switch.fouling_m) for place in behind] == [(-1, True)] * 2


def test_loose_pieces_loops_cusps_and_doubled_ways_are_kept_apart(imported):
    ring = [(300 * math.cos(k * math.tau / 40), 900 + 300 * math.sin(k * math.tau / 40)) for k in range(40)]
    cusp = [[(0.0, -50.0), (100.0, -50.0)], [(100.0, -50.0), (0.0, -60.0)]]
    yard = imported(osm_xml([LINE, LINE[::-1], [*ring, ring[0]], *cusp])).yard
    assert [element.id for element in yard.elements] == ["w1", "w3", "w3-2", "w4", "w5"]
    assert len(yard.connections) == 2
    assert yard.elements[1].curves[1].radius_m < 2000


def test_every_format_gives_the_same_yard(imported, tmp_path):
    text = map_of(small_yard())
    plain = imported(text).yard
    with osmium.SimpleWriter(tmp_path / "map.pbf") as writer:
        for item in osmium.FileProcessor(tmp_path / "map.osm"):
            writer.add(item)
    answer = [
        {"type": "node", "id": item.id, "lat": item.lat, "lon": item.lon, "tags": dict(item.tags)}
        if item.is_node()
        else {"type": "way", "id": item.id, "nodes": [node.ref for node in item.nodes], "tags": dict(item.tags)}
        for item in osmium.FileProcessor(tmp_path / "map.osm")
    ]
    pbf = (tmp_path / "map.pbf").read_bytes()
    data = text.encode()
    for content in (pbf, gzip.compress(pbf), gzip.compress(data), bz2.compress(data), json.dumps({"elements": answer})):
        assert imported(content).yard == plain
    with pytest.raises(InputError, match="damaged PBF"):
        imported(pbf[:-30])


def test_a_pbf_file_may_have_any_ids_but_not_any_number_of_points(tmp_path, monkeypatch):
    path, ids = tmp_path / "map.pbf", [2**61, 2**61 + 1]
    with osmium.SimpleWriter(path) as writer:
        for step, node in enumerate(ids):
            writer.add_node(osmium.osm.mutable.Node(id=node, location=(38 + step / 100, 55)))
        writer.add_way(osmium.osm.mutable.Way(id=1, nodes=ids, tags={"railway": "rail"}))
    assert len(import_yard(path).yard.elements) == 1
    monkeypatch.setattr(osm, "MOST_PBF_POINTS", 1)
    with pytest.raises(InputError, match="limit of 1 points"):
        import_yard(path)


def test_an_editors_file_with_deleted_ways_and_missing_nodes(imported):
    text = osm_xml([[*LINE, (300.0, 0.0)], [(0.0, 50.0), (100.0, 50.0)]]).replace(
        '<way id="2"', '<way action="delete" id="2"'
    )
    result = imported(re.sub(r'<node id="4".*', "", text).replace('"1"', '"-1"'))
    assert summarise(result.yard).track_km == pytest.approx(0.4, abs=0.001)
    assert "breaks off at 1 nodes" in result.notices[0]


def test_a_box_keeps_the_track_that_reaches_into_it(imported):
    (south, west), (north, east) = PROJECTION.to_lat_lon(-50, -50), PROJECTION.to_lat_lon(250, 50)
    text = osm_xml([[(x, 0.0) for x in range(-1000, 1001, 100)], [(0.0, 500.0), (100.0, 500.0)]])
    assert summarise(imported(text, box=Box(west, south, east, north)).yard).track_km == pytest.approx(0.4, abs=0.001)
    with pytest.raises(InputError, match="no railway track inside --bbox"):
        imported(text, box=Box(south, west, north, east))


def test_any_node_can_be_named_as_the_crest(imported):
    text = map_of(small_yard())
    node = re.search(r'id="(\d+)"[^>]*><tag k="railway" v="hump_yard"', text)[1]
    untagged = text.replace("hump_yard", "milestone")
    assert imported(untagged).yard.hump is None
    assert imported(untagged, hump=node).yard == imported(text).yard


def test_a_hump_that_cannot_be_worked_is_refused_or_left_out_with_its_cause(imported):
    text = osm_xml([LINE], {CENTRE: {"railway": "hump_yard"}})
    assert "it has no bowl" in imported(text).notices[0]
    with pytest.raises(InputError, match="node 2 cannot be the hump: it has no bowl"):
        imported(text, hump="2")
    with pytest.raises(InputError, match='no node "77"; the humps are 2'):
        imported(text, hump="77")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("cut,track\n1,2", "not a map"),
        ("<html></html>", "top element"),
        ("<osm></osm>", "no railway track"),
        (osm_xml([LINE])[:-30], "line 6: not valid XML"),
        (osm_xml([LINE]).replace('lat="55.0000000"', 'lat="nan"'), "line 3: .* not a WGS84"),
        ('<!DOCTYPE osm [<!ENTITY a "b">]><osm/>', "entity"),
        (osm_xml([[CENTRE, (0.0, 400_000.0)]]), "narrow it with --bbox"),
        (b"BZh9 torn", "bzip2"),
    ],
    ids=range(9),
)
def test_a_broken_map_is_refused_with_its_cause(imported, content, cause):
    with pytest.raises(InputError, match=rf"map\.osm.*{cause}"):
        imported(content)


@pytest.mark.parametrize(("name", "track_km"), [("koeln-eifeltor", 118.5), ("sankt-poelten", 90.6)])
def test_real_yards_without_a_hump(shared_data, name, track_km):
    summary = summarise(import_yard(shared_data / "osm-yards" / f"{name}.osm.gz").yard)
    assert summary.track_km == pytest.approx(track_km, rel=0.02)
    assert summary.bowl_tracks == 0 and summary.switches > 150


@pytest.mark.parametrize("node", [None, "8481488217", "8481488218", "8481488219"])
def test_each_hump_of_gremberg_can_be_worked(shared_data, node):
    result = import_yard(shared_data / "osm-yards" / "koeln-gremberg.osm.gz", hump=node)
    assert_workable(result.yard)
    summary = summarise(result.yard)
    assert summary.track_km == pytest.approx(191.3, rel=0.02)
    assert summary.bowl_tracks == (32 if node in (None, "8481488217") else 31) and summary.receiving_tracks >= 4
    assert any("best connected one, node 8481478016" in notice for notice in result.notices) == (node is None)
