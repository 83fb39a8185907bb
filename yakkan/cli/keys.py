"""Commands for the keys that encrypt secrets, and for those that encrypt backups."""

from pathlib import Path
from typing import Annotated

import typer

from formats import backups
from formats.keys import KeyFile
from services.access.encryption import EncryptSecrets, KeyUse, encrypt_secrets, key_uses
from yakkan.cli.options import AsJson, Data, writable
from yakkan.cli.output import Exit, counted, out, print_result, warn
from yakkan.cli.session import Session, in_session, on_database, settings_for
from yakkan.connection import key_file

app = typer.Typer()
key = typer.Typer(help="The keys that encrypt secrets and backups.", no_args_is_help=True)
app.add_typer(key, name="key")


@key.command()
def add(data: Data = None) -> None:
    """Put a new key first in the key file, making the file if need be. Stored secrets stay as they are."""
    _add(KeyFile(key_file(settings_for(data))))


@key.command()
def rotate(
    new_key: Annotated[bool, typer.Option(help="Add a key first. Otherwise the first key is used.")] = True,
    data: Data = None,
) -> None:
    """Encrypt every stored secret under a new key. The system may be running."""

    async def run(session: Session) -> list[KeyUse]:
        runtime = session.runtime
        if new_key:
            _add(runtime.keys)
        request = EncryptSecrets(next(iter(runtime.keys.keys())))
        await encrypt_secrets(runtime, (await session.context()).caller, request)
        return await key_uses(runtime.database, runtime.keys)

    uses = in_session(data, run)
    out.print(f"Encrypted the secrets of {counted(sum(one.readable for one in uses), 'record')}.")
    if warn_of_lost_keys(uses):
        raise typer.Exit(Exit.FAILED)


@key.command()
def check(data: Data = None, as_json: AsJson = False) -> None:
    """List the stored secrets with their keys, and exit with 1 if one cannot be decrypted."""
    uses = on_database(data, lambda database: key_uses(database, KeyFile(key_file(settings_for(data)))))
    rows = ((one.record, one.key or "not encrypted", "yes" if one.readable else "no") for one in uses)
    print_result([one._asdict() for one in uses], as_json, KeyUse._fields, rows)
    if warn_of_lost_keys(uses):
        raise typer.Exit(Exit.FAILED)


@key.command("for-backups")
def for_backups(
    file: Annotated[
        Path, typer.Argument(dir_okay=False, callback=writable, help="Where to save the private key.")
    ],
) -> None:
    """Make an age key pair, and print the public key for `backup --encrypt-to`."""
    if file.exists():
        raise typer.BadParameter(f"{file} exists; choose another name")
    print(backups.new_identity(file))


def warn_of_lost_keys(uses: list[KeyUse]) -> bool:
    if lost := [one for one in uses if not one.readable]:
        warn(
            f"The key file lacks the key {', '.join(sorted({str(one.key) for one in lost}))}, so the secrets "
            f"of {', '.join(one.record for one in lost)} cannot be decrypted. Add the lines of the original "
            "key file to this one. If it is lost, rotate those webhooks' secrets, and run "
            "`yakkan staff reset-second-factor` for those staff. The books need no key."
        )
    return bool(lost)


def _add(keys: KeyFile) -> None:
    try:
        name = keys.add()
    except OSError as error:
        raise typer.BadParameter(f"cannot write {keys.path}: {error.strerror}") from None
    out.print(f"Added the key {name} to {keys.path}. Keep a copy of that file.", soft_wrap=True)
