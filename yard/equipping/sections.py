"""Divides all track into sections: given ones first, then one around each group of switches, then the plain track."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from itertools import pairwise
from typing import NamedTuple

from yard.equipping.network import Network, Tip
from yard.equipping.standard import BEFORE_BLADES_M, BEHIND_BLADES_M
from yard.model import Place, Section, Span, Switch

BEYOND_FOULING_M = 3.5
"""A wagon's end overhangs its last axle, so a section's border lies this far past the fouling point."""
BEFORE_TOE_M = 3.0
SHORTEST_PLAIN_M = 25.0
_SLIVER_M = 0.05
_SHORTEST_SECTION_M = 1.0
_Owner = str | int
"""The name of a given section, or the index of a zone."""


class Zone(NamedTuple):
    """The track around a switch or a diamond: how far it reaches in from each end. `short` is for rolling cuts."""

    name: str
    reaches: tuple[tuple[Tip, float], ...]
    short: bool = False


class _Rank(IntEnum):
    """Where claims overlap, the first of these has the track."""

    GIVEN = auto()
    SHORT = auto()
    KEPT_PLAIN = auto()
    WIDE = auto()


class _Claim(NamedTuple):
    low_m: float
    high_m: float
    rank: _Rank
    owner: _Owner | None


@dataclass(slots=True)
class _Piece:
    element: str
    from_m: float
    to_m: float
    owner: _Owner | None
    kept_plain: bool


@dataclass(frozen=True)
class Division:
    """`owned` holds the sections by name. Each of `plain` is a chain of spans between them, still without a name."""

    owned: dict[str, list[Span]]
    plain: list[tuple[Span, ...]]


class _Groups:
    """Union-find over zones. A group's root is its first zone."""

    def __init__(self) -> None:
        self._parent: dict[int, int] = {}

    def root(self, zone: int) -> int:
        while zone in self._parent:
            zone = self._parent[zone]
        return zone

    def join(self, zones: Iterable[int]) -> None:
        roots = sorted({self.root(zone) for zone in zones})
        self._parent.update((root, roots[0]) for root in roots[1:])


def switch_zone(switch: Switch, *, short: bool = False) -> Zone:
    before_m = BEFORE_BLADES_M if short else BEFORE_TOE_M
    behind_m = BEHIND_BLADES_M if short else switch.fouling_m + BEYOND_FOULING_M
    return Zone(switch.id, ((Tip.of(switch.toe), before_m), *((Tip.of(leg), behind_m) for leg in switch.legs)), short)


def divide(
    network: Network, zones: Sequence[Zone], given: Mapping[str, Sequence[Span]], kept_plain: Iterable[Span] = ()
) -> Division:
    """Zones that overlap share a section, so a vehicle outside it is clear of them all.

    Only a given section or a short zone may lie on track that is `kept_plain`.
    """
    claims: dict[str, list[_Claim]] = defaultdict(list)

    def claim(span: Span, rank: _Rank, owner: _Owner | None) -> None:
        claims[span.element].append(_Claim(min(span.from_m, span.to_m), max(span.from_m, span.to_m), rank, owner))

    for name, spans in given.items():
        for span in spans:
            claim(span, _Rank.GIVEN, name)
    for span in kept_plain:
        claim(span, _Rank.KEPT_PLAIN, None)
    for index, zone in enumerate(zones):
        for end, reach_m in zone.reaches:
            for tip, start_m in network.within(end, reach_m):
                claim(network.span(tip, 0, reach_m - start_m), _Rank.SHORT if zone.short else _Rank.WIDE, index)

    groups = _Groups()
    pieces = {name: _cut(name, length_m, claims[name], groups) for name, length_m in network.length_m.items()}
    plain = []
    for chain in _plain_chains(network, pieces):
        spans = tuple(_span(piece, forward) for piece, forward in chain)
        length_m = sum(span.length_m for span in spans)
        beside = [_beyond(network, pieces, chain[0][0], not chain[0][1]), _beyond(network, pieces, *chain[-1])]
        owners = [piece.owner for piece in beside if piece and isinstance(piece.owner, int)]
        wide = [owner for owner in owners if not zones[owner].short and not chain[0][0].kept_plain]
        takers = owners if length_m < _SHORTEST_SECTION_M else wide if length_m < SHORTEST_PLAIN_M else []
        if takers:
            for piece, _ in chain:
                piece.owner = takers[0]
        else:
            plain.append(spans)
    return Division(_gather(pieces, groups, zones), plain)


