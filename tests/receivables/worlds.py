"""Random lives that share one sandbox, with its clock, bill runs, debit batches and prices."""

from collections import Counter
from contextlib import asynccontextmanager
from datetime import date, timedelta
from random import Random

from domain.billing.due_dates import is_bank_day
from domain.months import Month
from tests.receivables.lives import WHY, Life, one_month_after
from tests.receivables.soundness import check_reports, check_tax, everything, faults
from tests.receivables.ways import COLUMNS, PayingLife
from tests.support.bank import answer, collect

FIRST_DAY = date(2024, 4, 8)
LEVY = "3.49"
BOOKS = """SELECT concat_ws(' ', 'inv_' || id, kind, bill_month, 'place', place, issued_on,
        'due', due_on, total) FROM invoices WHERE contract_id = $1
    UNION ALL SELECT concat_ws(' ', 'pay_' || id, kind, paid_on, amount,
        'adjusts ' || coalesce(reverses_id, adjusts_id)) FROM payments WHERE contract_id = $1
    UNION ALL SELECT concat_ws(' ', 'interest on', c.place, arose_on, amount)
    FROM interest_charges c JOIN invoices i ON i.id = c.invoice_id WHERE contract_id = $1"""
ISSUED = "SELECT id, md5(t::text) FROM invoices t"
LADDER = [
    {"days": days, "action": action}
    for days, action in ((1, "REMINDER"), (10, "SLIP"), (20, "CALL"), (30, "WARNING"))
]
OF_THE_LADDER = {"steps_taken", "arrangements", "slip_issues", "notices", "events"}
CHASED_IN_A_PAUSE = """SELECT s.id FROM steps_taken s JOIN arrangements a USING (customer_id, retailer)
    WHERE s.taken_on > a.made_on AND s.taken_on < coalesce(a.ended_on, 'infinity')"""


