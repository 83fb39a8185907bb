"""Whatever happens to a contract, it owes what its twin owes. `make lives` tries many more lives."""

import os
from collections import Counter
from datetime import date
from functools import partial
from typing import NamedTuple

import pytest

from db.billing.penalties import assessed
from tests.receivables.lives import Life
from tests.receivables.worlds import FIRST_DAY, World
from tests.support.client import nodes, sums
from tests.support.stripe import FakeStripe

FIRST_SEED = int(os.environ.get("FIRST_SEED", "0"))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("SEEDS", "1")))
LIVES = int(os.environ.get("LIVES", "5"))
FEW_LIVES = max(2, LIVES // 2)
ROUNDS = int(os.environ.get("ROUNDS", "1"))
PLANS = (
    "todock/basic-b-standard",
    "haluene/business-h-b",
    "airwater/example-b",
    "shirokuma/b-tokyo",
    "cocrea/b-tokyo",
)
MONEY = {
    "pay": 2,
    "pay_wrongly": 2,
    "pay_at_store": 4,
    "pay_into_bank": 2,
    "pay_by_table": 2,
    "arrange": 4,
    "transfer": 1,
    "match_wrongly": 1,
    "deposit": 3,
    "deposit_wrongly": 1,
    "refund": 2,
    "refund_in_batch": 2,
    "forgive_wrongly": 2,
    "waive_charge": 2,
    "charge": 3,
    "charge_wrongly": 2,
}
CORRECTIONS = MONEY | {
    "correct_wrongly": 3,
    "correct_after_slip": 4,
    "dispute": 1,
    "refund_to_card": 2,
    "change": 2,
    "state_fact": 1,
    "forgive": 2,
}
EVERYTHING = CORRECTIONS | {"remove_wrongly": 2, "end": 1, "end_wrongly": 3, "assess_penalty": 3}
ACCOUNT = """balance depositBalance refundDue statement { closing } waitingCharges { line { kind amount } }
    invoices(first: 100) { edges { node { kind total billMonth lines { kind amount } } } }"""


@pytest.fixture
async def new_world(start, seed):
    stripe = FakeStripe()
    async with stripe.serving() as settings:
        yield partial(World, await start(str(FIRST_DAY), **settings), stripe, seed)


class Standing(NamedTuple):
    balance: int
    deposit: int
    refund_due: int
    waiting: int
    charged: int
    """All that is invoiced or waits, but for interest."""
    interest: int
    written_off: int
    waived: int
    paid_in: int
    """Less refunds."""


def charged_by_kind(shown):
    """What is invoiced or waits."""
    invoiced = (line for invoice in nodes(shown["invoices"]) for line in invoice["lines"])
    return sums({"lines": [*invoiced, *(one["line"] for one in shown["waitingCharges"])]})


async def standing(yakkan, contract):
    """As the API shows it, which must be as the ledger has it."""
    shown, ledger = await yakkan.contract(contract, ACCOUNT), Counter()
    sql = "SELECT debit, credit, amount FROM ledger WHERE contract_id = $1"
    for debit, credit, amount in await yakkan.sql(sql, int(contract.removeprefix("ct_"))):
        ledger[debit] += amount
        ledger[credit] -= amount
    figures = [int(shown[name]) for name in ("balance", "depositBalance", "refundDue")]
    assert figures == [ledger["RECEIVABLE"], -ledger["DEPOSITS"], -ledger["REFUNDS_DUE"]]
    assert figures[0] == int(shown["statement"]["closing"])

    invoices, waiting = nodes(shown["invoices"]), [one["line"] for one in shown["waitingCharges"]]
    invoiced, waits = sum(int(one["total"]) for one in invoices), sum(int(one["amount"]) for one in waiting)
    interest = int(charged_by_kind(shown).get("LATE_INTEREST", 0))
    forgiven, paid_in = (ledger["BAD_DEBTS"], ledger["WAIVERS"]), ledger["BANK"] + ledger["SUSPENSE"]
    assert figures[0] - figures[1] - figures[2] == invoiced - sum(forgiven) - paid_in
    return Standing(*figures, waits, invoiced + waits - interest, interest, *forgiven, paid_in)


async def standings(life):
    return [await standing(life.yakkan, contract) for contract in (life.real, life.twin)]


async def check_forgiving(life):
    """Nothing that was forgiven, or never charged, becomes the customer's money."""
    now = await standing(life.yakkan, life.real)
    assert min(now.written_off, now.waived, now.interest) >= 0, now
    assert now.written_off + now.waived <= life.decided, now
    assert now.deposit + now.refund_due - now.balance - now.waiting <= max(0, now.paid_in), now
    assert not (now.written_off and now.balance < 0), now


async def check_equal(life):
    """Credit that was once set aside stays `refundDue` if its refund is not paid."""
    if await life.deposit_may_have_waited():
        await check_equal_but_for_interest(life)
        return
    real, twin = (x._replace(balance=x.balance - x.refund_due, refund_due=0) for x in await standings(life))
    assert real == twin, f"{real}\n{twin}"
    life.world.done["compared with all interest"] += 1


async def before_rounding(yakkan, contract):
    """A corrected instalment goes on a later bill, and each bill is cut to the yen on its own."""
    rows = f"instalments WHERE taken_by IS NULL AND contract_id = {contract.removeprefix('ct_')}"
    ((to_come,),) = await yakkan.sql(f"SELECT coalesce(sum(amount), 0) FROM {rows}")
    return to_come + sum(charged_by_kind(await yakkan.contract(contract, ACCOUNT)).values())


async def more_in_waived_penalty(life):
    """A 違約金 that is waived in full no longer follows its bills, as the twin's does."""
    async with life.yakkan.runtime.database.connection() as conn:
        found = await assessed(conn, [int(life.real.removeprefix("ct_"))])
    if not any(one.waived for own in found.values() for one in own):
        return 0
    real, twin = [charged_by_kind(await life.yakkan.contract(x, ACCOUNT)) for x in (life.real, life.twin)]
    return real["PENALTY"] - twin["PENALTY"]


async def check_equal_but_for_interest(life):
    real, twin = await standings(life)
    assert real.paid_in == twin.paid_in, f"{real}\n{twin}"
    if life.retailer == "shirokuma":
        assert await before_rounding(life.yakkan, life.real) == await before_rounding(life.yakkan, life.twin)
    else:
        assert real.charged - twin.charged == await more_in_waived_penalty(life), f"{real}\n{twin}"
    life.world.done["compared but for interest"] += 1


async def check_prices_came_back(life):
    """The twin was repriced too, so it is held to its first bills, which were all at the true prices."""
    shown = await life.yakkan.contract(life.twin, ACCOUNT)
    invoices, levies = nodes(shown["invoices"]), {}
    for bill in (one for one in invoices if one["kind"] == "BILL"):
        levies.setdefault(bill["billMonth"], sums(bill).get("LEVY", 0))
    charged = charged_by_kind(shown)
    assert charged.get("LEVY", 0) + charged.get("ADJUSTMENT", 0) == sum(levies.values())


async def pay_off(life):
    """Both pay the same sum, which is more than either owes."""
    for contract in (life.real, life.twin):
        await life.pay_in(contract, 900_000, life.today)


async def check_interest_is_no_more(life):
    real, twin = await standings(life)
    if life.debited_alike and not await life.deposit_may_have_waited():
        assert real.interest <= twin.interest + len(life.usage), f"{real}\n{twin}"  # a yen of rounding a bill
        life.world.done["compared for no more interest"] += 1


async def check_at_rest(life):
    for contract in (life.real, life.twin):
        await life.pay_out(contract)
        now = await standing(life.yakkan, contract)
        assert (now.balance, now.deposit, now.refund_due, now.waiting, now.written_off) == (0,) * 5, now
        sql = """SELECT closed_on IS NOT NULL, (SELECT count(*) FROM billing_queue WHERE contract_id = $1)
            FROM contracts WHERE id = $1"""
        assert tuple((await life.yakkan.sql(sql, int(contract.removeprefix("ct_"))))[0]) == (True, 0)


async def put_everything_right(world):
    if world.wrong_prices:
        await world.run_bills()
        await world.restore_prices()
    await world.each(Life.put_everything_right)
    await world.run_bills()
    await world.check_books()


async def play(world, weights):
    """A few weeks of slips."""
    for _ in range(3):
        await world.take_steps(weights, 3)
        await world.run_bills()
        await world.each(check_forgiving)
        await world.check_books()
        if world.asks_early and world.random.random() < 0.4:
            await world.reprice(world.random.choice(("1.49", "8.49")), "REISSUE", "CARRY", "WAIVE")
        await world.debit()
        await world.charge_cards()
        await world.pass_days(2, 24)


@pytest.mark.parametrize("seed", SEEDS)
async def test_slips_in_money_leave_no_trace_even_in_the_interest(new_world):
    """Every bill goes out on one day, so no reissue has a later due date and no interest is billed."""
    world = new_world(bills_first=True)
    await world.populate(PLANS[:2], FEW_LIVES)
    await world.move_to(date(2024, 7, 8))
    for _ in range(3):
        await world.read_meters()
    await world.run_bills()
    await put_everything_right(world)
    await world.pass_days(10, 30)

    for _ in range(ROUNDS):
        await play(world, MONEY)
        await put_everything_right(world)
        await world.pass_days(8, 10)  # a reopened invoice is reminded before the deposit pays it
        await world.each(check_equal)
        await world.take_steps({"forgive_both": 1, "rest": 1}, 1)
    await world.each(pay_off)
    await world.each(check_equal)
    world.report()


@pytest.mark.parametrize("seed", SEEDS)
async def test_corrected_bills_bear_no_more_interest_than_right_ones(new_world):
    world = new_world()
    await world.populate(PLANS[:2], FEW_LIVES)
    await world.pass_days(40, 60)

    for _ in range(ROUNDS):
        await play(world, CORRECTIONS)
        await world.answer_debits()
        await put_everything_right(world)
    await world.pass_days(8, 10)
    await put_everything_right(world)  # a meter may have been misread meanwhile

    for step in (pay_off, check_equal_but_for_interest, check_interest_is_no_more):
        await world.each(step)
    world.report()


@pytest.mark.parametrize("seed", SEEDS)
async def test_a_contract_is_charged_as_its_twin_is_and_comes_to_rest(new_world):
    world = new_world(asks_early=True)
    await world.populate(PLANS, LIVES)
    await world.pass_days(30, 40)

    for _ in range(ROUNDS):
        await play(world, EVERYTHING)
        await put_everything_right(world)
        await world.each(check_equal_but_for_interest)
    await world.take_steps({"end": 1}, 1)
    await world.pass_days(20, 70)
    await play(world, EVERYTHING)
    await world.pass_days(50, 50)
    await world.answer_debits()
    await put_everything_right(world)
    await world.pass_days(1, 1)  # the daily job closes an account whose last reading is excluded
    await world.each(pay_off)

    for check in (check_equal_but_for_interest, check_prices_came_back, check_at_rest):
        await world.each(check)
    await world.check_books()
    world.report()
