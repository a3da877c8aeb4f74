"""Turns bytes into text, in the encodings that Russian and Western programs save."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from files.disk import read_bytes
from files.errors import InputError
from files.quoting import quoted

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ("cp1251", "cp866", "koi8-r", "cp1252")
_WORD_BEYOND_ASCII = re.compile(rb"[A-Za-z]?[\x80-\xff]+[A-Za-z]?")
_SAMPLE_WORDS = 300
_CLEAR_LEAD = 3.0
_LETTER_SCORES = (
    dict.fromkeys("оеаинтсрвл", 2.0)
    | dict.fromkeys("кмдпуяыьгзб", 1.0)
    | dict.fromkeys("чйхжшюцёії", 0.0)
    | dict.fromkeys("щэфъєґ", -1.0)
    | dict.fromkeys("№°‰«»–—“”’\xa0", 1.0)
)


@dataclass(frozen=True, slots=True)
class Decoded:
    """`rivals` are the code pages that would give other text and fit about as well."""

    text: str
    encoding: str
    rivals: tuple[str, ...] = ()


def read_text(path: Path, limit_bytes: int, encoding: str | None = None) -> str:
    return decode(read_bytes(path, limit_bytes), str(path), encoding)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text, with every line ending as a line feed. A code page that cannot be told is refused."""
    decoded = decode_likeliest(data, name, encoding)
    if decoded.rivals:
        line = _line_at(data, next(index for index, byte in enumerate(data) if byte > 0x7F))
        choices = " or ".join((decoded.encoding, *decoded.rivals))
        raise InputError(f"{name}, line {line}: the encoding could be {choices}; save the file as UTF-8")
    return decoded.text


def decode_likeliest(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """For a caller that can check the result against words that it knows."""
    rivals: tuple[str, ...] = ()
    encoding = _marked_encoding(data) or encoding or _wide_encoding(data)
    if encoding is None:
        encoding, *others = ["utf-8"] if _is_meant_as_utf8(data) else _likeliest_code_pages(data)
        rivals = tuple(others)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{name}: {quoted(encoding)} is not a known encoding; try cp1251, cp866 or koi8-r") from None
    except UnicodeError as error:
        if b"\0" in data and encoding in ("utf-8", *CODE_PAGES):
            raise _not_text(name) from None
        line = _line_at(data, getattr(error, "start", 0))
        raise InputError(
            f"{name}, line {line}: not valid {encoding} text; the file is damaged, or mixes encodings"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise _not_text(name)
    return Decoded(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), encoding, rivals)


def _not_text(name: str) -> InputError:
    return InputError(f"{name}: this is not a text file")


def _line_at(data: bytes, index: int) -> int:
    return data.count(b"\n", 0, index) + 1


def _marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)), None)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark shows in its high bytes, which are 0 for Latin and 4 for Cyrillic."""
    for encoding, high_bytes in (("utf-16-le", data[1:2000:2]), ("utf-16-be", data[0:2000:2])):
        if high_bytes.count(0) and high_bytes.count(0) + high_bytes.count(4) > 0.8 * len(high_bytes):
            return encoding
    return None


def _is_meant_as_utf8(data: bytes) -> bool:
    """True also of UTF-8 with a few bad bytes, which must be reported and not read as a code page."""
    if data.isascii():
        return True
    text = data.decode("utf-8", "replace")
    bad = text.count("\ufffd") - data.count("\ufffd".encode())
    good = len(text) - len(text.encode("ascii", "ignore")) - bad
    return good > 3 * bad


def _likeliest_code_pages(data: bytes) -> list[str]:
    words = [match[0] for match, _ in zip(_WORD_BEYOND_ASCII.finditer(data), range(_SAMPLE_WORDS), strict=False)]
    readings = {page: [word.decode(page, "replace") for word in words] for page in CODE_PAGES}
    scores = {page: sum(map(_score, reading)) for page, reading in readings.items()}
    best, *others = sorted(CODE_PAGES, key=lambda page: -scores[page])
    close = [page for page in others if scores[best] - scores[page] < _CLEAR_LEAD]
    return [best, *(page for page in close if readings[page] != readings[best])]


def _score(word: str) -> float:
    """How much this looks like a word of a Cyrillic or a Western language."""
    has_ascii = any(letter.isascii() for letter in word)
    accents = sum("À" <= letter <= "ÿ" for letter in word)
    score = 0.0
    for before, letter in zip(" " + word, word, strict=False):
        if letter.isascii():
            continue
        if "À" <= letter <= "ÿ":
            score += 2.0 if has_ascii and accents <= 2 else -2.0
        elif letter.isalpha() and has_ascii:
            score -= 3.0
        else:
            score += _LETTER_SCORES.get(letter.lower(), -4.0)
        if letter.isupper():
            score -= 4.0 if before.islower() else 0.15
    return score