class World:
    def __init__(self, yakkan, stripe, seed, *, bills_first=False, asks_early=False):
        """With `bills_first` no meter is read as days pass. With `asks_early` a slip may bring a claim
        forward, by an estimate, a carried difference, a waiting charge or a late bill that it overtakes."""
        self.yakkan, self.stripe, self.seed, self.random = yakkan, stripe, seed, Random(seed)
        self.first_day = self.last_reading = self.today = FIRST_DAY
        self.bills_first, self.asks_early = bills_first, asks_early
        self.lives, self.done, self.issued = [], Counter(), {}
        self.batches, self.steps, self.wrong_prices = [], 0, 0

    async def populate(self, plans, count):
        await self.yakkan.mutate("setPolicy", holdUnusualBills=False)
        spike = {
            "index": "SPOT",
            "scope": "tokyo",
            "fromMonth": "2024-03",
            "toMonth": "2024-05",
            "value": "35",
        }
        await self.yakkan.mutate("setIndex", **spike)  # which Shirokuma bills in instalments
        await self.yakkan.mutate("setStatementLayout", **COLUMNS)
        await self.yakkan.mutate("setLadder", steps=LADDER)
        methods = ["BANK_TRANSFER", "CONVENIENCE_STORE"]
        if not self.bills_first:
            methods += ["DIRECT_DEBIT", "CARD", "CARD"]
        self.random.shuffle(methods)
        for n in range(count):
            self.lives.append(life := PayingLife(self, plans[n % len(plans)], Random(f"{self.seed}/{n}")))
            await life.sign_up(self.first_day, methods[(n + n // len(plans)) % len(methods)])

    @asynccontextmanager
    async def telling_of(self, life):
        try:
            yield
        except Exception as error:
            error.add_note("\n".join([f"{life.plan}: {life.real}, whose twin is {life.twin}", *life.log]))
            for contract in (life.real, life.twin):
                rows = await self.yakkan.sql(BOOKS, int(contract.removeprefix("ct_")))
                error.add_note("\n".join([f"The books of {contract}:", *(row[0] for row in rows)]))
            raise

    async def each(self, act):
        for life in self.lives:
            async with self.telling_of(life):
                await act(life)

    async def move_to(self, day):
        self.today = day
        assert not (await self.yakkan.advance(day))["problems"]

    async def pass_days(self, fewest, most):
        """To a banking day, by way of any reading day."""
        day = self.today + timedelta(self.random.randint(fewest, most))
        while not is_bank_day(day):
            day += timedelta(1)
        while not self.bills_first and one_month_after(self.last_reading) <= day:
            await self.move_to(one_month_after(self.last_reading))
            await self.read_meters()
            await self.run_bills()
        await self.move_to(day)

    async def read_meters(self):
        self.last_reading = one_month_after(self.last_reading)
        await self.each(Life.read_meter)

    async def run_bills(self):
        for (month,) in await self.yakkan.sql(
            "SELECT DISTINCT bill_month FROM billing_queue WHERE state <> 'EXCLUDED' ORDER BY 1"
        ):
            job = await self.yakkan.run("startBillRun", billMonth=str(Month.of(month)))
            assert not job["problems"]

    def report(self):
        print(f"{len(self.lives)} lives, {self.steps} steps: {dict(sorted(self.done.items()))}")

    async def take_steps(self, weights, count):
        async def steps(life):
            await life.do_chores(0.4)
            for step in life.random.choices(list(weights), list(weights.values()), k=count):
                self.steps += 1
                with life.may_be_refused():
                    await getattr(life, step)()

        await self.each(steps)

    async def answer_debits(self):
        while self.batches:
            await self.answer(self.batches.pop())

    async def debit(self):
        await self.answer_debits()
        for retailer in sorted({life.retailer for life in self.lives if life.method == "DIRECT_DEBIT"}):
            if (
                self.random.random() < 0.6
                and (made := await collect(self.yakkan, self.today, retailer))["file"]
            ):
                self.batches.append(made | {"day": self.today})

    async def charge_cards(self):
        """Only the real contracts have cards at Stripe."""
        holders = {f"cus_{life.payer_code}": life for life in self.lives if life.method == "CARD"}
        for life in holders.values():
            await life.give_card(life.pick("pm_ok", "pm_ok", "pm_ok", "pm_insufficient_funds"))
        before = len(self.stripe.intents)
        for retailer in sorted({life.retailer for life in holders.values()}):
            due_by = self.today + timedelta(self.random.choice((0, 60)))
            await collect(self.yakkan, self.today, retailer, "CARD", online=True, dueBy=due_by)
        for intent in sorted([*self.stripe.intents.values()][before:], key=lambda one: one["customer"]):
            async with self.telling_of(life := holders[intent["customer"]]):
                await (life.charged(intent) if intent["status"] == "succeeded" else life.give_card())

    async def answer(self, made):
        if self.random.random() < 0.2:
            self.done["cancelCollection"] += 1
            await self.yakkan.run("cancelCollection", batchId=made["batch"], **WHY)
            return
        asked = {f"ct_{int(row[91:111])}": int(row[80:90]) for row in made["file"].splitlines()[1:-2]}
        codes = {}
        for life in self.lives:
            amounts = {contract: asked.get(contract, 0) for contract in (life.real, life.twin)}
            code = life.pick(0, 0, 0, 1, 8)
            codes |= dict.fromkeys(amounts, code)
            if any(amounts.values()):
                life.log.append(f"{self.today} the debit of {made['day']} has the result {code}: {amounts}")
                life.debited_alike &= amounts[life.real] == amounts[life.twin]
                self.done[f"debit result {code}"] += 1
            for contract, amount in amounts.items():
                if not code and (less := max(amounts.values()) - amount):
                    await life.pay_in(contract, less, made["day"])
        job = await self.yakkan.upload("debit-results", answer(made["file"], [codes[one] for one in asked]))
        assert not job["problems"]

    async def reprice(self, value, *decisions):
        """Only bills that the twins have had already get a wrong levy."""
        months = {"fromMonth": str(Month.of(self.first_day)), "toMonth": str(Month.of(self.last_reading))}
        await self.yakkan.mutate("setIndex", index="LEVY", value=value, **months)
        found, decision = await self.yakkan.run("findRepricings", **months), self.random.choice(decisions)
        for life in self.lives:
            life.log.append(f"{self.today} the levy is {value}: {decision}")
        job = await self.yakkan.run("settleRepricings", jobId=found["id"], decision=decision, **WHY)
        assert found["problems"] == job["problems"] == []
        self.done[f"settleRepricings {decision}"] += 1
        self.wrong_prices += 1

    async def restore_prices(self):
        """One wrong price leaves nothing forgiven. After several, the waivers are undone."""
        several = self.wrong_prices > 1
        await self.reprice(LEVY, "REISSUE", "CARRY")
        self.wrong_prices = 0

        async def restore_charges(life):
            for contract in (life.real, life.twin) if several or life.chance(0.5) else ():
                await life.restore_charges(contract)

        await self.each(restore_charges)

    async def check_books(self):
        for record, cause in await faults(self.yakkan):
            sql = "SELECT contract_id FROM invoices WHERE 'inv_' || id = $1"
            owner = next((f"ct_{row[0]}" for row in await self.yakkan.sql(sql, record)), record)
            async with self.telling_of(
                next((x for x in self.lives if owner in (x.real, x.twin)), self.lives[0])
            ):
                raise AssertionError(f"verify finds {cause} in {record}")
        assert not await self.yakkan.sql("SELECT id FROM jobs WHERE status = 'FAILED'")
        assert not await self.yakkan.sql(CHASED_IN_A_PAUSE)
        await check_tax(self.yakkan, Month.of(self.today))
        await check_reports(self.yakkan, Month.of(self.today).plus(-1))
        before, self.issued = self.issued, dict(await self.yakkan.sql(ISSUED))
        assert before.items() <= self.issued.items(), "an issued invoice has changed"
        changed = await self.run_day_again()
        if changed.keys() & {"steps_taken", "arrangements"}:  # the ladder has seen today's entries
            assert changed.keys() <= OF_THE_LADDER, f"the ladder has changed {changed}"
            changed = await self.run_day_again()
        assert not changed, f"a second daily run has changed {changed}"

    async def run_day_again(self):
        before = await everything(self.yakkan)
        await self.yakkan.advance(self.today)
        after = await everything(self.yakkan)
        return {t: set(rows or ()) ^ set(after[t] or ()) for t, rows in before.items() if rows != after[t]}
