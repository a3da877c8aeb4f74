"""Shows a sorting list before it is announced: its errors by row, and what the bowl needs for it."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from files.errors import InputError
from files.table import RowError
from wayside.safety.humping_check import Cause, HumpingCheck
from yard.descent import find_descents
from yard.graph import Graph
from yard.trains.destinations import Destinations
from yard.trains.model import SortingList
from yard.trains.sorting_list import preview_sorting_list

_MOST_ERRORS = 100
_MENDED_IN_THE_BOWL = (Cause.BARRIER_NEEDED, Cause.SHOES_NEEDED)

Json = dict[str, Any]


class Previewer:
    def __init__(self, graph: Graph, destinations: Destinations | None) -> None:
        self._graph, self._destinations = graph, destinations

    @cached_property
    def _check(self) -> HumpingCheck:
        return HumpingCheck(find_descents(self._graph) if self._graph.yard.hump else {})

    def preview(self, data: bytes, name: str, view: Mapping[str, Any] | None) -> Json:
        preview = preview_sorting_list(data, name, self._graph.bowl_tracks, destinations=self._destinations)
        return {
            "train": preview.train,
            "errors": [_error(error, name) for error in preview.errors[:_MOST_ERRORS]],
            "more_errors": max(len(preview.errors) - _MOST_ERRORS, 0),
            "advice": [] if preview.train is None else self._advice(preview.train, view),
        }

    def _advice(self, train: SortingList, view: Mapping[str, Any] | None) -> list[Json]:
        """For the bowl as it is now. The server checks again, when the train is announced and before it is pushed."""
        tracks = view["hump"]["tracks"] if view and view["hump"] else ()
        free_m = {track["track"]: track["free_m"] for track in tracks}
        advice = [
            {"text": refusal.text, "blocks": refusal.code not in _MENDED_IN_THE_BOWL}
            for refusal in self._check.refusals(train, free_m)
        ]
        coming_m = Counter[int]()
        for cut in train.cuts:
            coming_m[cut.track] += round(cut.length_m)
        for track, length_m in coming_m.items():
            if (room_m := free_m.get(track)) is not None and room_m < length_m:
                text = f"Track {track} has {room_m} m of room for {length_m} m of wagons."
                advice.append({"text": text, "blocks": False})
        return advice


def _error(error: InputError, name: str) -> Json:
    if isinstance(error, RowError):
        return {"row": error.row, "column": error.heading, "cause": error.cause}
    return {"row": None, "column": "", "cause": str(error).removeprefix(f"{name}: ").removeprefix(f"{name}, ")}
