"""Divides all track into sections: given ones first, then one around each group of switches, then the plain track."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from yard.equipping.network import Network, Tip
from yard.equipping.standard import BEFORE_BLADES_M, BEHIND_BLADES_M
from yard.model import Place, Section, Span, Switch

BEYOND_FOULING_M = 3.5
"""A wagon's end overhangs its last axle, so a section's border lies this far past the fouling point."""
BEFORE_TOE_M = 3.0
SHORTEST_PLAIN_M = 25.0
_SLIVER_M = 0.05


@dataclass(slots=True)
class _Piece:
    element: str
    from_m: float
    to_m: float
    owner: str | None = None


@dataclass(frozen=True)
class Division:
    """`owned` holds the sections by name. Each of `plain` is a chain of spans between them, still without a name."""

    owned: dict[str, list[Span]]
    plain: list[tuple[Span, ...]]


class _Groups:
    """Union-find over names."""

    def __init__(self) -> None:
        self._parent: dict[str, str] = {}

    def root(self, name: str) -> str:
        while (parent := self._parent.get(name, name)) != name:
            name = parent
        return name

    def join(self, names: Iterable[str]) -> None:
        first, *others = sorted({self.root(name) for name in names})
        self._parent.update(dict.fromkeys(others, first))


def divide(
    network: Network,
    switches: Sequence[Switch],
    hump_switches: frozenset[str],
    given: Mapping[str, Sequence[Span]],
    borders: Sequence[Place] = (),
    rolling: frozenset[str] = frozenset(),
) -> Division:
    """Switches whose stretches overlap share a section, so a vehicle outside it is clear of them all.

    A hump switch gets only its short section. No other switch's section reaches onto the `rolling` elements.
    """
    claims: dict[str, list[tuple[float, float, int, str]]] = defaultdict(list)

    def claim(span: Span, rank: int, owner: str) -> None:
        claims[span.element].append((min(span.from_m, span.to_m), max(span.from_m, span.to_m), rank, owner))

    for name, spans in given.items():
        for span in spans:
            claim(span, 0, name)
    for switch in switches:
        short = switch.id in hump_switches
        before_m = BEFORE_BLADES_M if short else BEFORE_TOE_M
        behind_m = BEHIND_BLADES_M if short else switch.fouling_m + BEYOND_FOULING_M
        for end, reach_m in [(switch.toe, before_m), *((leg, behind_m) for leg in switch.legs)]:
            for tip, start_m in network.within(Tip.of(end), reach_m):
                if short or tip.element not in rolling:
                    claim(network.span(tip, 0, reach_m - start_m), 1 if short else 2, f"\0{switch.id}")
    for border in borders:
        claim(Span(element=border.element, from_m=border.offset_m, to_m=border.offset_m), 3, "")

    groups = _Groups()
    pieces = {name: _cut(name, length_m, claims[name], groups) for name, length_m in network.length_m.items()}
    plain = []
    for chain in _plain_chains(network, pieces):
        spans = tuple(_span(piece, forward) for piece, forward in chain)
        beside = [_beyond(network, pieces, chain[0][0], not chain[0][1]), _beyond(network, pieces, *chain[-1])]
        owners = [found[0].owner for found in beside if found and found[0].owner]
        ordinary = [owner for owner in owners if owner.startswith("\0") and owner[1:] not in hump_switches]
        length_m = sum(span.length_m for span in spans)
        takers = ordinary if length_m < SHORTEST_PLAIN_M else []
        takers = takers or (owners if length_m < 1.0 else [])
        if takers and not any(_touches(spans, border) for border in borders):
            for piece, _ in chain:
                piece.owner = takers[0]
        else:
            plain.append(spans)
    return Division(_gather(pieces, groups, switches), plain)


def _cut(element: str, length_m: float, claims: list[tuple[float, float, int, str]], groups: _Groups) -> list[_Piece]:
    marks = [0.0]
    for mark in sorted(mark for low, high, _, _ in claims for mark in (low, high)):
        if mark - marks[-1] > _SLIVER_M and length_m - mark > _SLIVER_M:
            marks.append(mark)
    pieces = []
    for low, high in pairwise([*marks, length_m]):
        covering = sorted((rank, owner) for a, b, rank, owner in claims if a < (low + high) / 2 < b)
        if covering and covering[0][0] > 0:
            groups.join(owner for rank, owner in covering if rank == covering[0][0])
        pieces.append(_Piece(element, low, high, covering[0][1] if covering else None))
    return pieces


def _span(piece: _Piece, forward: bool) -> Span:
    start_m, end_m = (piece.from_m, piece.to_m) if forward else (piece.to_m, piece.from_m)
    return Span(element=piece.element, from_m=start_m, to_m=end_m)


def _touches(spans: Sequence[Span], border: Place) -> bool:
    return any(
        end.element == border.element and abs(end.offset_m - border.offset_m) <= _SLIVER_M
        for end in (spans[0].start, spans[-1].end)
    )


def _beyond(
    network: Network, pieces: dict[str, list[_Piece]], piece: _Piece, forward: bool
) -> tuple[_Piece, bool] | None:
    row = pieces[piece.element]
    index = row.index(piece) + (1 if forward else -1)
    if 0 <= index < len(row):
        return row[index], forward
    for tip in network.joined[Tip(piece.element, int(forward))]:
        return pieces[tip.element][-tip.side], tip.side == 0
    return None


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


def _gather(pieces: dict[str, list[_Piece]], groups: _Groups, switches: Sequence[Switch]) -> dict[str, list[Span]]:
    members: dict[str, list[str]] = defaultdict(list)
    for switch in switches:
        members[groups.root(f"\0{switch.id}")].append(switch.id)
    names = {root: f"S{ids[0]}" if len(ids) == 1 else f"S{ids[0]}-{ids[-1]}" for root, ids in members.items()}
    owned: dict[str, list[Span]] = defaultdict(list)
    for row in pieces.values():
        for piece in row:
            if piece.owner is None:
                continue
            spans = owned[names.get(groups.root(piece.owner), piece.owner)]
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
