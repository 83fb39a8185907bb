"""Provides a command's servers: configured ones, those of a running `up`, or ones started for it."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from formats.keys import KeyFile
from yakkan.embedded.folder import KEYS, explaining_failures, prepare, socket_folder
from yakkan.embedded.leftovers import end_leftovers
from yakkan.embedded.locks import Offer, claim, current_offer, offering
from yakkan.embedded.postgres import Postgres
from yakkan.embedded.problems import FOLDER_GONE, OTHER_SERVERS
from yakkan.embedded.processes import fatal_signals, handling
from yakkan.embedded.programs import postgres_programs, redis_program
from yakkan.embedded.redis import Redis
from yakkan.embedded.server import Server


def _silent(_: str) -> None:
    pass


@dataclass(frozen=True, slots=True)
class Servers:
    database_url: str = field(repr=False)
    redis_url: str = field(repr=False)
    attached: bool = False
    """Whether a running `up` owns the servers, and so has workers on them."""
    folder: Path | None = None
    """The data folder, if this process holds its lock."""
    embedded: Sequence[Server] = ()
    report: Callable[[str], None] = _silent

    def revive(self) -> None:
        """Restarts, at the same URL, any server of this process that has died."""
        for server in self.embedded:
            # Starting it again would make an empty database in the place of the books.
            if not server.has_its_files():
                raise FOLDER_GONE(folder=server.folder)
            if not server.is_alive():
                self.report(f"{server.name} has stopped; starting it again")
                with explaining_failures(server.folder):
                    server.stop()
                    server.start()


@contextmanager
def servers(
    folder: Path,
    *,
    database_url: str | None = None,
    redis_url: str | None = None,
    exclusive: bool = False,
    durable: bool = True,
    report: Callable[[str], None] = _silent,
) -> Iterator[Servers]:
    """PostgreSQL and Redis for as long as the block lasts. A URL stands in for that embedded server.

    `exclusive` is for `up`, of which a folder has one at a time and to which other commands attach.
    Without `durable`, a power cut can ruin the database.
    """
    folder = folder.expanduser().resolve()
    given: Offer = {Postgres.name: database_url or None, Redis.name: redis_url or None}
    # As an exception, a request to stop unwinds the stack and so stops the servers in order.
    with handling(fatal_signals(), lambda number: sys.exit(128 + number)), ExitStack() as held:
        with explaining_failures(folder):
            if database_url and redis_url and not exclusive:
                beside_up = current_offer(folder) == dict.fromkeys(given)
                found = Servers(database_url, redis_url, attached=beside_up)
            else:
                prepare(folder, for_servers=not all(given.values()))
                offer = claim(folder, held, exclusive=exclusive, report=report)
                found = (
                    _attach(folder, given, offer) if offer else _start(folder, given, held, durable, report)
                )
            if exclusive:
                offer = dict.fromkeys(given) | {server.name: server.url for server in found.embedded}
                held.enter_context(offering(folder, offer))
        yield found


def _attach(folder: Path, given: Offer, offer: Offer) -> Servers:
    def agreed(server: str) -> str:
        # With one server of `up` and one of its own, a command's jobs would reach the wrong workers.
        urls = {url for url in (given[server], offer[server]) if url}
        if len(urls) != 1:
            raise OTHER_SERVERS(folder=folder, server=server)
        return urls.pop()

    return Servers(agreed(Postgres.name), agreed(Redis.name), attached=True)


def _start(
    folder: Path, given: Offer, held: ExitStack, durable: bool, report: Callable[[str], None]
) -> Servers:
    if ended := end_leftovers(folder):
        report(f"Ended {ended} processes that an earlier run left behind")
    sockets = held.enter_context(socket_folder(folder))
    embedded: list[Server] = []

    def start(server: Server) -> str:
        held.callback(server.stop)
        server.start()
        embedded.append(server)
        return server.url

    if not (given[Postgres.name] or (folder / KEYS).exists()):
        KeyFile(folder / KEYS).add()
    database_url = given[Postgres.name] or start(
        Postgres(folder, sockets, postgres_programs(folder, report), durable=durable)
    )
    redis_url = given[Redis.name] or start(Redis(folder, sockets, redis_program(report)))
    return Servers(database_url, redis_url, folder=folder, embedded=embedded, report=report)
