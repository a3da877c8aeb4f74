"""The whole judge of one run."""

from collections.abc import Callable, Collection, Mapping

from sim.checks.book import Book
from sim.checks.braking import load_of
from sim.checks.causes import Causes
from sim.checks.console import ConsoleJudge
from sim.checks.context import Context
from sim.checks.cuts import CutJudge
from sim.checks.locomotive import LocomotiveJudge
from sim.checks.unavoidable import Unavoidable
from sim.world.world import World
from yard.path import Path

_SILENCE_S = 1.4
"""With no prompt frame for this long, the link may fairly break."""


class Judge:
    def __init__(
        self,
        world: World,
        provoked: Mapping[int, bool],
        corrected_gnss: Mapping[int, bool],
        tracks_at_work: Callable[[], Collection[int]],
    ) -> None:
        self._world = world
        self.book, self.causes = Book(world.graph, list(world.locomotives)), Causes(world, self._way_of)
        self.unavoidable = Unavoidable(world, self.causes)
        self.book.restricted = self.causes.note_command
        contexts = {
            address: Context(world, each, self.book, self.causes, provoked[address], load_of(world, each))
            for address, each in world.locomotives.items()
        }
        self.locomotives = {a: LocomotiveJudge(context, corrected_gnss[a]) for a, context in contexts.items()}
        self.consoles = {address: ConsoleJudge(context) for address, context in contexts.items()}
        self._cuts = CutJudge(world, self.book, contexts, tracks_at_work)
        self._silent: set[int] = set()
        world.after_move = self._watch

    def _way_of(self, address: int) -> Path | None:
        return self.locomotives[address].zone.path

    def _watch(self) -> None:
        self.unavoidable.watch()
        self._cuts.watch()

    def note_radio(self, address: int, heard_s: float, prompt_s: float) -> None:
        """`prompt_s` is when frames last came promptly both ways."""
        self.locomotives[address].context.heard_s = heard_s
        if self._world.now_s - prompt_s < _SILENCE_S:
            self._silent.discard(address)
        elif prompt_s and address not in self._silent:
            self._silent.add(address)
            self.causes.note_silence(address)
