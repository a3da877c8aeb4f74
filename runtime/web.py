"""Serves a daemon's pages on a thread and an event loop of their own, apart from control."""

import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from files.errors import InputError
from runtime.settings import WebSettings

BODY_LIMIT_BYTES = 2_000_000
_CONNECTION_LIMIT = 200


def new_app(title: str) -> FastAPI:
    # FastAPI's own documentation pages would load scripts from the internet.
    app = FastAPI(title=title, version=version("mals"), docs_url=None, redoc_url=None)
    app.add_middleware(_BodyLimit)

    @app.exception_handler(RequestValidationError)
    async def invalid(request: Request, error: RequestValidationError) -> JSONResponse:
        """Without the input, which may be a password, or a NaN that JSON cannot carry."""
        faults = [{key: fault[key] for key in ("loc", "msg", "type")} for fault in error.errors()[:20]]
        return JSONResponse({"detail": faults}, 422)

    return app


class _BodyLimit:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > BODY_LIMIT_BYTES:
                raise HTTPException(413, f"the request is larger than the limit of {BODY_LIMIT_BYTES // 1_000_000} MB")
            return message

        await self._app(scope, counted, send)


def check_certificate(settings: WebSettings) -> None:
    if settings.certificate is None:
        return
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(settings.certificate, settings.private_key, password="")
    except OSError as error:
        cause = (
            "expected a PEM certificate and its unencrypted key" if isinstance(error, ssl.SSLError) else error.strerror
        )
        raise InputError(f"{settings.certificate} with {settings.private_key}: {cause}") from error


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise OSError(error.errno, f"cannot listen on {host} port {port}: {error.strerror}") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@contextmanager
def serving(app: FastAPI, settings: WebSettings) -> Iterator[None]:
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        limit_concurrency=_CONNECTION_LIMIT,
        timeout_graceful_shutdown=1,
        ssl_certfile=settings.certificate,
        ssl_keyfile=settings.private_key,
    )
    # What is slow the first time is done now, before control begins.
    config.load()
    app.openapi()
    server = uvicorn.Server(config)
    with listen(settings.host, settings.port) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
        thread.start()
        try:
            yield
        finally:
            server.should_exit = True
            thread.join(2.0)
