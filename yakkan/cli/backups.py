"""Checking the books, backing them up and restoring them. None of these starts a worker."""

from pathlib import Path
from typing import Annotated

import typer

from db.core.connection import Database
from db.core.migrate import migrations
from domain.accounting.verification.problems import VerifyReport
from formats.backups import Manifest, reading
from formats.keys import KeyFile
from services.access.encryption import key_uses
from services.accounting import verification
from services.jobs import backups
from yakkan.cli.keys import warn_of_lost_keys
from yakkan.cli.options import AsJson, Data, writable
from yakkan.cli.output import LANGUAGE, Exit, counted, out, print_json, progress_bar, warn
from yakkan.cli.session import on_database, settings_for
from yakkan.connection import key_file

app = typer.Typer()


@app.command()
def verify(data: Data = None, as_json: AsJson = False) -> None:
    """Check the books, and exit with 1 if anything is wrong. The system may be running.

    Bills are rated again from what they recorded. Their figures are compared, and not their wording.
    """
    _show(on_database(data, _verify), as_json)


@app.command()
def backup(
    file: Annotated[
        Path, typer.Argument(dir_okay=False, readable=False, callback=writable, help="Where to save it.")
    ],
    data: Data = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")] = False,
    encrypt_to: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PUBLIC_KEY", help="Encrypt it, so that this key's owner can open it. Repeatable."
        ),
    ] = None,
) -> None:
    """Save the whole database, as it is at one moment, in a private file. The system may be running."""
    if file.exists() and not file.is_file():
        raise typer.BadParameter(f"{file} is not an ordinary file")
    if file.exists() and not overwrite:
        raise typer.BadParameter(f"{file} exists; choose another name, or give --overwrite")

    async def save(database: Database) -> Manifest:
        with progress_bar("Saving tables") as report:
            return await backups.back_up(database, file, report, encrypt_to or ())

    out.print(f"Saved {_described(on_database(data, save))} in {file}.", soft_wrap=True)
    if (keys := key_file(settings_for(data))) and keys.exists():
        out.print(f"The key file {keys} is not in it; keep a copy of that apart.", soft_wrap=True)


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, help="A backup.")],
    data: Data = None,
    check: Annotated[bool, typer.Option("--verify/--no-verify", help="Check the books afterwards.")] = True,
    identity: Annotated[
        Path | None, typer.Option(exists=True, dir_okay=False, help="The private key of an encrypted backup.")
    ] = None,
) -> None:
    """Restore a backup into a new data folder, or the empty database that YAKKAN_DATABASE_URL names."""

    async def load(database: Database) -> VerifyReport | None:
        with progress_bar("Restoring rows") as report:
            left_out = await backups.restore(database, opened, manifest, report)
        if left_out:
            warn(f"Left out tables that are not Yakkan's: {', '.join(left_out)}")
        out.print(f"Restored {_described(manifest)}.")
        warn_of_lost_keys(await key_uses(database, KeyFile(key_file(settings_for(data)))))
        return await _verify(database) if check else None

    with reading(file, max(migrations()), identity) as (opened, manifest):
        if findings := on_database(data, load, new=True):
            _show(findings)


def _described(manifest: Manifest) -> str:
    contracts, invoices = (
        counted(manifest.tables[f"{noun}s"].rows, noun) for noun in ("contract", "invoice")
    )
    return f"{contracts} and {invoices}, as of {manifest.taken_at.astimezone():%Y-%m-%d %H:%M:%S %Z}"


async def _verify(database: Database) -> VerifyReport:
    with progress_bar("Verifying contracts") as report:
        return await verification.verify(database, report)


def _show(findings: VerifyReport, as_json: bool = False) -> None:
    faults = [
        {"record": fault.record, "cause": fault.problem.cause.key, "message": fault.message(LANGUAGE)}
        for fault in findings.faults
    ]
    if as_json:
        print_json(
            {
                "ok": not faults,
                "contracts": findings.contracts,
                "invoices": findings.invoices,
                "rerated": findings.rerated,
                "closedMonths": findings.closed_months,
                "faultCount": findings.fault_count,
                "faults": faults,
            }
        )
    else:
        for fault in faults:
            out.print(f"{fault['record']}: {fault['message']}", soft_wrap=True)
        if more := findings.fault_count - len(faults):
            out.print(f"And {more:,} more.")
        out.print(
            f"Checked {counted(findings.contracts, 'contract')}, {counted(findings.invoices, 'invoice')} "
            f"and {counted(findings.closed_months, 'closed month')}, and rated "
            f"{counted(findings.rerated, 'bill')} again, comparing figures and not wording."
        )
        out.print(f"Found {counted(findings.fault_count, 'fault')}." if faults else "The books are sound.")
    if faults:
        raise typer.Exit(Exit.FAILED)
