"""The HTTP API for programs: consist lists and programmes in, the state of work and the records out."""

import asyncio
import math
from collections.abc import Callable
from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, HTTPException, Query, Request, Response
from fastapi.responses import JSONResponse
from pydantic import ValidationError

from files.documents import explain
from files.errors import InputError
from journal.reader import Reader
from journal.records import Stream
from journal.reports.export import as_object, json_text
from journal.reports.summary import summarise
from journal.reports.times import parse_period
from wayside.commands import COMMANDS, Role
from wayside.daemon.planning.access import authenticator, require
from wayside.daemon.post import Post, Receipt
from wayside.daemon.settings import Client
from yard.model import Frozen, Name
from yard.trains.model import SortingList
from yard.trains.sorting_list import preview_sorting_list

RECORD_LIMIT = 10_000
LONGEST_PERIOD_S = 32 * 86_400

RequestId = Annotated[
    str, Query(alias="id", min_length=1, max_length=40, description="A repeat is answered, not done.")
]
Track = Annotated[str, Query(min_length=1, max_length=120, description="The receiving track's id.")]
Start = Annotated[str, Query(alias="from", max_length=60, description="ISO 8601, UTC unless it names an offset.")]
End = Annotated[str, Query(alias="to", max_length=60)]

_ANSWERS: dict[int | str, dict[str, Any]] = {
    409: {"model": Receipt, "description": "Refused, with the reason"},
    503: {"model": Receipt, "description": "This server is not in command, or is busy"},
}
_FILE_BODY = {
    "requestBody": {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string"}}}}
}


class Programme(Frozen):
    """A train on a receiving track, as cuts with their bowl tracks. The first cut goes over the crest first."""

    track: Name
    train: SortingList


def planning_router(post: Post) -> APIRouter:
    signed_in = Depends(authenticator(post.site.settings.clients))
    router = APIRouter(prefix="/api/v1", tags=["planning"], dependencies=[signed_in])
    one_reader = asyncio.Semaphore(1)

    async def submit(client: Client, fields: dict[str, Any]) -> JSONResponse:
        try:
            command = COMMANDS.validate_python(fields | {"user": client.name})
        except ValidationError as error:
            raise HTTPException(422, explain(error, "the request")) from None
        receipt = await post.submit(command)
        status = 200 if receipt.accepted else 503 if receipt.code in ("not-in-command", "busy") else 409
        return JSONResponse(receipt.model_dump(mode="json"), status)

    async def plan(client: Client, request_id: str, **fields: Any) -> JSONResponse:
        """A planner acts for the station master in these few commands, and in no other."""
        require(client, "planner")
        return await submit(client, {"id": f"{client.name[:39]}:{request_id}", "role": Role.STATION_MASTER, **fields})

    async def read(start: str, end: str, job: Callable[[Reader, float, float], object]) -> Response:
        def work() -> str:
            with post.journal() as reader:
                return json_text(job(reader, from_s, to_s))

        try:
            from_s, to_s = parse_period(start, end, ("from", "to"))
        except InputError as error:
            raise HTTPException(422, str(error)) from None
        if not math.isfinite(to_s - from_s) or to_s - from_s > LONGEST_PERIOD_S:
            raise HTTPException(422, f"the period may span at most {LONGEST_PERIOD_S // 86_400} days")
        try:
            async with one_reader:
                return Response(await asyncio.to_thread(work), media_type="application/json")
        except InputError as error:
            raise HTTPException(500, str(error)) from None

    @router.post("/programmes", response_model=Receipt, responses=_ANSWERS)
    async def announce_programme(
        programme: Programme, request_id: RequestId, client: Annotated[Client, signed_in]
    ) -> Response:
        """Announce a train with its humping programme."""
        return await plan(client, request_id, kind="announce-train", track=programme.track, train=programme.train)

    @router.post("/consists", response_model=Receipt, responses=_ANSWERS, openapi_extra=_FILE_BODY)
    async def announce_consist(
        request: Request,
        request_id: RequestId,
        track: Track,
        client: Annotated[Client, signed_in],
        name: Annotated[str, Query(min_length=1, max_length=80)] = "train",
    ) -> Response:
        """Announce a train from a file as it is: a sorting list in CSV or XLSX, or a consist list (message 02)."""
        require(client, "planner")
        site, data = post.site, await request.body()
        preview = await asyncio.to_thread(
            preview_sorting_list, data, name, site.graph.bowl_tracks, destinations=site.destinations
        )
        if preview.train is None:
            raise HTTPException(422, [str(error) for error in preview.errors[:50]])
        return await plan(client, request_id, kind="announce-train", track=track, train=preview.train)

    @router.delete("/programmes", response_model=Receipt, responses=_ANSWERS)
    async def withdraw_programme(request_id: RequestId, track: Track, client: Annotated[Client, signed_in]) -> Response:
        """Take back the train announced on a track, unless a locomotive is coupled to it."""
        return await plan(client, request_id, kind="withdraw-train", track=track)

    @router.post("/commands", response_model=Receipt, responses=_ANSWERS)
    async def command(fields: Annotated[dict[str, Any], Body()], client: Annotated[Client, signed_in]) -> Response:
        """Any command of the server, with its `kind`, an `id`, and a `role` that the client has been given."""
        if set(client.roles) <= {"planner", "viewer"}:
            raise HTTPException(403, "this needs an officer's or a maintainer's role")
        require(client, str(fields.get("role")))
        return await submit(client, fields)

    @router.get("/state")
    async def state() -> Response:
        """What the console shows: locomotives, trains, free tracks, devices and alarms."""
        return Response(json_text(post.snapshot(watch=False)), media_type="application/json")

    @router.get("/statistics")
    async def statistics() -> Response:
        """The work and the devices' figures since this server took command."""
        return Response(json_text(await post.statistics()), media_type="application/json")

    @router.get("/records")
    async def records(start: Start, end: End, deviations: bool = False) -> Response:
        """Events and commands of a period, with deviations marked. `more` says that the limit cut the list short."""

        def job(reader: Reader, from_s: float, to_s: float) -> object:
            found = map(as_object, reader.records(from_s, to_s, (Stream.EVENT,)))
            listed = list(islice((one for one in found if one["deviation"] or not deviations), RECORD_LIMIT + 1))
            return {"records": listed[:RECORD_LIMIT], "more": len(listed) > RECORD_LIMIT}

        return await read(start, end, job)

    @router.get("/report")
    async def report(start: Start, end: End) -> Response:
        """A period summed up, as by `mals journal report --json`."""
        return await read(start, end, summarise)

    return router
