"""Serves a daemon's pages on a thread and an event loop of their own, apart from control."""

import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from journal.errors import JournalError
from journal.service.settings import WebSettings

_CONNECTION_LIMIT = 200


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
        raise JournalError(f"{settings.certificate} with {settings.private_key}: {cause}") from error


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
    config.load()
    server = uvicorn.Server(config)
    with listen(settings.host, settings.port) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), name="web", daemon=True)
        thread.start()
        try:
            yield
        finally:
            server.should_exit = True
            thread.join(2.0)
