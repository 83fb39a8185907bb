"""Customers who pay at stores, by debit and into the bank, and the files that report it."""

from tests.faults.processes import until
from tests.support.bank import answer
from tests.support.slips import HEADINGS, row

LAYOUT = """input: {name: "見本銀行", day: "取引日", moneyIn: "入金", payer: "依頼人", payerCode: "コード",
    balance: "残高"}"""
TRANSFER = 1_000
_OWING = """SELECT DISTINCT ON (supply_point) invoice_id
    FROM open_items o JOIN contracts c ON c.id = contract_id
    WHERE unpaid <= 300000 AND batch_id IS NULL ORDER BY supply_point, o.due_on, unpaid LIMIT $1"""


class Payers:
    def __init__(self, system, count):
        self.system, self.api, self.count = system, system.api, count
        self.at_stores, self.debited, self.transfers = [], [], []
        """The amount of each payment that stands, and every row of the bank's statement so far."""

    async def enrol(self, contract_ids):
        await self.api.mutate("setStatementLayout", LAYOUT, "__typename")
        for code, key in enumerate(contract_ids[: self.count], 1):
            given = f'input: {{contractId: "ct_{key}", payerCode: "{code:010}"}}'
            await self.api.mutate("setPaymentDetails", given, "__typename")

    def _owing(self):
        return self.system.sql(_OWING, self.count)

    async def slip_results(self, day):
        """Every third payment is cancelled, and the others are confirmed twice."""
        lines = [HEADINGS.strip()]
        for n, (invoice,) in enumerate(await until(self._owing)):
            given = f'input: {{invoiceId: "inv_{invoice}"}}'
            issued = await self.api.mutate("issueSlip", given, "invoice { slip { barcode } }")
            code, kinds = issued["invoice"]["slip"]["barcode"], ("02", "01", "02") if n % 3 else ("03", "01")
            lines += [row(kind, code, day.replace("-", "")).strip() for kind in kinds]
            self.at_stores += [int(code[37:43])] * ("02" in kinds)
        return lines

    def statement(self, day):
        """It overlaps every earlier one."""
        for code in range(1, self.count + 1):
            balance = TRANSFER * (len(self.transfers) + 1)
            self.transfers.append(f"{day},{TRANSFER},ミホン,{code},{balance}")
        return ["取引日,入金,依頼人,コード,残高", *self.transfers]

    def debit_results(self, request):
        """The first two debits fail."""
        self.debited += [int(line[80:90]) for line in request.splitlines()[3:-2]]
        return answer(request, [1, 1])

    async def check_booked_once(self):
        paid = "SELECT amount FROM payments WHERE kind <> 'NEGATIVE_INVOICE' AND note IS NOT NULL"
        expected = [*self.at_stores, *self.debited, *[TRANSFER] * len(self.transfers)]
        assert self.at_stores
        assert sorted(amount for (amount,) in await self.system.sql(paid)) == sorted(expected)
