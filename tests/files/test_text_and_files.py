import gzip
import stat

import pytest
from pydantic import BaseModel, ConfigDict, Field

from files.disk import check_output, read_bytes, replacing, write_atomically
from files.documents import parse_json, read_toml
from files.errors import InputError
from files.quoting import printable, printable_lines, safe_cell
from files.text import decode, decode_likeliest

RUSSIAN = "Сортировочный листок\n№ пути;Вес брутто\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251", "cp866"]
)
def test_russian_text_in_each_encoding(encoding):
    assert decode(RUSSIAN.replace("\n", "\r\n").encode(encoding), "f") == RUSSIAN


@pytest.mark.parametrize("encoding", ["cp1251", "cp866", "koi8-r"])
@pytest.mark.parametrize("text", ["осторожно", "ОПАСНЫЙ ГРУЗ", "Станция назначения"])
def test_code_pages_are_told_apart(text, encoding):
    assert decode_likeliest(text.encode(encoding), "f").text == text


def test_western_text_is_not_taken_for_russian():
    assert decode('name = "Köln Süd"'.encode("cp1252"), "f") == 'name = "Köln Süd"'


def test_a_code_page_that_cannot_be_told_is_named():
    data = 'a = 1\nname = "А"'.encode("cp1251")
    with pytest.raises(InputError, match=r"f, line 2: the encoding could be .*cp1251"):
        decode(data, "f")
    assert decode(data, "f", "cp1251").endswith('"А"')


def test_damaged_utf8_and_binary_files_are_refused():
    with pytest.raises(InputError, match="line 3: not valid utf-8"):
        decode(RUSSIAN.encode() + b"\xff", "f")
    with pytest.raises(InputError, match="not a text file"):
        decode(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "f")


def test_the_limit_holds_before_and_after_unpacking(tmp_path):
    path = tmp_path / "f"
    for content in (b"x" * 1001, gzip.compress(b"x" * 1001)):
        path.write_bytes(content)
        assert read_bytes(path, 1001) == b"x" * 1001
        with pytest.raises(InputError, match="larger than the limit"):
            read_bytes(path, 1000)
    path.write_bytes(content[:-6])
    with pytest.raises(InputError, match="cut short"):
        read_bytes(path, 2000)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.csv"
    write_atomically(path, "old")
    path.chmod(0o600)
    with pytest.raises(RuntimeError), replacing(path) as scratch:
        scratch.write_text("half")
        raise RuntimeError
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]
    write_atomically(path, "new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", 0o600)


def test_an_output_may_not_be_an_input(tmp_path):
    (tmp_path / "in").write_text("x")
    (tmp_path / "link").symlink_to(tmp_path / "in")
    with pytest.raises(InputError, match="also an input"):
        check_output(tmp_path / "link", None, tmp_path / "in")


def test_two_outputs_may_not_be_one_file_though_it_does_not_exist_yet(tmp_path):
    (tmp_path / "sub").mkdir()
    check_output(tmp_path / "out", tmp_path / "sub/out", tmp_path / "absent/out")
    with pytest.raises(InputError, match="named twice"):
        check_output(tmp_path / "out", tmp_path / "sub/../out")


def test_an_impossible_file_name_is_bad_input(tmp_path):
    with pytest.raises(InputError, match="no file can have this name"):
        read_bytes(tmp_path / "a\0b", 10)


def test_text_stays_text():
    assert printable_lines(" a   b\x1b[2J\r\n  c") == " a   b?[2J?\n  c"
    assert [safe_cell(v) for v in ("=1+1", " @x", "-2+3", -2.5, "a")] == ["'=1+1", "' @x", "'-2+3", "-2.5", "a"]
    assert printable("a\x1b[2J\nb") == "a?[2J b"


class Radio(BaseModel):
    model_config = ConfigDict(extra="forbid")
    delay_ms: float = Field(ge=0)
    key: str = Field(default="", max_length=4)


class Settings(BaseModel):
    version: int = 1
    radios: list[Radio] = []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\nradios = 1", "version 2 is newer"),
        ("version = true", "version: expected a whole number"),
        ("[[radios]]\ndelay_ms = -1", r'radios\[0\].delay_ms: should be greater .* "-1"'),
        ("[[radios]]\ndelay_sm = 1", "delay_sm: unknown key; did you mean delay_ms"),
        ("[[radios]]\ndelay_ms = 1,5", "line 2, column 13: .*decimals with a point"),
        ("[[radios]]\ndelay_ms = 1\nkey = 'a secret'", "key: should have at most 4 characters$"),
    ],
)
def test_settings_faults_name_their_place(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_toml(tmp_path / "s.toml", Settings)


def test_settings_saved_by_notepad(tmp_path):
    (tmp_path / "s.toml").write_bytes("[[radios]]\r\ndelay_ms = 5\r\n".encode("utf-16"))
    assert read_toml(tmp_path / "s.toml", Settings).radios[0].delay_ms == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"a": 1, "a": 2}', "twice"), ("[" * 10**5, "deeply"), ("{\n,", "line 2")],
    ids=["twice", "deep", "syntax"],
)
def test_json_faults(text, message):
    with pytest.raises(InputError, match=message):
        parse_json(text, "f")
