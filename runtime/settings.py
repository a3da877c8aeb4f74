"""The settings that both daemons have."""

import ipaddress
import os
from pathlib import Path
from typing import Annotated, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from files.errors import InputError
from journal.store import DEFAULT_RETENTION_DAYS

Port = Annotated[int, Field(ge=1, le=65_535)]
HostName = Annotated[str, Field(min_length=1, max_length=253, pattern=r"^[0-9A-Za-z_.:%-]+$")]
Model = TypeVar("Model", bound=BaseModel)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class JournalSettings(Section):
    file: Path = Path("journal.db")
    retention_days: int = Field(default=DEFAULT_RETENTION_DAYS, ge=1, le=36_500)

    @property
    def sessions(self) -> Path:
        """Where the sign-ins are kept."""
        return self.file.with_name(f"{self.file.name}.sessions")


class WebSettings(Section):
    host: HostName = "127.0.0.1"
    port: Port
    certificate: Path | None = None
    private_key: Path | None = None
    users: Path = Path("users.toml")

    @model_validator(mode="after")
    def _protected(self) -> Self:
        if (self.certificate is None) != (self.private_key is None):
            raise ValueError("certificate and private_key go together")
        if self.certificate is None and not is_loopback(self.host):
            raise ValueError(f"{self.host} is not a loopback address, so certificate and private_key are needed")
        return self

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'https' if self.certificate else 'http'}://{host}:{self.port}/"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_folder(file: Path, place: str) -> None:
    """For a file that the daemon will write."""
    if file.is_dir():
        raise InputError(f"{place}: {file} is a folder")
    if not file.parent.is_dir() or not os.access(file.parent, os.W_OK):
        raise InputError(f"{place}: the folder {file.parent} does not exist, or may not be written to")


def located(settings: Model, folder: Path) -> Model:
    """The same settings, with every relative path taken from `folder`."""

    def moved(value: object) -> object:
        if isinstance(value, Path):
            return folder / value
        if isinstance(value, BaseModel):
            return located(value, folder)
        if isinstance(value, tuple | list):
            return tuple(moved(item) for item in value)
        return value

    return settings.model_copy(update={name: moved(value) for name, value in settings})
