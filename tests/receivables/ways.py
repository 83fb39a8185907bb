"""A life that also pays by slip, card, bank statement and table, and whose ladder is paused.

The twin has none of these. Whatever money really came is recorded for it by hand, on its own day.
"""

from datetime import timedelta
from functools import partial
from itertools import count

from tests.receivables.lives import WHY, Declined, Life
from tests.support.slips import barcode, load, row
from tests.support.stripe import send_event

COLUMNS = {
    "name": "見本銀行",
    "day": "取引日",
    "moneyIn": "入金",
    "payer": "依頼人",
    "payerCode": "コード",
    "balance": "残高",
}
_numbers = count(1)


class PayingLife(Life):
    def __init__(self, *given):
        super().__init__(*given)
        self.slips, self.statement, self.table = [], [], []
        self.downloaded, self.bank_balance = set(), 0
        self.arranged = False
        self.disputable = []
        """Each card charge that nobody has disputed yet, with the twin's payment for it."""

    def note(self, kind, detail):
        self.log.append(f"{self.today} {kind}: {detail}")
        self.world.done[kind] += 1

    async def now_and_again(self, chore, *args):
        await self.now_or_later(chore, *args)
        if self.chance(0.4):
            self.later(chore, *args)

    def around(self, index, rows):
        """The places of some rows in a run, which has this one."""
        return range(self.random.randint(0, index), self.random.randint(index + 1, len(rows)))

    # Slips

    async def take_slip(self):
        invoices = await self.yakkan.invoices(self.real, "id unpaid")
        if unpaid := [one for one in invoices if int(one["unpaid"]) > 0]:
            invoice = self.pick(*unpaid)
            if not (code := await barcode(self.yakkan, invoice)):
                await self.do("issueSlip", invoiceId=invoice["id"])
                code = await barcode(self.yakkan, invoice)
            self.slips.append(code)

    async def pay_at_store(self):
        """With any slip that the customer has had, though its invoice may be paid or corrected by now."""
        if not self.slips or self.chance(0.5):
            with self.may_be_refused():
                await self.take_slip()
        if not self.slips:
            return
        code, kinds = self.pick(*self.slips), self.pick("01 02", "01 02", "02", "01 03", "01 02 03").split()
        if "03" not in kinds:
            await self.pay_in(self.twin, int(code[37:43]), self.today)
        at = ("0930", "010", f"{next(_numbers):07}")
        for kind in self.random.sample(kinds, len(kinds)):
            await self.now_and_again(self.report, row(kind, code, f"{self.today:%Y%m%d}", at=at))

    async def report(self, line):
        job = await load(self.yakkan, line)
        self.note(f"slip result {line[:2]}", f"{line.strip()} {job['problems']}")
        if job["problems"]:  # only a cancellation can be refused, while its money has been refunded
            assert (line[:2], [one["code"] for one in job["problems"]]) == ("03", ["CONFLICT"])
            raise Declined(job["problems"][0]["cause"])

    async def correct_after_slip(self):
        with self.may_be_refused():
            await self.take_slip()
        await self.correct_wrongly()

    # Statements and the table of payments

    async def pay_into_bank(self):
        amount = await self.some_amount()
        for _ in range(self.pick(1, 1, 2)):  # two equal transfers of one day pay twice
            await self.pay_in(self.twin, amount, self.today)
            self.bank_balance += amount
            self.statement.append(f"{self.today},{amount},ダレカ,{self.payer_code},{self.bank_balance}\n")
            await self.now_and_again(self.download, len(self.statement) - 1)

    async def download(self, index):
        places = self.around(index, self.statement)
        lines = "".join(self.statement[place] for place in places)
        job = await self.yakkan.upload("transfers", f"取引日,入金,依頼人,コード,残高\n{lines}")
        self.note("statement", lines.split())
        assert (job["status"], job["failed"]) == ("SUCCEEDED", 0), job
        self.downloaded |= set(places)
        sql = "SELECT id, state FROM transfers WHERE source <> 'zengin-01' AND payer_code::bigint = $1"
        known = await self.yakkan.sql(sql, self.payer_code)
        assert len(known) == len(self.downloaded), "a row was lost, or taken twice"
        for number, state in known:
            if state == "UNMATCHED":  # as one that looks like a repeat is
                await self.do("matchTransfer", transferId=f"trn_{number}", contractId=self.real)

    async def pay_by_table(self):
        """A wrong row stays in the table after it has been reversed."""
        amount, reference = await self.some_amount(), f"R-{next(_numbers)}"
        point = (await self.yakkan.contract(self.real, "supplyPoint"))["supplyPoint"]
        self.table.append(f"{point},{amount},{self.today},{reference}\n")
        if self.chance(0.7):
            await self.pay_in(self.twin, amount, self.today)
        else:
            await self.import_table(len(self.table) - 1)
            self.later(self.do, "reversePayment", paymentId=await self.noted(reference), **WHY)
        await self.now_and_again(self.import_table, len(self.table) - 1)

    async def noted(self, reference):
        ((number,),) = await self.yakkan.sql("SELECT id FROM payments WHERE note = $1", f"入金表 {reference}")
        return f"pay_{number}"

    async def import_table(self, index):
        lines = "".join(self.table[place] for place in self.around(index, self.table))
        job = await self.yakkan.upload("payments", f"supply_point,amount,paid_on,reference\n{lines}")
        self.note("table of payments", lines.split())
        assert (job["status"], job["problems"]) == ("SUCCEEDED", [])

    # Cards

    async def give_card(self, card="pm_ok"):
        token = f"cus_{self.payer_code}:{card}"
        await self.do("setPaymentDetails", contractId=self.real, paymentMethod="CARD", cardToken=token)

    async def charged(self, intent):
        self.note("card charge", f"{intent['amount']} as {intent['id']}")
        self.disputable.append((intent, await self.pay_in(self.twin, intent["amount"], self.today)))
        for sequel in (self.refund_to_card, self.dispute):
            if self.chance(0.5):
                with self.may_be_refused():
                    await sequel()

    async def hear(self, kind, **about):
        status = await send_event(self.yakkan, kind, **about)
        self.note(kind, f"{about['id']} of {about['payment_intent']} is answered {status}")
        if status == 409:
            raise Declined(kind)
        assert status == 204

    async def dispute(self):
        if not self.disputable:
            return
        intent, twins = self.disputable.pop(self.random.randrange(len(self.disputable)))
        about = {
            "id": f"dp_{next(_numbers)}",
            "payment_intent": intent["id"],
            "amount": int(intent["amount"]),
        }
        if self.chance(0.5):
            await self.do("reversePayment", paymentId=twins, **WHY)
            await self.now_and_again(self.lose_dispute, about)
        else:
            for step in self.random.sample(("withdrawn", "reinstated"), 2):
                await self.now_and_again(self.hear_of_dispute, step, about)

    async def hear_of_dispute(self, step, about):
        await self.hear(f"charge.dispute.funds_{step}", **about)
        await self.give_card()  # a chargeback switches the contract to transfer

    async def lose_dispute(self, about):
        """Staff reverse the payment if Yakkan asks them to, as it does while the money has been refunded."""
        await self.hear_of_dispute("withdrawn", about)
        sql = """SELECT p.id FROM card_returns r JOIN card_charges c ON c.id = r.charge_id
            JOIN payments p ON p.id = ANY(c.payment_ids) WHERE r.reference = $1 AND r.state = 'BY_HAND'
            AND NOT EXISTS (SELECT FROM payments WHERE reverses_id = p.id)"""
        for (number,) in await self.yakkan.sql(sql, about["id"]):
            await self.do("reversePayment", paymentId=f"pay_{number}", **WHY)

    async def refund_to_card(self):
        """One that should not have been made is undone by failing at Stripe."""
        if not self.disputable:
            return
        if (owed := (await self.figures(self.real))[0]) > -700:
            for contract in (self.twin, self.real):
                await self.pay_in(contract, owed + 700, self.today)
        before = len(self.world.stripe.refunds)
        await self.do("refundToCard", "job { id }", contractId=self.real, amount="700")
        await self.check_nothing_is_owed(self.real)
        (sent,) = self.world.stripe.refunds[before:]
        assert sent["amount"] == "700"
        await self.share_or_undo("700", partial(self.hear, "refund.failed", **sent | {"status": "failed"}))

    # Arrangements

    async def arrange(self):
        """It pauses the ladder, and must leave the money alone but for making a deposit wait."""
        shown = await self.yakkan.contract(self.real, "customer { id }")
        debtor = {"customerId": shown["customer"]["id"], "retailer": self.retailer}
        invoices = await self.yakkan.invoices(self.real, "dueOn unpaid")
        owed = sum(int(one["unpaid"]) for one in invoices if (one["dueOn"] or "9") < str(self.today))
        soon, late = self.today + timedelta(self.pick(0, 5)), self.today + timedelta(35)
        parts = [{"dueOn": soon, "amount": str(owed // 2)}, {"dueOn": late, "amount": str(owed - owed // 2)}]
        mutation, given = self.pick(
            ("agreeInstalments", {"instalments": parts}),
            ("recordPromise", {"dueOn": self.pick(soon, late)}),
            ("holdForDispute", {"until": self.pick(None, soon, late)}),
        )
        made = await self.do(mutation, "arrangement { id }", **debtor, **given)
        self.arranged = True
        if self.chance(0.6):
            self.later(self.end_arrangement, made["id"])

    async def deposit_may_have_waited(self):
        """Then it has paid later than the twin's, and interest has run meanwhile."""
        return self.arranged and bool(await self.read("deposits", contract=self.twin))

    async def end_arrangement(self, made):
        try:
            await self.do("endArrangement", arrangementId=made)
        except Declined as declined:
            assert declined.args == ("arrangement_not_active",)  # noqa: PT017
