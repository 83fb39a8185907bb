"""Months of work under seeded faults, against the same months undisturbed."""

import asyncio
import re
import time
from collections import Counter
from contextlib import asynccontextmanager, suppress

from domain.ids import Kind
from tests.faults.books import books, check_invoices, differences
from tests.faults.mischief import KINDS, Mischief
from tests.faults.office import PAYERS, PAYMENTS_EACH, Office
from tests.faults.processes import PATIENCE_SECONDS, command, until, up
from yakkan.settings import Settings

FEWEST_MONTHS, MAX_MONTHS = 2, 36


@asynccontextmanager
async def receiver():
    """A webhook's URL on loopback, and when each event first came to it."""
    heard = {}

    async def serve(reader, writer):
        with suppress(asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError):
            while True:
                head = (await reader.readuntil(b"\r\n\r\n")).decode()
                await reader.readexactly(int(re.search(r"content-length: (\d+)", head, re.I)[1]))
                heard.setdefault(Kind.EVENT.number(re.search(r"webhook-id: (\S+)", head)[1]), time.time())
                writer.write(b"HTTP/1.1 204 No Content\r\n\r\n")
        writer.close()

    server = await asyncio.start_server(serve, "127.0.0.1", 0)
    try:
        yield f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}/", heard
    finally:
        server.close()


def longest_silence(events, heard):
    """The longest time for which some event was waiting and none came."""
    arrivals = sorted((heard[event], made.timestamp()) for event, made in events)
    longest, oldest_waiting = 0, float("inf")
    for (before, _), (came, made) in reversed(list(zip([(0, 0), *arrivals], arrivals, strict=False))):
        oldest_waiting = min(oldest_waiting, made)
        longest = max(longest, came - max(before, oldest_waiting))
    return longest


def report(faults):
    print(f"{'fault':<26}{'caused':>8}{'in hand':>9}{'longest wait':>14}")
    for kind in (*KINDS, "all"):
        if own := [fault for fault in faults if kind in (fault.kind, "all")]:
            in_hand, longest = sum(bool(f.during) for f in own), max(f.resumed_after for f in own)
            print(f"{kind:<26}{len(own):>8}{in_hand:>9}{longest:>12.1f} s")
    print("In hand:", dict(Counter(fault.during for fault in faults if fault.during)))


async def test_the_books_after_a_bad_night_equal_those_of_an_undisturbed_run(folder, pytestconfig):
    given = pytestconfig.option
    lease = given.lease or Settings.model_fields["lease_seconds"].default

    async with (
        receiver() as (url, heard),
        up(folder / "troubled", folder / "troubled.log", lease_seconds=given.lease) as system,
        up(folder / "calm", folder / "calm.log", workers=1) as undisturbed,
    ):
        hook = f'mutation {{ createWebhook(input: {{url: "{url}"}}) {{ errors {{ code message }} }} }}'
        await system.api.query(hook)
        mischief = Mischief(system, given.faults, given.seed, lease)
        office, calm = Office(system, given.contracts, mischief), Office(undisturbed, given.contracts)
        async with asyncio.TaskGroup() as night:
            night.create_task(mischief.run())
            await asyncio.gather(office.open(), calm.open())
            while mischief.to_come or office.months < FEWEST_MONTHS:
                assert office.months < MAX_MONTHS, f"No moment was found for {mischief.to_come}"
                await asyncio.gather(office.work_a_month(), calm.work_a_month())
                print(f"month {office.months}: {len(mischief.caused)} faults by {time.strftime('%X')}")
        report(mischief.caused)

        events = await system.sql("SELECT id, created_at FROM events")
        while (count := len(heard)) < len(events):
            await until(lambda: len(heard) > count)
        assert set(heard) == {event["id"] for event in events}
        silence = longest_silence(events, heard)
        print(
            f"{office.months} months of {office.size:,} contracts; {len(office.acknowledged):,} payments; "
            f"{system.api.writes_repeated:,} writes repeated; {len(events):,} events delivered, "
            f"with pauses of at most {silence:.1f} s"
        )

        assert max([silence, *(fault.resumed_after for fault in mischief.caused)]) < PATIENCE_SECONDS
        assert sum(bool(fault.during) for fault in mischief.caused) >= 0.8 * given.faults
        by_hand = "SELECT id, amount FROM payments WHERE kind <> 'NEGATIVE_INVOICE' AND note IS NULL"
        assert dict(await system.sql(by_hand)) == office.acknowledged
        await office.payers.check_booked_once()
        assert len(office.acknowledged) == office.months * PAYERS * PAYMENTS_EACH
        await check_invoices(system.sql, office.months * office.size)
        troubled = await books(system)
        assert troubled["steps_taken"]
        verified = command("verify", data=system.data)
        assert verified.returncode == 0, verified.stdout + verified.stderr
        different = differences(troubled, await books(undisturbed))
        assert not different, str(different)