def _cut(element: str, length_m: float, claims: list[_Claim], groups: _Groups) -> list[_Piece]:
    marks = [0.0]
    for mark in sorted(mark for claim in claims for mark in (claim.low_m, claim.high_m)):
        if mark - marks[-1] > _SLIVER_M and length_m - mark > _SLIVER_M:
            marks.append(mark)
    pieces: list[_Piece] = []
    for low_m, high_m in pairwise([*marks, length_m]):
        covering = [claim for claim in claims if claim.low_m < (low_m + high_m) / 2 < claim.high_m]
        rank = min((claim.rank for claim in covering), default=None)
        owners = [claim.owner for claim in covering if claim.rank == rank]
        groups.join(owner for owner in owners if isinstance(owner, int))
        piece = _Piece(element, low_m, high_m, owners[0] if owners else None, rank is _Rank.KEPT_PLAIN)
        if pieces and pieces[-1].owner == piece.owner:
            pieces[-1].to_m = high_m
        else:
            pieces.append(piece)
    return pieces


def _span(piece: _Piece, forward: bool) -> Span:
    start_m, end_m = (piece.from_m, piece.to_m) if forward else (piece.to_m, piece.from_m)
    return Span(element=piece.element, from_m=start_m, to_m=end_m)


def _beyond(network: Network, pieces: dict[str, list[_Piece]], piece: _Piece, forward: bool) -> _Piece | None:
    row = pieces[piece.element]
    index = row.index(piece) + (1 if forward else -1)
    if 0 <= index < len(row):
        return row[index]
    joined = network.joined[Tip(piece.element, int(forward))]
    return pieces[joined[0].element][-joined[0].side] if joined else None


def _plain_chains(network: Network, pieces: dict[str, list[_Piece]]) -> list[list[tuple[_Piece, bool]]]:
    """Unowned pieces, joined across the ends where one element simply continues as another."""
    seen: set[int] = set()

    def follow(piece: _Piece, forward: bool) -> list[tuple[_Piece, bool]]:
        chain = []
        while piece is pieces[piece.element][-1 if forward else 0]:
            joined = network.joined[Tip(piece.element, int(forward))]
            if len(joined) != 1 or len(network.joined[joined[0]]) != 1:
                break
            piece, forward = pieces[joined[0].element][-joined[0].side], joined[0].side == 0
            if piece.owner is not None or id(piece) in seen:
                break
            seen.add(id(piece))
            chain.append((piece, forward))
        return chain

    chains = []
    for row in pieces.values():
        for piece in row:
            if piece.owner is None and id(piece) not in seen:
                seen.add(id(piece))
                behind = [(other, not forward) for other, forward in reversed(follow(piece, False))]
                chains.append([*behind, (piece, True), *follow(piece, True)])
    return chains


def _gather(pieces: dict[str, list[_Piece]], groups: _Groups, zones: Sequence[Zone]) -> dict[str, list[Span]]:
    """A section is named after its first and last zone."""
    last = {groups.root(index): zone for index, zone in enumerate(zones)}
    owned: dict[str, list[Span]] = defaultdict(list)
    for row in pieces.values():
        for piece in row:
            if piece.owner is None:
                continue
            name = piece.owner
            if isinstance(name, int):
                root = groups.root(name)
                name = f"S{zones[root].name}" + ("" if last[root] is zones[root] else f"-{last[root].name}")
            spans = owned[name]
            if spans and spans[-1].element == piece.element and spans[-1].to_m == piece.from_m:
                spans[-1] = Span(element=piece.element, from_m=spans[-1].from_m, to_m=piece.to_m)
            else:
                spans.append(_span(piece, True))
    return dict(owned)


def sections_of(named: Mapping[str, Sequence[Span]]) -> tuple[Section, ...]:
    return tuple(Section(id=name, spans=tuple(spans)) for name, spans in named.items())


def leads_on(network: Network, place: Place) -> bool:
    """Whether there is any track ahead of `place`, so that a signal there has something to protect."""
    side = 1 if place.direction > 0 else 0
    at_end = abs(place.offset_m - side * network.length_m[place.element]) <= _SLIVER_M
    return not at_end or bool(network.joined[Tip(place.element, side)])
