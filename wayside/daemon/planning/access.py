"""Programs prove who they are with a bearer token. The settings hold only its hash."""

import hashlib
import hmac
import secrets
from collections.abc import Awaitable, Callable, Sequence
from typing import Annotated

from fastapi import Depends, HTTPException
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from wayside.daemon.settings import Client

_BEARER = HTTPBearer(auto_error=False, description="A token whose SHA-256 is listed under [[clients]] in the settings.")


def new_token() -> str:
    return secrets.token_urlsafe(32)


def token_hash(token: str) -> str:
    """A token is long and random, so unlike a password it needs no slow hash."""
    return hashlib.sha256(token.encode()).hexdigest()


def authenticator(clients: Sequence[Client]) -> Callable[..., Awaitable[Client]]:
    async def client(credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]) -> Client:
        if credentials is not None:
            offered = token_hash(credentials.credentials)
            for known in clients:
                if hmac.compare_digest(offered, known.token_sha256):
                    return known
        raise HTTPException(401, "a valid bearer token is needed", {"WWW-Authenticate": "Bearer"})

    return client


def require(client: Client, role: str) -> None:
    if role not in client.roles:
        raise HTTPException(403, f"this needs the role {role}")
