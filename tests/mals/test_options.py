from mals.options import given_destinations


def test_what_a_destination_table_leaves_unread_is_shown(tmp_path, capsys):
    path = tmp_path / "tracks.csv"
    path.write_text("destination,track,reserve\nTula,3,4\nRyazan,,\n")
    assert given_destinations(path).track_for("Tula") == 3
    assert capsys.readouterr().err.splitlines() == [
        f'Notice: {path}: The column "reserve" is not read.',
        f'Notice: {path}: Row 3: "Ryazan" is not read.',
    ]
