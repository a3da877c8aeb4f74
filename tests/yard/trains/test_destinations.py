import pytest

from yard.trains.destinations import parse_destinations


def test_a_forgotten_track_in_the_last_row_does_not_send_its_wagons_to_the_catch_all():
    table = parse_destinations(b"destination,track\n*,12\nTula,3\nRyazan,\nChecked on Monday\n", "d.csv")
    assert (table.track_for("Tula"), table.track_for("Orel")) == (3, 12)
    with pytest.raises(ValueError, match=r"no track in d\.csv, row 4"):
        table.track_for("Ryazan")
