"""The commands that make, revoke and list named API keys. They work on the database that `serve` would use."""

import re
import sys
import time
from typing import Annotated

import typer

from app.cli.remote import database
from app.schemas.access import Role
from app.schemas.base import Name
from app.schemas.errors import InputError

commands = typer.Typer(help="Make, revoke and list named API keys.", no_args_is_help=True)
KeyName = Annotated[str, typer.Argument(help="The name that records and the audit trail show, such as anna.")]
_ROLE = "A viewer reads and computes; a trader also writes; an admin also reads the audit trail and regroups sets."
_GROUP = "A group whose netting sets the key sees; repeat it for several. An admin with none sees all groups."


@commands.command()
def create(
    name: KeyName,
    role: Annotated[Role, typer.Option(help=_ROLE)],
    group: Annotated[list[str] | None, typer.Option(help=_GROUP)] = None,
    all_groups: Annotated[bool, typer.Option("--all-groups", help="See every group, present and future.")] = False,
) -> None:
    """Print a new key. It is shown only this once. From the first key on, every /v1 route needs one."""
    from app.store.identity import Identity

    if not re.fullmatch(r"\w[\w .@-]{0,63}", name):
        raise InputError("", "NAME: give up to 64 letters, digits, spaces and . @ - _, starting with a letter or digit")
    if re.fullmatch("[0-9a-f]{12}", name):
        raise InputError("", "NAME: the keys of the settings are named by twelve hexadecimal digits: choose another")
    if group and all_groups:
        raise InputError("", "give --group or --all-groups, and not both")
    for each in group or ():
        _check_group(each)
    sees_all = all_groups or (role == "admin" and not group)
    with database() as stores:
        key = stores.keys.create(Identity(name, role, None if sees_all else frozenset(group or ())))
        if len(stores.keys.every_key()) == 1:  # which is also what a mistyped folder gives
            place = stores.database.engine.url.database
            print(f"this is the first key of the database {place}, whose service now needs one", file=sys.stderr)
    _wait_for_gateways()
    print(key)


@commands.command()
def revoke(name: KeyName) -> None:
    """Revoke a key. When this returns, no gateway accepts it."""
    with database() as stores:
        stores.keys.revoke(name)
    _wait_for_gateways()
    print(f"the key '{name}' is revoked", file=sys.stderr)


@commands.command("list")
def list_keys() -> None:
    """List the named keys, with their roles and groups. The keys themselves are not stored."""
    from app.store.keys import groups_in_words

    with database() as stores:
        keys = stores.keys.every_key()
    print("name", "role", "groups", "created", "revoked", sep="\t")
    for key in keys:
        times = [f"{each:%Y-%m-%dT%H:%M:%SZ}" if each else "" for each in (key.created_at, key.revoked_at)]
        print(key.identity.name, key.identity.role, groups_in_words(key.identity), *times, sep="\t")


def _check_group(group: str) -> None:
    from pydantic import TypeAdapter, ValidationError

    try:
        TypeAdapter(Name).validate_python(group)
    except ValidationError:
        raise InputError("", f"--group: {group!r} is not 1 to 200 printable characters") from None
    if "," in group:
        print(f"warning: '{group}' is taken as one group: repeat --group to give several", file=sys.stderr)


def _wait_for_gateways() -> None:
    from app.store.keys import CACHED_SECONDS

    time.sleep(CACHED_SECONDS)
