"""Finds whole, well-formed NMEA sentences in a byte stream that may hold anything."""

import re
from collections import Counter
from collections.abc import Iterator
from enum import StrEnum
from typing import Any

from pynmeagps import NMEAMessageError, NMEAParseError, NMEAReader, NMEATypeError


class Drop(StrEnum):
    """Why a sentence or an epoch gave no fix."""

    TORN = "torn, or without a checksum"
    CHECKSUM = "wrong checksum"
    MALFORMED = "malformed"
    NO_FIX = "no fix"
    NOT_MEASURED = "estimated, entered by hand or simulated"
    INCONSISTENT = "the sentences of one epoch disagree"


_LONGEST_BYTES = 256
_CANDIDATE = re.compile(rb"\$(?!P)[A-Z][A-Z0-9](GGA|RMC|GST|VTG|ZDA),([ -#%-)+-~]{0,200})(\*[0-9A-Fa-f]{2})?")

# The library reads a damaged field as empty and 82 minutes as 1.37 degrees, and one torn line in 256 has a checksum
# that fits. So the shape of each sentence is checked first.
_TIME = rb"(?:(?:[01]\d|2[0-3])[0-5]\d[0-5]\d(?:\.\d{1,6})?)?"
_PLACE = rb"(?:[0-8]\d[0-5]\d\.\d+,[NS],(?:0\d|1[0-7])\d[0-5]\d\.\d+,[EW]|,[NS]?,,[EW]?)"
_NUMBER = rb"(?:\d{1,9}(?:\.\d*)?)?"
_ANY = rb"[^,]{0,20}"
_SHAPES = {
    kind: re.compile(shape)
    for kind, shape in {
        b"GGA": rb"%s,(?:%s,\d|(?:%s,){4}0)(?:,%s){6,9}" % (_TIME, _PLACE, _ANY, _ANY),
        b"RMC": rb"%s,(?:A,%s,%s,-?%s,(?:\d{6})?|V(?:,%s){7})(?:,%s){0,4}"
        % (_TIME, _PLACE, _NUMBER, _NUMBER, _ANY, _ANY),
        b"GST": rb"%s(?:,%s){4},%s,%s,%s" % (_TIME, _ANY, _NUMBER, _NUMBER, _ANY),
        b"VTG": rb"%s,T?,%s,M?,%s,N?,%s,K?(?:,[A-Z]?)?" % (_NUMBER, _ANY, _NUMBER, _NUMBER),
        b"ZDA": rb"%s,\d{0,2},\d{0,2},\d{0,4}(?:,%s){0,2}" % (_TIME, _ANY),
    }.items()
}


class SentenceFinder:
    def __init__(self, drops: Counter[Drop]) -> None:
        self._drops = drops
        self._rest = b""

    def feed(self, data: bytes) -> Iterator[Any]:
        """Yields the library's message for each sound GGA, RMC, GST, VTG and ZDA."""
        data, self._rest = self._rest + data, b""
        start = data.rfind(b"$", max(len(data) - _LONGEST_BYTES, 0))
        if start >= 0 and not re.search(rb"\*..|[\r\n]", data[start:]):
            data, self._rest = data[:start], data[start:]
        for match in _CANDIDATE.finditer(data):
            if match[3] is None:
                self._drops[Drop.TORN] += 1
                continue
            try:
                message = NMEAReader.parse(match[0][:-2] + match[0][-2:].upper() + b"\r\n")
            except NMEAParseError as error:
                self._drops[Drop.CHECKSUM if "checksum" in str(error) else Drop.MALFORMED] += 1
            except (NMEAMessageError, NMEATypeError, ValueError):
                self._drops[Drop.MALFORMED] += 1
            else:
                if message is not None and _SHAPES[match[1]].fullmatch(match[2]):
                    yield message
                else:
                    self._drops[Drop.MALFORMED] += 1
