"""The columns of a sorting list, with their English and Russian headings."""

from files.columns import METRES, TONNES, Column
from yard.trains.marks import SPELLINGS
from yard.trains.stock import CONVENTIONAL_LENGTH_M

_LENGTHS = METRES | dict.fromkeys(("усл. ваг.", "усл. ед.", "уд", "усл."), CONVENTIONAL_LENGTH_M)
_PIECES = {"шт": 1.0, "pcs": 1.0}


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


TRACK = Column(
    "track",
    _names(
        "путь, № пути, track no, путь №, to track, bowl track, destination track, target track, sorting track,"
        "classification track, путь назначения, № пути назначения, на путь, сортировочный путь,"
        "№ сортировочного пути, путь сортировки, колія, № колії"
    ),
    spans_rows=True,
)
DESTINATION = Column(
    "destination",
    _names(
        "станция назначения, назначение, station, station code, destination station, destination code, dest, code,"
        "станция, код станции, код станции назначения, ст. назначения, еср, код еср"
    ),
    spans_rows=True,
)

COLUMNS = (
    Column("cut", _names("№ отцепа, отцеп, отцеп №, № отц, отц, cut no, cut id, відчеп, № відчепа"), spans_rows=True),
    TRACK,
    DESTINATION,
    Column(
        "wagon",
        _names(
            "№ вагона, вагон, вагон №, № ваг, инвентарный №, инв №, номера вагонов, wagon no, wagon id,"
            "wagon numbers, car, car no, railcar, vehicle, vehicle no"
        ),
    ),
    Column("first_wagon", _names("first wagon no, № первого вагона, первый вагон, № головного вагона")),
    Column("last_wagon", _names("last wagon no, № последнего вагона, последний вагон, № хвостового вагона")),
    Column(
        "wagons",
        _names(
            "количество вагонов, кол-во вагонов, кол вагонов, кол-во ваг, кол ваг, число вагонов, вагонов, вагоны,"
            "вагонов в отцепе, количество вагонов в отцепе, количество, кол-во, wagon count, count, no of wagons,"
            "no wagons, wagons in cut, cars, car count, no of cars, quantity, qty"
        ),
        units=_PIECES,
    ),
    Column(
        "gross_t",
        _names(
            "вес брутто, масса брутто, брутто, вес, масса, общий вес, gross, gross weight, gross mass, weight, mass,"
            "total weight, tonnage, tonnes, вага брутто, маса брутто"
        ),
        units=TONNES,
    ),
    Column(
        "wagon_gross_t",
        _names("вес вагона, масса вагона, вес вагона брутто, масса вагона брутто, wagon weight, wagon mass"),
        units=TONNES,
    ),
    Column(
        "cut_gross_t",
        _names("вес отцепа, масса отцепа, вес отцепа брутто, масса отцепа брутто, cut weight, cut mass"),
        units=TONNES,
    ),
    Column(
        "load_t",
        _names("вес груза, масса груза, нетто, вес нетто, масса нетто, load, net, net weight, cargo weight, payload"),
        units=TONNES,
    ),
    Column("tare_t", _names("тара, тара вагона, вес тары, масса тары, tare, tare weight"), units=TONNES),
    Column("length_m", _names("длина, длина по осям автосцепок, length, len, довжина"), units=_LENGTHS),
    Column("wagon_length_m", _names("длина вагона, wagon length"), units=_LENGTHS),
    Column("cut_length_m", _names("длина отцепа, cut length"), units=_LENGTHS),
    Column("conventional_length", _names("условная длина, усл длина")),
    Column(
        "axles",
        _names("оси, осей, осность, число осей, количество осей, кол-во осей, axle, axle count, no of axles, осі"),
        units=_PIECES,
    ),
    Column(
        "marks",
        _names(
            "особые отметки, отметки, отметка, особая отметка, особые признаки, признаки, признак, метки, пометки,"
            "ограничения, mark, special marks, special, flags, restrictions, handling, special handling"
        ),
        spans_rows=True,
    ),
    Column(
        "notes",
        _names("примечание, примечания, прим, комментарий, note, remarks, remark, comment, comments"),
        spans_rows=True,
    ),
    *(Column(mark.value, words, spans_rows=True) for mark, words in SPELLINGS.items()),
)
