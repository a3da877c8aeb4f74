"""The declared wagons on the locomotive, put together from a route task's totals and the pages of the list."""

from dataclasses import dataclass

from link.telegrams.model import Consist, ListedWagon, ListPage

_SLACK_M_PER_WAGON = 0.05


@dataclass(frozen=True, slots=True)
class Train:
    """`wagons` run outward from the locomotive, so one that `ends_cut` is the nearest wagon of its cut."""

    wagons: tuple[ListedWagon, ...] = ()
    mass_t: float = 0.0
    length_m: float = 0.0
    ahead: bool = True
    air_brakes: bool = False
    list_id: int = 0

    @property
    def slack_m(self) -> float:
        """How far the locomotive may move, at most, while the far end stands."""
        return _SLACK_M_PER_WAGON * len(self.wagons)


NO_TRAIN = Train()


class WagonList:
    def __init__(self) -> None:
        self.list_id = 0
        self._wagons: list[ListedWagon] = []
        self._source: tuple[Consist, bool] | None = None
        self._train = NO_TRAIN

    @property
    def known(self) -> int:
        return len(self._wagons)

    def take(self, consist: Consist, page: ListPage | None) -> None:
        if consist.list_id != self.list_id:
            self.list_id, self._wagons = consist.list_id, []
        if page and page.first <= self.known:
            self._wagons += page.wagons[self.known - page.first : max(consist.listed - page.first, 0)]

    def train(self, consist: Consist | None) -> Train:
        """The same object for as long as nothing changes. Until the list is whole, all wagons count as alike."""
        if consist is None or consist.wagons <= 0:
            return NO_TRAIN
        whole = self.known == consist.listed >= consist.wagons
        if (consist, whole) != self._source:
            self._source = (consist, whole)
            listed = self._wagons[: -consist.wagons - 1 : -1] if whole else []
            self._train = Train(
                _fitted(listed, consist),
                consist.mass_t,
                consist.length_m,
                consist.ahead,
                consist.air_brakes,
                consist.list_id,
            )
        return self._train


def _fitted(listed: list[ListedWagon], consist: Consist) -> tuple[ListedWagon, ...]:
    """The totals have the last word, as protection works from them."""
    mass_t, length_m = sum(wagon.mass_t for wagon in listed), sum(wagon.length_m for wagon in listed)
    if mass_t <= 0 or length_m <= 0:
        return (ListedWagon(consist.mass_t / consist.wagons, consist.length_m / consist.wagons, True),) * consist.wagons
    by_mass, by_length = consist.mass_t / mass_t, consist.length_m / length_m
    return tuple(ListedWagon(wagon.mass_t * by_mass, wagon.length_m * by_length, wagon.ends_cut) for wagon in listed)
