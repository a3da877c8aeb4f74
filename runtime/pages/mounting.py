"""Serves a page's files, and keeps other sites away from all of its server's routes."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from fastapi import FastAPI, HTTPException, Response
from fastapi.responses import JSONResponse
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from runtime.pages.access import Access
from runtime.settings import is_loopback

SHARED_FILES = Path(__file__).with_name("static")

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-opener-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]
_MEDIA = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def merged_words(folders: Sequence[Path]) -> dict[str, dict[str, Any]]:
    """The catalogues under each folder's words/, as one."""
    words: dict[str, dict[str, Any]] = {"labels": {}, "phrases": {}, "terms": {}}
    for folder in (SHARED_FILES, *folders):
        for path in sorted(folder.glob("words/*.json")):
            for part, entries in json.loads(path.read_bytes()).items():
                words[part].update(entries)
    return words


def mount_page(app: FastAPI, access: Access, *folders: Path, styles: Sequence[str]) -> None:
    """Each folder appears under its package's name, as /static/console/. The last holds the page's main.js."""
    files = {
        (folder.parent.name, path.relative_to(folder).as_posix()): (path.read_bytes(), _MEDIA[path.suffix])
        for folder in (SHARED_FILES, *folders)
        for path in folder.rglob("*")
        if path.suffix in _MEDIA
    }
    files["pages", "words.json"] = (json.dumps(merged_words(folders), ensure_ascii=False).encode(), "application/json")
    links = "\n    ".join(f'<link rel="stylesheet" href="/static/{style}">' for style in ("pages/base.css", *styles))
    index = (SHARED_FILES / "index.html").read_text(encoding="utf-8").format(styles=links, page=folders[-1].parent.name)
    app.add_middleware(_OwnSiteOnly)
    app.include_router(access.router())

    @app.get("/", include_in_schema=False)
    async def page() -> Response:
        return Response(index, media_type="text/html")

    @app.get("/static/{package}/{name:path}", include_in_schema=False)
    async def file(package: str, name: str) -> Response:
        if (package, name) not in files:
            raise HTTPException(404)
        content, media = files[package, name]
        return Response(content, media_type=media)


class _OwnSiteOnly:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        app = self._app
        if scope["type"] == "http" and _is_foreign(scope):
            app = JSONResponse({"detail": "Requests from another site are refused"}, 403)
        await app(scope, receive, with_headers)


def _is_foreign(scope: Scope) -> bool:
    headers = Headers(scope=scope)
    own = f"{scope['scheme']}://{headers.get('host', 'localhost')}"
    if scope["scheme"] == "http":
        # Plain HTTP is for loopback. Any other name there is a site that has pointed itself at this computer.
        try:
            if not is_loopback(urlsplit(own).hostname or ""):
                return True
        except ValueError:
            return True
    if scope["method"] in ("GET", "HEAD"):
        return False
    return headers.get("origin", own) != own or headers.get("sec-fetch-site", "same-origin") != "same-origin"
