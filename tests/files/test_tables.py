import io
import zipfile

import pytest

from files.columns import METRES, Column
from files.errors import InputError
from files.tables import parse_table
from tests.files.helpers import workbook

COLUMNS = (Column("length_m", ("длина", "length"), required=True, units=METRES), Column("name", ("имя",)))


def table(content):
    return parse_table(content.encode() if isinstance(content, str) else content, "f", COLUMNS)


@pytest.mark.parametrize(
    "text",
    [
        "length_m,name\n1200.5,a\n7,b",
        'Name , Length (m)\r\na, "1,200.5"\r\nb , 7\r\n',
        "sep=;\nПрофиль;\n;\nДлина, м;Имя\n1 200,5;a\n;\n7;b\nИтого;\nСоставил Иванов\n",
        "length_m;name\n1.200,5;a\nlength_m;name\n# checked\n7 м;b",
        "\tlength, km\tname\n\t1.2005\ta\n\t0.007\tb",
        "length|name\nmm|\n1200500|a\n7000|b",
        'length_m,name\n-,-\n\'1200.5,a\n="7",b',
        "length_m   name\n1200.5     a\n7          b",
    ],
)
def test_the_ways_people_save_one_table(text):
    read = table(text)
    assert read.numbers("length_m") == pytest.approx([1200.5, 7])
    assert read.texts("name") == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("length_m\n1.234", 1.234),
        ("length_m;name\n1,234;a", 1.234),
        ("length_m;name\n1.234;a\n2,5;b", 1234),
        ('length_m,name\n"1,234",a\n2.5,b', 1234),
    ],
)
def test_the_neighbours_settle_a_number_with_two_readings(text, value):
    assert table(text).numbers("length_m")[0] == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('length_m,name\n"1,234",a', "row 2.*could be 1234 or a decimal"),
        ("title\n\nlength_m,name\n1,a\n\n1e999,b", 'row 6, column "length_m": "1e999" is too large'),
        ("length_m,name\n1_0,a", "not a number"),
        ("length_m,name\ninf,a", "not a number"),
        ("length_m,name\n1,a\n#N/A,b", 'row 3.*"#N/A" is not a number'),
        ("length_m,name\n1,a\nlong\n2,b", 'row 3.*"long" is not a number'),
        ("length_m,name\n1,5,a", "row 2: more cells than the 2 headings"),
        ('length_m,name,x\n1,"a,\n2,b,\n3,c,', "row 2: a quotation mark"),
        ('length_m,name\n1,"a\n2,b\n3,c\n', "row 2: a quotation mark"),
        ("length_m,длина\n1,2", "both give length_m"),
        ("length_ft,name\n1,a", 'row 1: no column "length_m".*"length_ft"'),
        ("1,2\n3,4", "no row of headings"),
        ("length_m,name\n", "no rows below"),
        ("", "empty"),
    ],
)
def test_faults_are_named_with_their_row(text, message):
    with pytest.raises(InputError, match=message):
        table(text).numbers("length_m")


def test_a_workbook_is_read_from_the_sheet_with_the_table():
    read = table(workbook([["notes"]], [["Title"], [], [None, "Длина", "name"], [None, 1.234, 5], [None, "2,5", "b"]]))
    assert (read.numbers("length_m"), read.texts("name"), read.row_numbers) == ([1.234, 2.5], ["5", "b"], [4, 5])


def test_a_formula_without_a_value_is_not_taken_for_an_empty_cell():
    with pytest.raises(InputError, match=r"row 2.*never calculated"):
        table(workbook([["length_m", "name"], ["=1+1", 7]])).numbers("length_m")


def test_workbooks_that_cannot_be_read():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", b" " * 17_000_000)
    for data, message in (
        (packed.getvalue(), "once unpacked"),
        (workbook([["length_m"], [1]])[:-200], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old or password-protected"),
    ):
        with pytest.raises(InputError, match=message):
            table(data)
