import pytest

from files.errors import InputError
from tests.yard.layouts import map_of, small_yard
from yard.graph import Graph
from yard.importing.importer import import_yard
from yard.importing.overlay import apply_overlay
from yard.path import Path

HEADINGS = "kind,element,track,from_m,to_m,rise_permille,speed_kmh,signal,direction\n"


@pytest.fixture
def overlaid(tmp_path):
    def run(rows, yard=None, headings=HEADINGS, encoding="utf-8"):
        (tmp_path / "survey.csv").write_text(headings + rows, encoding=encoding)
        return apply_overlay(yard or small_yard(), tmp_path / "survey.csv")

    return run


def element(yard, name):
    return next(element for element in yard.elements if element.id == name)


def test_a_gradient_replaces_only_its_stretch_and_may_be_given_backwards(overlaid):
    yard = overlaid("gradient,R1,,100,200,1.5,,,\ngradient,R1,,250,200,2,,,\n")
    grades = [(grade.from_m, grade.rise_permille) for grade in element(yard, "R1").grades]
    assert grades == [(0, 0), (100, 1.5), (200, -2), (250, 0)]
    assert "survey.csv" in yard.assumed[-1]


def test_distances_on_a_track_run_in_the_direction_of_humping(overlaid, tmp_path):
    (tmp_path / "map.osm").write_text(map_of(small_yard()))
    rows = "".join(f"gradient,,R{number},0,100,3,,,\nlimit,,R{number},0,50,,5,,\n" for number in range(1, 5))
    graph = Graph(overlaid(rows, import_yard(tmp_path / "map.osm").yard))
    spans = [graph.tracks[f"R{number}"].spans[0] for number in range(1, 5)]
    assert {span.direction for span in spans} == {1, -1}
    for span in spans:
        path = Path(graph, [graph.leg_of(span)])
        start_m = path.distance_of_place(span.start)
        assert path.height_at(start_m + 100) - path.height_at(start_m) == pytest.approx(0.3)
        assert path.limits_mps == [pytest.approx((start_m, start_m + 50, 5 / 3.6))]


def test_a_last_row_with_no_number_is_not_taken_for_a_signature(overlaid):
    assert "NECK-W" in {signal.id for signal in small_yard().signals}
    yard = overlaid("limit,,R1,,,,10,,\nremove,,,,,,,NECK-W,\nSurveyed in May\n")
    assert "NECK-W" not in {signal.id for signal in yard.signals}
    with pytest.raises(InputError, match="row 3"):
        overlaid("limit,,R1,,,,10,,\nlimit,,neck,,,,,,\n")


def test_signals_are_added_replaced_and_removed(overlaid):
    length_m = Graph(small_yard()).tracks["R1"].length_m
    rows = f"signal,,R2,200,,,,M5,backward\nsignal,,R2,200.4,,,,M7,forward\nsignal,,R1,{length_m - 0.5},,,,Ч1,forward\n"
    yard = overlaid(rows + "remove,,,,,,,D1-E,\n")
    signals = {signal.id: signal for signal in yard.signals}
    assert not {"R1-E", "D1-E"} & signals.keys()
    assert signals["Ч1"].kind == "repeater"
    assert (signals["M5"].place.direction, signals["M5"].place.offset_m) == (-1, signals["M7"].place.offset_m)
    assert len(yard.sections) == len(small_yard().sections) + 1


def test_a_russian_spreadsheet_reads_like_the_plain_table(overlaid):
    russian = overlaid("Уклон;R1;10,5;200;1,5\r\n", headings="Вид;Путь;От, м;До, м;Уклон, ‰\r\n", encoding="cp1251")
    assert russian == overlaid("gradient,,R1,10.5,200,1.5,,,\n")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("bridge,R1,,0,9,,,,", "row 2.*expected one of"),
        ("gradient,R9,,0,9,1,,,", 'row 2.*no element "R9"'),
        ("gradient,R1,R1,0,9,1,,,", "row 2.*either"),
        ("gradient,R1,,0,9000,1,,,", "row 2.*to_m.*not between"),
        ("gradient,R1,,0,9,,,,", "row 2.*rise_permille"),
        ("gradient,R1,,0,9,99,,,", "row 2.*-80 to 80"),
        ("gradient,R1,,0,9,1,,,\ngradient,R1,,5,20,1,,,", "row 3.*overlaps that of row 2"),
        ("limit,R1,,0,9,,0,,", "row 2.*above 0"),
        ("signal,R1,,20,,,,M1,forward", "row 2.*around a junction"),
        ("signal,,R1,20,,,,M1,up", "row 2.*forward or backward"),
        ("signal,crest,,48,,,,M1,forward", "row 2.*hump signal stands there"),
        ("remove,,,,,,,HUMP,", 'with this overlay.*no signal "HUMP"'),
        ("gradient,crest,,48,,80,,,", "with this overlay.*no lower than the crest"),
    ],
)
def test_a_wrong_row_is_named(overlaid, rows, cause):
    with pytest.raises(InputError, match=rf"survey\.csv.*{cause}"):
        overlaid(rows + "\n")


def test_a_gap_in_the_survey_of_an_element_with_no_profile_is_refused(overlaid):
    elements = tuple(e.model_copy(update={"grades": ()}) if e.id == "D1" else e for e in small_yard().elements)
    bare = small_yard().model_copy(update={"elements": elements})
    with pytest.raises(InputError, match="must reach its end"):
        overlaid("gradient,D1,,0,50,1,,,\ngradient,D1,,60,,1,,,\n", bare)
    assert len(element(overlaid("gradient,D1,,60,,2,,,\ngradient,D1,,0,60,1,,,\n", bare), "D1").grades) == 2


def test_a_misspelt_distance_heading_is_not_taken_for_the_whole_track(overlaid):
    with pytest.raises(InputError, match='heading "untill" is unknown'):
        overlaid("gradient,R1,0,50,1\n", headings="kind,track,from_m,untill,rise\n")


def test_a_last_row_that_is_taken_for_a_signature_is_reported(tmp_path):
    path, notices = tmp_path / "survey.csv", []
    path.write_text(HEADINGS + "limit,,R1,,,,10,,\ndelete,,,,,,,NORTH,\n")
    apply_overlay(small_yard(), path, notices.append)
    assert notices == [f'{path}: Row 3: "delete, NORTH" is not read.']
