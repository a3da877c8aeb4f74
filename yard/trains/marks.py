"""The words for special marks. A word that is not known here is refused, never passed over."""

import re

from files.columns import fold
from files.quoting import quoted
from yard.trains.model import Mark

SPELLINGS = {
    Mark.DANGEROUS: (
        *("dangerous", "dangerous goods", "dangerous cargo", "dg", "hazmat", "hazardous"),
        *("опасный", "опасный груз", "опасные грузы", "опасные", "опасно", "ог", "с опасным грузом"),
    ),
    Mark.CAREFUL: (
        *("careful", "carefully", "with care", "hump with care", "hump carefully", "handle with care"),
        *("осторожно", "спускать осторожно", "спускать с горки осторожно", "с горки спускать осторожно"),
        *("с горки осторожно", "осторожный роспуск"),
    ),
    Mark.NO_HUMP: (
        *("no-hump", "no humping", "do not hump", "don't hump", "not to be humped"),
        *("с горки не спускать", "не спускать с горки", "не спускать", "нг", "зсг"),
        *("роспуск запрещен", "запрет роспуска", "без роспуска", "не подлежит роспуску"),
    ),
}
_EXPLOSIVES = ("explosives", "вм", "взрывчатые материалы")
_NO_MARK = ("none", "no", "n/a", "na", "null", "нет", "без отметок", "0")

_MEANINGS: dict[str, frozenset[Mark]] = {
    **{fold(word): frozenset({mark}) for mark, words in SPELLINGS.items() for word in words},
    **{fold(word): frozenset({Mark.DANGEROUS, Mark.NO_HUMP}) for word in _EXPLOSIVES},
    **{fold(word): frozenset() for word in _NO_MARK},
}
_LONGEST_PHRASE_WORDS = 4
_LONGEST_CELL = 200
_HINT = re.compile(
    r"danger|hazard|hazmat|explosiv|careful|\bcare\b|\bno\w{0,2}[\W_]*(to be )?hump|\bdg\b"
    r"|(?<!без)опасн|взрыв|осторож|не\s*спуск|запре[тщ]|без роспуска|прикрыт|негабарит|\b(вм|ог|нг|зсг)\b",
    re.I,
)


def parse_marks(text: str) -> frozenset[Mark]:
    """Several marks may stand in one cell, with any punctuation between. Raises ValueError with the cause."""
    if text.strip("-–—. ") == "" or text.lower() == "n/a":
        return frozenset()
    words = re.findall(r"[^\W_]+", text)
    if not words or text.startswith("#") or len(text) > _LONGEST_CELL:
        raise _unknown(text)
    marks: frozenset[Mark] = frozenset()
    while words:
        for size in range(min(_LONGEST_PHRASE_WORDS, len(words)), 0, -1):
            meaning = _MEANINGS.get(fold("".join(words[:size])))
            # "None" counts only alone: in "no dangerous goods" it would turn the sense round.
            if meaning or (meaning is not None and not marks and size == len(words)):
                marks, words = marks | meaning, words[size:]
                break
        else:
            if not (marks and words[0].lower() in ("and", "и") and len(words) > 1):
                raise _unknown(text)
            words = words[1:]
    return marks


def hints_at_mark(text: str) -> bool:
    """For text outside the column of marks."""
    return _HINT.search(text) is not None


def _unknown(text: str) -> ValueError:
    return ValueError(f"unknown mark {quoted(text)}; the marks are {', '.join(Mark)}")
