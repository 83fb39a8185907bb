"""A retailer's monthly routine, with every kind of long job in it."""

import asyncio
import random
from datetime import date

from bench import portfolio
from domain.billing.due_dates import next_bank_day
from domain.ids import Kind
from tests.faults.payers import Payers
from tests.faults.processes import until

PAYERS, PAYMENTS_EACH = 4, 25
ON_PAPER = 20
"""One customer in this many gets bills by post."""
PDFS_EVERY = 6
"""The months between exports of all of a month's PDFs, which take longer than the rest of the routine."""


class Office:
    """Only work whose order does not matter to the books runs side by side."""

    def __init__(self, system, size, mischief=None):
        self.system, self.api, self.size, self.mischief = system, system.api, size, mischief
        self.months = 0
        self.acknowledged = {}
        self.payers = Payers(system, 12)

    def _allow(self, share=1):
        if self.mischief:
            self.mischief.allow(share)

    async def _run(self, name, given):
        job = await self.api.finished(await self.api.start(name, given))
        assert job["status"] == "SUCCEEDED", job
        return job

    async def open(self):
        await self.api.upload("indexes", portfolio.indexes())
        self._allow()
        await self.api.upload("contracts", portfolio.contracts(self.size, ON_PAPER))
        await self.payers.enrol([row[0] for row in await self._contracts()])
        await self._run("advanceClock", f'to: "{portfolio.FIRST_MONTH}-20"')

    async def _contracts(self):
        return await until(lambda: self.system.sql("SELECT id FROM contracts ORDER BY supply_point"))

    async def work_a_month(self):
        month = portfolio.FIRST_MONTH.plus(self.months)
        today, chance = f"{month}-20", random.Random(str(month))
        paying = chance.sample(await self._contracts(), PAYERS * PAYMENTS_EACH)
        payments = [(Kind.CONTRACT.id(row[0]), chance.randrange(1_000, 40_000)) for row in paying]

        self._allow(2)
        await asyncio.gather(
            self.api.upload("usage", portfolio.usage(self.size, month)),
            *(self._pay(payments[n::PAYERS], today) for n in range(PAYERS)),
        )
        self._allow()
        await self._run("startBillRun", f'input: {{billMonth: "{month}"}}')
        self._allow(3)
        request, *_ = await asyncio.gather(self._debit_and_print(month), *self._documents(month))
        self._allow()
        await self.api.upload("slip-results", await self.payers.slip_results(today))
        await self.api.upload("transfers", self.payers.statement(today))
        self._allow()
        await self._run("advanceClock", f'to: "{month.plus(1)}-20"')
        self._allow()
        assert (await self.api.upload("debit-results", self.payers.debit_results(request)))["done"]
        self._allow()
        await self._run("estimateUnbilledRevenue", f'input: {{month: "{month}"}}')
        self._allow()
        await self._run("closeMonth", f'input: {{month: "{month}"}}')
        self.months += 1

    async def _pay(self, payments, day):
        for contract, amount in payments:
            given = f'input: {{contractId: "{contract}", amount: "{amount}", paidOn: "{day}"}}'
            made = await self.api.mutate("recordPayment", given, "payment { id }")
            self.acknowledged[Kind.PAYMENT.number(made["payment"]["id"])] = amount

    async def _debit_and_print(self, month):
        """In this order, since no slip is printed for an invoice that a batch has taken."""
        request = await self._request_debits(month)
        await self._run("printInvoices", "input: {}")
        return request

    async def _request_debits(self, month):
        """Makes and sends one retailer's batch, and returns its file."""
        retailer = portfolio.RETAILERS[self.months % len(portfolio.RETAILERS)]
        day, due_by = next_bank_day(date.fromisoformat(f"{month.plus(1)}-06")), month.plus(3).first_day
        given = f'retailer: "{retailer}", method: DIRECT_DEBIT, collectOn: "{day}", dueBy: "{due_by}"'
        job = await self._run("startCollection", f"input: {{{given}}}")
        batch = (await self.api.query(f'{{ job(id: "{job["id"]}") {{ params }} }}'))["params"]["batch"]
        request = await self.api.download(f"/collections/{batch}/request")
        await self.api.mutate("markCollectionSent", f'input: {{batchId: "{batch}"}}', "__typename")
        # Contracts get their ids in the order of the import's commits, so the rows are put in another.
        header, *rows, trailer, end = request.splitlines()
        return b"\r\n".join([header, *sorted(rows), trailer, end])

    def _documents(self, month):
        dearer = '{index: LNG, percent: "20"}'
        yield self._run("exportList", "input: {list: CONTRACTS}")
        yield self._run(
            "startWhatIf", f'input: {{fromMonth: "{month}", toMonth: "{month}", indexes: [{dearer}]}}'
        )
        if self.months % PDFS_EVERY == 2:
            yield self._run("exportInvoices", f'input: {{billMonth: "{month}"}}')
