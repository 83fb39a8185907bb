"""A worker that is killed when it has all but committed slip results, a statement or the ladder's steps."""

import asyncio

from tests.faults.payers import Payers
from tests.faults.processes import START_DAY, command, held_up, until, up

SIZE = 12
LADDER = "input: {steps: [{days: 1, action: REMINDER}, {days: 2, action: SLIP}, {days: 3, action: WARNING}]}"
OVERDUE = "SELECT count(DISTINCT contract_id) FROM open_items"
STEPS = "SELECT array_agg(action ORDER BY taken_on) FROM steps_taken GROUP BY customer_id"
LETTERS = """SELECT array_agg(kind ORDER BY dated_on) FROM notices
    WHERE kind IN ('REMINDER', 'TERMINATION_WARNING') GROUP BY contract_id"""


async def test_a_killed_worker_books_no_payment_twice_and_takes_no_step_twice(folder):
    async with up(folder / "data", folder / "up.log", workers=1, lease_seconds=2) as system:
        api, payers = system.api, Payers(system, SIZE // 2)

        async def despite_a_kill(table, work):
            async with held_up(system.database_url, table) as waiting:
                working = asyncio.create_task(work)
                await until(waiting)
                system.child("worker").kill()
            job = await working
            assert (job["status"], job["problems"]) == ("SUCCEEDED", [])

        async def advance(day):
            return await api.finished(await api.start("advanceClock", f'to: "{day}"'))

        await api.load(SIZE)
        await api.finished(await api.start_billing())
        await api.mutate("setLadder", LADDER, "__typename")
        await payers.enrol(range(1, SIZE + 1))

        for kind, last_written, lines in (
            ("slip-results", "slip_payments", await payers.slip_results(START_DAY)),
            ("transfers", "transfer_payments", payers.statement(START_DAY)),
        ):
            await despite_a_kill(last_written, api.upload(kind, lines))
            await api.upload(kind, lines)
        await despite_a_kill("steps_taken", advance("2025-04-01"))
        await advance("2025-04-01")

        await payers.check_booked_once()
        ((debtors,),) = await system.sql(OVERDUE)
        assert debtors >= SIZE // 2
        assert [row[0] for row in await system.sql(STEPS)] == [["REMINDER", "SLIP", "WARNING"]] * debtors
        letters = ["REMINDER", "REMINDER", "TERMINATION_WARNING"]
        assert [row[0] for row in await system.sql(LETTERS)] == [letters] * debtors
        assert len(await system.sql("SELECT FROM tasks WHERE attempt > 1")) >= 3
        assert command("verify", data=system.data).returncode == 0
