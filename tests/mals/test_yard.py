import json
from xml.etree import ElementTree

import pytest

from tests.yard.layouts import map_of, small_yard
from yard.generate.station import built_in_yard
from yard.store import load_yard


def test_new_writes_the_built_in_yard_and_check_counts_it(mals, tmp_path):
    assert mals("yard", "new", "-o", "yard.json", cwd=tmp_path).returncode == 0
    assert load_yard(str(tmp_path / "yard.json")) == built_in_yard()
    figures = json.loads(mals("yard", "check", "yard.json", "--json", cwd=tmp_path).stdout)
    assert (figures["bowl_tracks"], figures["switches"]) == (32, 69)
    assert 45 < figures["track_km"] < 55


def test_import_with_an_overlay_then_plot(mals, tmp_path):
    (tmp_path / "map.osm").write_text(map_of(small_yard(), 30))
    (tmp_path / "survey.csv").write_text("kind,track,speed_kmh\nlimit,R1,7\n")
    name = r"$\frac{ <b> Сортировочная$"
    done = mals("yard", "import", "map.osm", "-o", "y.json", "--overlay", "survey.csv", "--name", name, cwd=tmp_path)
    assert "12 bowl tracks" in done.stdout and "Assumed: " in done.stdout
    assert [limit.speed_kmh for limit in load_yard(tmp_path / "y.json").limits] == [7]
    assert mals("yard", "plot", "y.json", "-o", "y.svg", "--labels", cwd=tmp_path).returncode == 0
    words = "".join(ElementTree.parse(tmp_path / "y.svg").getroot().itertext())
    assert name in words and "B12" in words and "Profile from R1" in words


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("new -o y.json --bowl-length-m nan", "length of a bowl track"),
        ("new -o y.json --name \udcef\udcee", "not UTF-8"),
        ("import map.osm -o map.osm", "map.osm"),
        ("import map.osm -o y.json --bbox 1,2,3", "--bbox"),
        ("import map.osm -o y.json --map-error -1", "--map-error"),
        ("check map.osm", "map.osm"),
        ("plot -o y.json", "must end in"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(mals, tmp_path, arguments, cause):
    (tmp_path / "map.osm").write_text("<osm/>")
    done = mals("yard", *arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["<osm/>"]
