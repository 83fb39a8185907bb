"""The `yakkan` command, made of the commands of each module here that has an `app`."""

import atexit
import gc
import sys
from importlib import import_module
from io import TextIOWrapper
from pkgutil import iter_modules

import typer
from pydantic import ValidationError

from db.core.connection import UNAVAILABLE, BadAddress, DatabaseError
from domain.problems import Refusal
from services.core.disk_full import DISK_FULL, is_disk_full
from yakkan.cli.output import LANGUAGE, Exit, warn
from yakkan.cli.panels import PanelGroup

app = typer.Typer(
    cls=PanelGroup,
    help="Contracts and billing for Japan's low-voltage electricity retailers.\n\n"
    "Exit codes: 0 done; 1 refused or failed; 2 wrong usage; 3 done, but some rows were refused or bills "
    "held.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _add_commands() -> None:
    # Importing makes no garbage, yet a quarter of its time would go on looking for some.
    thresholds = gc.get_threshold()
    gc.set_threshold(0)
    try:
        for found in iter_modules(__path__):
            if commands := getattr(import_module(f"{__name__}.{found.name}"), "app", None):
                app.add_typer(commands)
    finally:
        gc.set_threshold(*thresholds)


_add_commands()


def main() -> None:
    # The modules last as long as the process, so the collector need not walk them, now or at the exit.
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, TextIOWrapper):
        # Work that is done must not end in a traceback because the locale lacks a character.
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="yakkan")
    except Refusal as refusal:
        warn(refusal.problem.message(LANGUAGE))
    except ValidationError as error:
        warn("; ".join(f"YAKKAN_{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors()))
    except (*UNAVAILABLE, BadAddress, DatabaseError) as error:
        warn(
            DISK_FULL.problem().message(LANGUAGE)
            if is_disk_full(error)
            else f"{type(error).__name__}: {error}"
        )
    sys.exit(Exit.FAILED)
