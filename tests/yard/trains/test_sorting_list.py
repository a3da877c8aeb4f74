import gzip
import json
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from files.errors import InputError
from tests.files.helpers import workbook
from yard.trains.destinations import parse_destinations
from yard.trains.marks import parse_marks
from yard.trains.model import Mark
from yard.trains.random_train import random_train
from yard.trains.sorting_list import as_csv, preview_sorting_list, read_sorting_list
from yard.trains.stock import parse_wagon_number

HEAD = "cut,track,wagon,gross_t,length_m,axles,marks\n"
PLAIN = HEAD + "1,5,62439641,92,13.92,4,\n1,5,23168388,24.5,14.73,4,\n2,7,22577068,60,14.73,4,no-hump\n"
MESSAGE = """(:02 9883 1602 9046 61 9132 1 14 11 15 40 003 0200 0 0000 0 0
01 62439641 1 068 987002 16113 8196 2 0 0 0 00/00 00000 023 0 0
02 23168388 1 000 987002
03 22577068 1 060 231005 16113 8196 0 6 7 0 00/00 00000 025 0 0:)
"""
DESTINATIONS = parse_destinations("Станция назначения;Путь\n98700;3\n20000-29999;7\nЛужская;9".encode(), "d")


def preview(content, **options):
    return preview_sorting_list(content.encode() if isinstance(content, str) else content, "f", range(1, 33), **options)


def read(content, **options):
    return preview(content, **options).accepted()


def test_the_russian_spreadsheet_gives_the_same_train(shared_data):
    plain, russian = (read_sorting_list(shared_data / "trains" / f"mixed-60{end}.csv") for end in ("", "-excel-ru"))
    assert (len(plain.wagons), len(plain.cuts)) == (60, 26)
    assert (russian.cuts, russian.notices) == (plain.cuts, ())


def test_the_special_train_keeps_its_marks(shared_data):
    train = read_sorting_list(shared_data / "trains" / "special-30.csv")
    assert {c.number: set(c.marks) for c in train.cuts if c.marks} == {3: {"dangerous"}, 6: {"careful"}, 9: {"no-hump"}}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251", "cp866", "koi8-r"])
def test_a_list_as_a_person_writes_it(encoding):
    text = (
        "Сортировочный листок\r\n\r\nОтметки;ПУТЬ;Отцеп;Номер вагона;Масса, кг;Длина (м);Осей\r\n1;2;3;4;5;6;7\r\n"
        ";5;1;6243 9641;92 000;13,92;4\r\n-;;;23168388;24 500;14,73;4\r\n;;;;;;\r\n"
        "С горки не спускать!;7;2;22577068;60 000;14,73;4\r\nИтого:;;;;176 500;;12\r\nСоставил: Петров\r\n"
    )
    assert read(gzip.compress(text.encode(encoding))).cuts == read(PLAIN).cuts


def test_merged_cells_hold_for_each_of_their_rows():
    rows = [
        ["cut", "track", "gross_t", "marks"],
        [1, 5, 80, None],
        [None, None, 70, None],
        [2, 6, 60, "careful"],
        [3, 7, 50],
    ]
    train = read(workbook(rows, merge=["A2:A3", "B2:B3", "D4:D5"]))
    assert [(len(cut.wagons), set(cut.marks)) for cut in train.cuts] == [(2, set()), (1, {"careful"}), (1, {"careful"})]


def test_one_row_a_cut():
    train = read("№ пути;Количество вагонов;Вес отцепа;Оси;№ последнего вагона\n5;3;240;12;23168388\n5;1;22;4;\n")
    assert [(cut.number, cut.mass_t, cut.axles) for cut in train.cuts] == [(1, 240, 12), (2, 22, 4)]
    assert [(w.number, w.length_m) for w in train.cuts[0].wagons] == [("", 14), ("", 14), ("23168388", 14.73)]


