"""Air Water's December bill is 9,491 yen, of which 862 is tax."""

from datetime import date

from domain.accounting.tax_categories import Applied, Composition, Forgiving, forgiven_parts
from domain.receivables.ledger import Movement
from tests.support.client import nodes
from tests.support.journeys import DECEMBER

DAY = date(2025, 1, 6)


async def own_charge(yakkan, contract, tax_class, amount, **more):
    kind = {"code": f"{tax_class}-{amount}".lower().replace("_", "-"), "label": "見本", "taxClass": tax_class}
    await yakkan.mutate("setChargeType", retailer="airwater", isCredit=amount < 0, **kind)
    given = {"kind": "OWN", "typeCode": kind["code"], "amount": str(abs(amount)), "ownInvoice": False} | more
    return (await yakkan.mutate("addCharge", "charge { id }", contractId=contract, **given))["id"]


async def mixed_bill(yakkan):
    """A contract that owes 10,000 yen: the bill, 109 yen that is exempt and 400 outside the tax."""
    contract = await yakkan.sign_up()
    await own_charge(yakkan, contract, "EXEMPT", 109)
    await own_charge(yakkan, contract, "OUT_OF_SCOPE", 400)
    await yakkan.bill(contract, *DECEMBER, 230)
    return contract


async def totals(yakkan, month):
    found = await yakkan.query(f'{{ taxTotals(month: "{month}") {{ account category amount tax }} }}')
    return [(one["account"], one["category"], int(one["amount"]), int(one["tax"])) for one in found]


async def test_income_waivers_write_offs_and_recoveries_are_split_as_their_invoices_are(yakkan):
    contract = await mixed_bill(yakkan)
    about = {"contractId": contract, "reason": "見本"}
    await yakkan.mutate("waiveDebt", amount="2000", **about)
    await yakkan.mutate("writeOff", **about)
    december = [
        ("SALES", "SALE", 9_491, 862),
        ("UNTAXED_INCOME", "EXEMPT", 109, 0),
        ("UNTAXED_INCOME", "OUT_OF_SCOPE", 400, 0),
        ("BAD_DEBTS", "BAD_DEBT", -7_593, -690),  # 8,000 less 8,000 x 509 / 10,000
        ("BAD_DEBTS", "NONE", -407, 0),
        ("WAIVERS", "SALES_RETURN", -1_899, -172),
        ("WAIVERS", "EXEMPT", -21, 0),
        ("WAIVERS", "OUT_OF_SCOPE", -80, 0),
    ]
    assert await totals(yakkan, "2024-12") == december

    await yakkan.advance("2025-01-06")
    payment = await yakkan.pay(contract, 8_000)
    assert await totals(yakkan, "2025-01") == [
        ("BAD_DEBTS", "BAD_DEBT_RECOVERED", 7_593, 690),
        ("BAD_DEBTS", "NONE", 407, 0),
    ]
    await yakkan.mutate("reversePayment", paymentId=payment, reason="見本")
    assert (await totals(yakkan, "2025-01"), await totals(yakkan, "2024-12")) == ([], december)
    listed = await yakkan.contract(contract, "postings { edges { node { amount taxParts { amount } } } }")
    for posting in nodes(listed["postings"]):
        assert sum(int(part["amount"]) for part in posting["taxParts"]) == int(posting["amount"])


def test_a_reversal_takes_back_the_tax_that_was_posted_even_if_the_invoice_was_reissued():
    invoices = {1: Composition(1_100, 0, 0, 10), 2: Composition(1_100, 550, 550, 10)}
    moves = [Applied(key, DAY, yen) for key, yen in ((1, 1_100), (1, -1_100), (2, 1_100), (2, -1_100))]
    postings = [Forgiving(n, Movement.WAIVER, DAY, yen, False) for n, yen in enumerate((1_100, -1_100))]
    whole = [("SALES_RETURN", 1_100, 10, 100)]
    assert dict(forgiven_parts(postings, moves, invoices)) == {0: whole, 1: whole}


def test_the_tax_in_a_balance_from_another_system_is_not_guessed():
    posting, brought_in = Forgiving(1, Movement.WRITE_OFF, DAY, 500, False), Composition(500, 500, 0, None)
    assert dict(forgiven_parts([posting], [Applied(1, DAY, 500)], {1: brought_in})) == {
        1: [("UNDETERMINED", 500, None, 0)]
    }
