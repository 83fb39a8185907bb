"""The random life of a contract, and of its twin.

The twin is told each fact once, on its own day. The real contract is told late or wrongly at first, and
also suffers entries that should never have been made. Each slip leaves a chore, which puts it right later.
"""

import re
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from itertools import count

from domain.months import Month
from tests.support.bank import ACCOUNT
from tests.support.client import Refused, nodes
from tests.support.transfers import Sent, advice

WHY = {"reason": "誤入力"}
OVERRIDE = {"overrideReason": "登録の遅れ"}
KWH = (0, 40, 230, 231, 600)
UNSHOWN = ("reason", "overrideReason", "expectedMonthlyCharge", "newMoney")
FIGURES = "balance depositBalance refundDue"
_numbers = count(1)


def one_month_after(day):
    return Month.of(day).plus(1).first_day.replace(day=day.day)


class Life:
    def __init__(self, world, plan, random):
        self.world, self.yakkan, self.plan, self.random = world, world.yakkan, plan, random
        self.retailer, self.payer_code = plan.split("/")[0], next(_numbers)
        self.chores, self.log = [], []
        self.usage = {}
        """The true end and kWh of each period that has been read, by its start."""
        self.ending = self.excluded = None
        """The true ones."""
        self.ending_is_wrong = self.change_is_wrong = self.estimated = False
        self.decided = 0
        """The most that staff chose to forgive."""
        self.debited_alike = True
        """False once a debit took different amounts from the two, after which their interest may differ."""
        self.shared_refunds = []
        """For each refund that both were given, what undoes the two."""

    async def sign_up(self, first_day, method):
        given = {"bankAccount": ACCOUNT, "paymentMethod": method}
        given |= {"qualifications": ["coop-member"]} if self.retailer == "todock" else {}
        since = self.random.choice((first_day, first_day.replace(year=first_day.year - 2)))
        since = date(2023, 7, 8) if self.retailer == "shirokuma" else since  # it takes no later application
        given |= {"billFrom": first_day} if since < first_day else {}
        code = f"{self.payer_code:010}"
        self.real = await self.yakkan.sign_up(self.plan, "40", since, payerCode=code, **given)
        self.twin = await self.yakkan.sign_up(self.plan, "40", since, **given)
        self.next_start, self.method = first_day, method
        if since < first_day and self.chance(0.6):  # one that Todock returns during the life
            for contract in (self.twin, self.real):
                with self.may_be_refused():
                    await self.take_deposit(contract, 15_000, since + timedelta(170))

    @property
    def today(self):
        return self.world.today

    def chance(self, share):
        return self.random.random() < share

    def pick(self, *choices):
        return self.random.choice(choices)

    def may_be_refused(self):
        return suppress(Declined)

    async def do(self, mutation, wanted="", **given):
        shown = (
            f"{name}={value}" for name, value in given.items() if name not in UNSHOWN and value is not None
        )
        entry = " ".join((f"{self.today} {mutation}", *shown)).replace("contractId=", "")
        try:
            answer = await self.yakkan.mutate(mutation, wanted, **given)
        except Refused as refusal:
            self.log.append(f"{entry} refused: {refusal.cause}")
            if refusal.code in ("CONFLICT", "AGAINST_TERMS", "INVALID_INPUT"):
                raise Declined(refusal.cause) from refusal
            raise
        self.log.append(f"{entry} {''.join(re.findall('[a-z]+_[0-9]+', str(answer))[-1:])}")
        self.world.done[mutation] += 1
        if wanted.startswith("job"):
            return await self.yakkan.wait(answer["id"])
        return answer

    async def read(self, field, inside="id", contract=None):
        return (await self.yakkan.contract(contract or self.real, f"{field} {{ {inside} }}"))[field]

    async def figures(self, contract):
        return tuple(map(int, (await self.yakkan.contract(contract, FIGURES)).values()))

    def later(self, chore, *args, **given):
        self.chores.append(partial(chore, *args, **given))

    async def now_or_later(self, chore, *args, **given):
        if self.chance(0.5):
            with self.may_be_refused():
                return await chore(*args, **given)
        return self.later(chore, *args, **given)

    async def do_chores(self, share):
        """In any order. One that is refused is kept."""
        for chore in self.random.sample(self.chores, len(self.chores)):
            if self.chance(share):
                with self.may_be_refused():
                    await chore()
                    self.chores.remove(chore)

    async def put_everything_right(self):
        for turn in range(8):
            if (
                turn == 4 and self.chores
            ):  # a slip's money was refunded, so that refund has to be undone first
                while self.shared_refunds:
                    for undo in self.shared_refunds.pop():
                        await undo()
            await self.do_chores(1)
        assert not self.chores, "a slip could not be undone"

    async def rest(self):
        pass

    # Payments

    async def some_amount(self):
        owed = max(1_000, (await self.figures(self.pick(self.real, self.twin)))[0])
        return self.pick(owed, owed, owed // 2 + 1, owed // 3, owed + 3_000)

    async def pay_in(self, contract, amount, day):
        made = await self.do(
            "recordPayment", "payment { id }", contractId=contract, amount=str(amount), paidOn=day
        )
        return made["id"]

    async def pay(self):
        amount = await self.some_amount()
        await self.pay_in(self.twin, amount, self.today)
        await self.now_or_later(self.pay_in, self.real, amount, self.today)

    async def pay_wrongly(self):
        day = self.today - timedelta(self.pick(0, 0, 20))
        wrong = await self.pay_in(self.real, await self.some_amount(), day)
        self.later(self.do, "reversePayment", paymentId=wrong, **WHY)

    async def send(self, amount, payer_code=0):
        day = f"{self.today.year - 2018:02}{self.today:%m%d}"
        job = await self.yakkan.upload(
            "transfers", advice(Sent(next(_numbers), amount, "ﾀﾞﾚｶ", payer_code, day))
        )
        assert job["status"] == "SUCCEEDED"
        self.log.append(f"{self.today} a transfer of {amount} with the code {payer_code}")
        return f"trn_{(await self.yakkan.sql('SELECT max(id) FROM transfers'))[0][0]}"

    async def transfer(self):
        amount, has_code = await self.some_amount(), self.chance(0.5)
        await self.pay_in(self.twin, amount, self.today)
        sent = await self.send(amount, self.payer_code * has_code)
        shown = await self.yakkan.query("query($id: ID!) { transfer(id: $id) { state } }", id=sent)
        if not has_code or shown["state"] == "UNMATCHED":  # as one that looks like a repeat is
            self.later(self.do, "matchTransfer", transferId=sent, contractId=self.real)

    async def match_wrongly(self):
        sent = await self.send(await self.some_amount())
        await self.do("matchTransfer", transferId=sent, contractId=self.real)
        self.later(self.do, "unmatchTransfer", transferId=sent, **WHY)

    # Deposits

    async def take_deposit(self, contract, amount, day, **source):
        given = {
            "contractId": contract,
            "amount": str(amount),
            "receivedOn": day,
            **(source or {"newMoney": True}),
        }
        made = await self.do(
            "recordDeposit", "contract { deposits { id } }", expectedMonthlyCharge="999999", **given
        )
        return made["deposits"][-1]["id"]

    async def deposit(self):
        amount, how = self.pick(2_000, 15_000, 30_000), self.pick("plain", "mistyped", "payment", "transfer")
        await self.take_deposit(self.twin, amount, self.today)
        take = partial(self.take_deposit, self.real, amount, self.today)
        if how == "payment":
            self.later(take, paymentId=await self.pay_in(self.real, amount, self.today))
        elif how == "transfer":
            self.later(take, transferId=await self.send(amount))
        else:
            await self.now_or_later(
                take if how == "plain" else partial(self.mistype_deposit, amount, self.today)
            )

    async def mistype_deposit(self, amount, day):
        taken = await self.take_deposit(self.real, amount * 10, day)
        self.later(self.do, "reverseDeposit", depositId=taken, correctAmount=str(amount), **WHY)

    async def deposit_wrongly(self):
        taken = await self.take_deposit(self.real, self.pick(2_000, 30_000), self.today)
        self.later(self.do, "reverseDeposit", depositId=taken, **WHY)

    # Refunds

    async def check_nothing_is_owed(self, contract):
        unpaid = [one for one in await self.yakkan.invoices(contract, "id unpaid") if int(one["unpaid"]) > 0]
        assert not unpaid, "something is refunded while an invoice is unpaid"

    async def pay_out(self, contract, amount=None):
        made = await self.do(
            "recordRefund", "contract { payouts { id amount } }", contractId=contract, amount=amount
        )
        await self.check_nothing_is_owed(contract)
        return made["payouts"][-1]

    async def refund(self):
        await self.share_or_reverse(await self.pay_out(self.real, self.pick(None, "700")))

    def reversal_of(self, payout):
        return partial(self.do, "reverseRefund", payoutId=payout["id"], **WHY)

    async def share_or_reverse(self, payout):
        await self.share_or_undo(payout["amount"], self.reversal_of(payout))

    async def share_or_undo(self, amount, undo):
        """A refund is a fact if the twin can be given it too."""
        if not self.chores and self.chance(0.7):
            with self.may_be_refused():
                same = await self.pay_out(self.twin, amount)
                return self.shared_refunds.append((undo, self.reversal_of(same)))
        return self.later(undo)

    async def refund_in_batch(self):
        given = {"retailer": self.retailer, "payOn": self.today, "contractIds": [self.real]}
        if batch := (await self.do("startRefundBatch", "job { id }", **given))["totals"].get("batch"):
            await self.check_nothing_is_owed(self.real)
            await self.now_or_later(self.end_refund_batch, batch)

    async def end_refund_batch(self, batch):
        how = self.pick("paid", "paid", "failed", "cancelled")
        shown = await self.yakkan.query(
            "query($id: ID!) { refundBatch(id: $id) { outdatedCount } }", id=batch
        )
        if (await self.figures(self.real))[0] > 0:
            assert (await self.yakkan.get(f"/refunds/{batch}.txt")).status_code == 409
        if how == "cancelled" or shown["outdatedCount"]:
            return await self.do("cancelRefundBatch", refundBatchId=batch, **WHY)
        await self.do(
            "confirmRefundBatch", refundBatchId=batch, failedContractIds=[self.real] * (how == "failed")
        )
        if how == "paid":
            await self.share_or_reverse((await self.read("payouts", "id amount"))[-1])
        return None

    # Forgiving

    async def give_up(self, contract, mutation, amount):
        owed = (await self.figures(contract))[0]
        made = await self.do(
            mutation, "payment { id }", contractId=contract, amount=amount, reason="回収不能"
        )
        return made["id"], int(amount or owed)

    async def forgive_wrongly(self):
        made, most = await self.give_up(self.real, self.pick("writeOff", "waiveDebt"), self.pick(None, "500"))
        self.decided += most
        self.later(self.undo_forgiving, made, most)

    async def undo_forgiving(self, made, most):
        await self.do("reversePayment", paymentId=made, **WHY)
        self.decided -= most

    async def forgive(self):
        """The twin is forgiven nothing, so it owes that much more."""
        _, most = await self.give_up(self.real, self.pick("writeOff", "waiveDebt"), self.pick(None, "500"))
        self.decided += most

    async def forgive_both(self):
        """For when they stand alike."""
        decision = self.pick("writeOff", "waiveDebt"), self.pick(None, "500")
        await self.give_up(self.twin, *decision)
        self.decided += (await self.give_up(self.real, *decision))[1]

    async def waive_charge(self):
        waiting = await self.read("waitingCharges", "id line { kind }")
        if found := [one for one in waiting if one["line"]["kind"] in ("LATE_INTEREST", "ADJUSTMENT")]:
            wanted = "contract { waivedCharges { id } }"
            made = await self.do("waiveCharge", wanted, chargeId=self.pick(*found)["id"], reason="おわび")
            self.later(self.restore_charges, self.real, made["waivedCharges"][-1]["id"])

    async def restore_charges(self, contract, only=None):
        for waiver in await self.read("waivedCharges", "id restoredOn", contract):
            if only in (None, waiver["id"]) and not waiver["restoredOn"]:
                await self.do("restoreCharge", waiverId=waiver["id"], **WHY)

    # One-off charges and 違約金

    def some_charge(self):
        own = not self.world.asks_early or self.chance(0.5)
        amount = self.pick("3300", "22000")
        return {
            "kind": self.pick("CONSTRUCTION", "CONSTRUCTION", "DAMAGE"),
            "amount": amount,
            "ownInvoice": own,
        }

    async def add_charge(self, contract, **given):
        return (await self.do("addCharge", "charge { id }", contractId=contract, **given))["id"]

    async def charge(self):
        given = self.some_charge()
        made = {contract: await self.add_charge(contract, **given) for contract in (self.twin, self.real)}
        if self.retailer == "airwater" and given["kind"] == "CONSTRUCTION" and self.world.asks_early:
            self.later(self.settle_charge, made)

    async def settle_charge(self, made):
        final = {"kind": "CONSTRUCTION_SETTLEMENT", "amount": self.pick("0", "2200", "33000")}
        settled = await self.add_charge(self.real, settlesId=made[self.real], **final)
        if self.chance(0.5):
            await self.add_charge(self.twin, settlesId=made[self.twin], **final)
        else:
            self.later(self.do, "cancelCharge", chargeId=settled, **WHY)

    async def charge_wrongly(self):
        self.later(
            self.do, "cancelCharge", chargeId=await self.add_charge(self.real, **self.some_charge()), **WHY
        )

    async def assess_penalty(self):
        """It may rest on a bill that is wrong for now, but not on one that an ending cuts short."""
        if self.usage and not self.ending_is_wrong:
            month = str(Month.of(self.usage[min(self.usage)][0]))
            given = {"periods": [{"billMonth": month, "kwh": "700"}]}
            given = {"evadedWheelingCharge": "1500"} if self.retailer == "todock" else given
            for contract in (self.real, self.twin):
                assert not (await self.do("assessPenalty", "job { id }", contractId=contract, **given))[
                    "problems"
                ]

    # Usage

    async def record(self, contract, start, end, kwh):
        given = {"contractId": contract, "periodStart": start, "periodEnd": end, "kwh": str(kwh)}
        await self.do("recordUsage", **given)

    async def periods(self):
        found = await self.yakkan.contract(
            self.real, "meterPeriods(first: 30) { edges { node { id periodStart } } }"
        )
        return {one["periodStart"]: one["id"] for one in nodes(found["meterPeriods"])}

    async def record_rightly(self, start):
        for missing in sorted({*map(str, self.usage)} - {*await self.periods()}):
            if missing < str(start):
                raise Declined("an earlier period is missing")
        if self.ending_is_wrong:
            raise Declined("the ending comes first")
        await self.record(self.real, start, *self.usage[start])

    async def read_meter(self):
        """On each reading day."""
        start, end = self.next_start, one_month_after(self.next_start)
        self.next_start, last = end, self.ending and self.ending["on"] <= end
        if self.ending and self.ending["on"] <= start:
            with self.may_be_refused():  # only a contract whose ending is not known takes it
                await self.record(self.real, start, end, self.pick(*KWH))
            return
        if last and self.chance(0.2):
            self.excluded = {"billMonth": str(Month.of(end)), "reason": "検針不能"}
            await self.do("excludeReading", contractId=self.twin, **self.excluded)
            self.later(self.exclude_rightly)
            return
        self.usage[start] = (self.pick(end, self.ending["on"]) if last else end, self.pick(*KWH))
        await self.record(self.twin, start, *self.usage[start])
        await self.misread(start, end)

    async def misread(self, start, end):
        how = self.pick("right", "wrong", *("late", "excluded") * self.world.asks_early, "right", "wrong")
        if self.retailer == "haluene" and self.world.asks_early and self.chance(0.4):
            how = "estimated"
        with self.may_be_refused():
            if self.estimated:
                given = {"periodStart": self.estimated, "periodEnd": end, "kwh": str(self.pick(*KWH) * 2)}
                self.estimated = None
                await self.do("settleEstimates", contractId=self.real, **given)
            elif how == "right" and not self.ending_is_wrong:
                return await self.record_rightly(start)
            elif how == "excluded":
                month = {"contractId": self.real, "billMonth": str(Month.of(end))}
                await self.do("excludeReading", reason="検針不能", **month)
                if self.chance(0.5):
                    await self.do("includeReading", **month)
            elif how == "estimated":
                await self.do("estimateUsage", contractId=self.real, periodStart=start, periodEnd=end)
                self.estimated = start
            elif how != "late":
                await self.record(self.real, start, end, self.pick(*KWH))
        return self.later(self.record_rightly, start)

    async def exclude_rightly(self):
        if self.ending_is_wrong:
            raise Declined("the ending comes first")
        await self.remove_from(max((end for end, _ in self.usage.values()), default=self.world.first_day))
        await self.do("excludeReading", contractId=self.real, **self.excluded)

    async def correct_wrongly(self):
        if self.usage:
            start = self.pick(*self.usage)
            await self.record(self.real, start, self.usage[start][0], self.pick(*KWH))
            self.later(self.record_rightly, start)

    async def remove_wrongly(self):
        periods = await self.periods()
        if self.usage and str(start := max(self.usage)) in periods:
            await self.do("removeUsage", meterPeriodId=periods[str(start)], **WHY)
            self.later(self.record_rightly, start)

    async def remove_from(self, day):
        for start, period in sorted((await self.periods()).items(), reverse=True):
            if start >= str(day):
                await self.do("removeUsage", meterPeriodId=period, **WHY)

    # Changes, facts and endings

    async def change_to(self, contract, **given):
        made = await self.do(
            "changeContract", "contract { changes { id } }", contractId=contract, **given, **OVERRIDE
        )
        return made["changes"][-1]["id"]

    async def change(self):
        """One at a time, since each rests on the one before."""
        if self.change_is_wrong or self.ending:
            return
        given = {
            "on": self.today + timedelta(self.pick(0, 5, 20)),
            "capacity": self.pick("30", "40", "50", "60"),
        }
        if self.chance(0.5):
            await self.change_to(self.twin, **given)
            chore = partial(self.change_to, self.real, noticeOn=self.today, **given)
        else:
            given["on"] -= timedelta(self.pick(0, 40))
            chore = partial(self.do, "withdrawChange", changeId=await self.change_to(self.real, **given))
        self.change_is_wrong = True
        self.later(self.change_rightly, chore)

    async def change_rightly(self, chore):
        await chore()
        self.change_is_wrong = False

    async def state_fact(self):
        fact = self.pick(
            {"kind": "PAPER_BILL"}, {"kind": "LEVY_RELIEF", "reduction": "0.8"}, {"kind": "SUSPENSION"}
        )
        first = self.today - timedelta(self.pick(0, 35))
        fact = {**fact, "firstDay": first, "endDay": first + timedelta(self.pick(9, 60))}
        made = await self.do("recordFact", "fact { id }", contractId=self.real, **fact)
        if first == self.today and self.chance(0.5):
            with self.may_be_refused():
                return await self.do("recordFact", contractId=self.twin, **fact)
        return self.later(self.do, "withdrawFact", factId=made["id"])

    def some_ending(self, first, last):
        day = self.today + timedelta(self.random.randint(first, last))
        return {"on": day, "reason": self.pick("SWITCH", "SWITCH", "NOT_AT_FAULT", "BREACH")}

    async def end(self):
        if self.ending:
            return
        ending = self.some_ending(16, 40)
        await self.do("terminateContract", contractId=self.twin, **ending, **OVERRIDE)
        self.ending, self.notice_on = ending, self.today
        if ending["reason"] == "BREACH":  # its notice cannot be given afterwards
            await self.end_rightly()
        elif not self.ending_is_wrong:
            self.ending_is_wrong = True
            await self.now_or_later(self.end_rightly)

    async def end_wrongly(self):
        if self.ending_is_wrong or (self.ending and self.ending["reason"] == "BREACH"):
            return
        ending = self.some_ending(-25, 25)
        await self.do(
            "correctTermination" if self.ending else "terminateContract",
            contractId=self.real,
            **ending,
            **OVERRIDE,
        )
        self.ending_is_wrong = True
        self.later(self.end_rightly)
        if (start := self.next_start) < ending["on"] <= self.today and not self.excluded:
            await self.record(self.real, start, ending["on"], self.pick(*KWH))

    async def end_rightly(self):
        entered = await self.yakkan.contract(self.real, "supplyEnd endReason")
        given = {"contractId": self.real, **OVERRIDE}
        await self.remove_from(min(self.next_start, self.ending["on"]) if self.ending else self.next_start)
        if self.ending and tuple(entered.values()) != (str(self.ending["on"]), self.ending["reason"]):
            mutation = "correctTermination" if entered["supplyEnd"] else "terminateContract"
            await self.do(mutation, noticeOn=self.notice_on, **self.ending, **given)
        elif entered["supplyEnd"] and not self.ending:
            await self.do("withdrawTermination", **given)
        self.ending_is_wrong = False


class Declined(Exception):
    """A refusal that a clerk would read, and try again after."""