def test_a_count_beside_a_row_for_each_wagon_is_only_checked():
    text = "cut,track,wagons,gross_t\n1,5,2,80\n1,5,2,70\n2,6,1,60\n"
    assert [cut.mass_t for cut in read(text).cuts] == [150, 60]
    with pytest.raises(InputError, match=r"row 4.*said to have 3 wagons"):
        read(text.replace("6,1", "6,3"))


def test_what_is_filled_in_is_told():
    train = read("track,wagon,load_t,colour\n5,62439641,68,red\n5,23168388,0,\nTotal,,,\n")
    assert [(wagon.mass_t, wagon.length_m) for wagon in train.cuts[0].wagons] == [(92, 13.92), (24, 14.73)]
    notices = " ".join(train.notices)
    for words in ("Row 2: no tare", "Row 3: no length", "Rows 2 to 3: no axle", '"colour"', "no column of marks"):
        assert words in notices


def test_a_total_that_disagrees_is_told():
    assert "the total is 300 t" in read(PLAIN + "Total,,,300,,,\n").notices[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("3,33,95245668,50,14,4,", "no bowl track 33; it has 1 to 32"),
        ("3,5.5,95245668,50,14,4,", "not a whole number"),
        ("3,,95245668,50,14,4,", "cell is empty"),
        ("3,5,95245669,50,14,4,", "check digit"),
        ("3,5,9.52E+07,50,14,4,", "rounded"),
        ("3,5,62439641,50,14,4,", "already in row 2"),
        ("3,5,95245668,500,14,4,", "500 t is impossible"),
        ("3,5,95245668,-50,14,4,", "-50 t is impossible"),
        ("3,5,95245668,NaN,14,4,", "weight is missing"),
        ("3,5,95245668,50,1.4,4,", "1.4 m is impossible"),
        ("3,5,95245668,50,14,0,", "cannot have 0 axles"),
        ("3,5,95245668,50,14,4,careful fragile", "unknown mark"),
        ("3,5,95245668,50,14,4,careful,dangerous", "more cells"),
        ("2,5,95245668,50,14,4,", "to 7 in row 4"),
        ("1,5,95245668,50,14,4,", "order of humping"),
        (",,,,,,dangerous", "weight is missing"),
        ("Wagon 2 is dangerous", "looks like a mark"),
    ],
)
def test_a_faulty_row_is_refused_with_its_number(row, cause):
    with pytest.raises(InputError, match=f"^f, row 5.*{cause}"):
        read(PLAIN + row)


def test_the_preview_gives_every_faulty_row():
    faulty = preview(PLAIN.replace("92,13", "920,13").replace("no-hump", "ЖМ"))
    assert (faulty.train, [error.row for error in faulty.errors]) == (None, [2, 4])


@pytest.mark.parametrize(
    ("text", "marks"),
    [
        ("No Hump", {"no-hump"}),
        ("dangerous; CAREFUL", {"dangerous", "careful"}),
        ("опасный груз и спускать с горки осторожно", {"dangerous", "careful"}),
        ("ВМ", {"dangerous", "no-hump"}),
        ("нет", set()),
    ],
)
def test_spellings_of_marks(text, marks):
    assert parse_marks(text) == marks


@pytest.mark.parametrize("text", ["no dangerous goods", "не опасный", "#N/A", "!", "hump", "careful?? x"])
def test_doubtful_marks_are_refused(text):
    with pytest.raises(ValueError, match="unknown mark"):
        parse_marks(text)


def test_a_mark_outside_its_column_is_never_dropped():
    assert read("track,gross_t,dangerous\n5,80,yes").cuts[0].marks == {Mark.DANGEROUS}
    assert read("track,gross_t,marks,notes\n5,80,,careful").cuts[0].marks == {Mark.CAREFUL}
    for text in (
        "track,gross_t,info\n5,80,do not hump",
        "track,gross_t,hazard class\n5,80,3",
        "track,gross_t,notes\n5,80,ЖМ",
    ):
        with pytest.raises(InputError, match=r"row 2.*mark"):
            read(text)
    with pytest.raises(InputError, match="row 2"):
        read(workbook([["track", "gross_t"], [5, 80, None, "no-hump"]]))


