"""`mals keys`: the locomotives' link keys. No command prints a key."""

import json
from pathlib import Path
from typing import Annotated

import typer

from mals.options import AsJson

Folder = Annotated[Path, typer.Argument(help="The wayside's folder of key files.")]
Address = Annotated[int, typer.Argument(help="The locomotive's address, 1 to 65535.")]


def register(app: typer.Typer) -> None:
    keys = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    app.add_typer(
        keys,
        name="keys",
        help="Create, list, rotate and revoke the locomotives' link keys.",
        epilog="Example: mals keys create keys 1 2",
    )
    keys.command(epilog="Example: mals keys create keys 1 2")(create)
    keys.command("list", epilog="Example: mals keys list keys --json")(list_)
    keys.command(epilog="Example: mals keys rotate keys 1")(rotate)
    keys.command(epilog="Example: mals keys revoke keys 1 --old")(revoke)


def create(
    folder: Folder, addresses: Annotated[list[int], typer.Argument(help="The locomotives' addresses, 1 to 65535.")]
) -> None:
    """Give each locomotive a key file. Copy that one file to the locomotive."""
    from link.keys.folder import create_keys

    for address, path in create_keys(folder, addresses).items():
        print(f"Locomotive {address}: {path}")


def list_(
    folder: Annotated[Path, typer.Argument(help="The wayside's folder of key files, or one key file.")],
    as_json: AsJson = False,
) -> None:
    """Show each locomotive's keys by fingerprint, newest first."""
    from link.keys.file import read_key_file
    from link.keys.folder import list_keys

    files = [read_key_file(folder)] if folder.is_file() else list_keys(folder)
    states = ("revoked", "valid", "rotating")
    if as_json:
        locomotives = [
            {
                "address": file.address,
                "state": states[len(file.keys)],
                "keys": [{"fingerprint": key.fingerprint, "created": key.created.isoformat()} for key in file.keys],
            }
            for file in files
        ]
        print(json.dumps({"locomotives": locomotives}))
        return
    print("Address  State     Keys" if files else f"There are no key files in {folder}.")
    for file in files:
        keys = ", ".join(f"{key.fingerprint} of {key.created:%Y-%m-%d}" for key in file.keys)
        print(f"{file.address:7}  {states[len(file.keys)]:8}  {keys}".rstrip())


def rotate(folder: Folder, address: Address) -> None:
    """Add a new key beside the old one. Running daemons take it up without a break."""
    from link.keys.folder import rotate_key

    path = rotate_key(folder, address)
    print(f"Locomotive {address} has a new key. Copy {path} to it and to any standby server.")
    print(f"Once the link's status shows a renewal, run: mals keys revoke {folder} {address} --old")


def revoke(
    folder: Folder,
    address: Address,
    old: Annotated[bool, typer.Option("--old", help="Revoke only the older key, to finish a rotation.")] = False,
) -> None:
    """Withdraw a locomotive's keys. A link that stands on one of them breaks, and the locomotive stops."""
    from link.keys.folder import revoke_keys

    path = revoke_keys(folder, address, only_old=old)
    print(
        f"Revoked {'the old key' if old else 'every key'} of locomotive {address}. Copy {path} to any standby server."
    )
