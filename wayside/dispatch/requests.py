"""The open requests to ground staff."""

from wayside.events.log import Log
from wayside.events.messages import Refusal
from wayside.interface import Request, RequestKind


class Requests:
    def __init__(self, log: Log) -> None:
        self._log = log
        self.open: tuple[Request, ...] = ()
        self.last_id = 0

    def make(
        self,
        kind: RequestKind,
        locomotive: int | None = None,
        track: str | None = None,
        bowl_track: int | None = None,
        wagons: int = 0,
        advice: str = "",
    ) -> int:
        self.last_id += 1
        self.open += (Request(self.last_id, kind, locomotive, track, bowl_track, wagons, advice),)
        self._log.event("request-made", request=self.last_id, kind=kind.value, track=track or "", wagons=wagons)
        return self.last_id

    def find(self, request_id: int) -> Request:
        for request in self.open:
            if request.id == request_id:
                return request
        raise Refusal("unknown-request", request=request_id)

    def is_open(self, request_id: int | None) -> bool:
        return any(request.id == request_id for request in self.open)

    def confirm(self, request: Request) -> None:
        self.open = tuple(other for other in self.open if other is not request)
        self._log.event("request-confirmed", request=request.id, kind=request.kind.value)