def test_published_numbers_pass_and_any_one_wrong_digit_fails():
    for number in ("62439641", "23168388", "22577068", "95245668", "95579108"):
        assert parse_wagon_number(number) == number
        for place in range(8):
            with pytest.raises(ValueError, match="check digit"):
                parse_wagon_number(number[:place] + str((int(number[place]) + 1) % 10) + number[place + 1 :])


def test_message_02():
    train = read(MESSAGE, destinations=DESTINATIONS)
    assert train.name == "1602"
    assert [(cut.track, [wagon.mass_t for wagon in cut.wagons]) for cut in train.cuts] == [(3, [91, 24]), (7, [85])]
    assert [cut.marks for cut in train.cuts] == [set(), {Mark.DANGEROUS, Mark.NO_HUMP}]
    assert read(MESSAGE.replace("\n0", ":0"), destinations=DESTINATIONS).cuts == train.cuts


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("231005", "331005", 'row 4: destination "331005" has no track'),
        ("03 2", "04 2", "row 4.*a wagon is missing"),
        ("0 6 7", "0 7 7", "row 4: unknown cover code"),
        ("8196 0 6 7", "0 6 7", "row 4.*a field is missing"),
        (" 7 0 00/00 00000 025 0 0:)", "", "row 4.*breaks off"),
        ("(:02", "(:201", "message 201"),
        (":)", ":)\n(:02 1", "more than one message"),
    ],
)
def test_faulty_messages(old, new, message):
    with pytest.raises(InputError, match=message):
        read(MESSAGE.replace(old, new), destinations=DESTINATIONS)


def test_destinations():
    assert read("destination,gross_t\nЛУЖСКАЯ,80", destinations=DESTINATIONS).cuts[0].track == 9
    with pytest.raises(InputError, match="--destinations"):
        read(MESSAGE)
    for rows in ("98700,3\n987002,4", "10000-20000,3\n15000-16000,4"):
        with pytest.raises(InputError, match="d, row 3"):
            parse_destinations(f"destination,track\n{rows}".encode(), "d")


@given(st.integers(0, 10**6), st.integers(1, 75))
def test_made_up_trains_are_valid_lists(seed, wagons):
    train = random_train(Random(seed), wagons, range(1, 33), marked_share=0.2)
    assert len(train.wagons) == wagons
    assert all(one.track != other.track for one, other in zip(train.cuts, train.cuts[1:], strict=False))
    assert read(as_csv(train)).cuts == train.cuts
    assert random_train(Random(seed), wagons, set(range(32, 0, -1)), marked_share=0.2) == train


def test_damaged_files_give_an_error_or_a_train_and_never_a_crash():
    random = Random(1)
    counted = "cut;track;wagons;cut weight;axles;wagon\n1;5;2;100;8;62439641\nTotal;;;100;;\n"
    for sample in (PLAIN.encode(), MESSAGE.encode(), counted.encode("utf-16"), workbook([["track", "mass"], [1, 50]])):
        for _ in range(100):
            data = bytearray(sample)
            for _ in range(random.randint(1, 4)):
                at = random.randrange(len(data))
                data[at : at + random.randint(0, 3)] = random.choices(b'019,;.-"\n :\xff\0e', k=random.randint(0, 3))
            result = preview(bytes(data), destinations=DESTINATIONS)
            assert (result.train is None) == bool(result.errors)


def test_the_command_converts_a_message_and_names_faults(mals, tmp_path):
    (tmp_path / "m.txt").write_text(MESSAGE)
    (tmp_path / "d.csv").write_text("destination,track\n*,4")
    done = mals("train", "check", "m.txt", "--destinations", "d.csv", "-o", "l.csv", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["mass_t"] == read_sorting_list(str(tmp_path / "l.csv")).mass_t == 200
    (tmp_path / "bad.csv").write_text(PLAIN.replace(",4,", ",5,"))
    done = mals("train", "check", "bad.csv", "--all", cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("bad.csv, row")) == (2, "", 3)
