"""Air Water's December bill is 9,491 yen."""

import asyncpg
import pytest

from tests.accounting.test_tax_categories import own_charge, totals
from tests.billing.pdf_text import missing, needs_poppler
from tests.receivables.soundness import faults, tamper
from tests.support.client import nodes
from tests.support.journeys import DECEMBER, refusal


async def issued(reader):
    found = await reader.query("{ returnInvoices { edges { node { number total tax replaced } } } }")
    return [(x["number"][-9:], int(x["total"]), int(x["tax"]), x["replaced"]) for x in reversed(nodes(found))]


async def pdf(reader, number):
    return await reader.get(f"/return-invoices/ret_{number}.pdf")


@needs_poppler
async def test_a_waiver_from_10000_yen_gets_one_and_each_change_replaces_it(yakkan):
    contract = await yakkan.sign_up()
    await own_charge(yakkan, contract, "TAXABLE", 1_713)
    await yakkan.bill(contract, *DECEMBER, 230)

    async def waive(amount):
        given = {"contractId": contract, "amount": str(amount), "reason": "見本"}
        return (await yakkan.mutate("waiveDebt", "payment { id }", **given))["id"]

    await yakkan.mutate("reversePayment", paymentId=await waive(9_999), reason="見本")
    assert await issued(yakkan) == []
    waiver = await waive(11_204)
    assert await issued(yakkan) == [("R00000001", 11_204, 1_018, False)]
    assert ("WAIVERS", "SALES_RETURN", -11_204, -1_018) in await totals(yakkan, "2024-12")
    first = (await pdf(yakkan, 1)).content
    assert (await refusal(yakkan.mutate("issueReturnInvoice", paymentId=waiver))).cause == "nothing_to_report"

    await yakkan.mutate("cancelCharge", chargeId="one_1", reason="見本")
    await yakkan.mutate("reversePayment", paymentId=waiver, reason="見本")
    await yakkan.mutate("issueReturnInvoice", paymentId=await waive(1_100))
    assert await issued(yakkan) == [
        ("R00000001", 11_204, 1_018, True),
        ("R00000002", 9_491, 862, True),
        ("R00000003", 0, 0, False),
        ("R00000004", 1_100, 100, False),
    ]
    assert ((await pdf(yakkan, 1)).content, await faults(yakkan)) == (first, set())
    with pytest.raises(asyncpg.RestrictViolationError):
        await yakkan.sql("UPDATE return_invoices SET tax = 0")

    owner = (await yakkan.contract(contract, "customer { id }"))["customer"]["id"]
    heir = (await yakkan.mutate("createCustomer", "customer { id }", name="見本 花子"))["id"]
    readers = [await yakkan.acting_as("CUSTOMER", customerId=one) for one in (owner, heir)]
    assert [(await pdf(one, 1)).status_code for one in readers] == [200, 404]
    await yakkan.sql("UPDATE contracts SET customer_id = $1", int(heir.removeprefix("cu_")))
    assert ((await pdf(readers[1], 1)).status_code, await issued(readers[1])) == (404, [])
    assert not missing(
        first,
        "適格返還請求書",
        "登録番号",
        "2024年11月8日",
        "2024年12月7日",
        "10%対象",
        "11,204円",
        "1,018円",
    )


async def test_a_credit_of_10000_yen_gets_one_unless_a_bill_nets_it(yakkan):
    contract = await yakkan.sign_up()
    await own_charge(yakkan, contract, "TAXABLE", -10_000)
    assert int((await yakkan.bill(contract, *DECEMBER, 400))["total"]) > 0
    await own_charge(yakkan, contract, "OUT_OF_SCOPE", -10_000, ownInvoice=True)
    assert await issued(yakkan) == []

    credit = await own_charge(yakkan, contract, "TAXABLE", -10_000, ownInvoice=True)
    await yakkan.mutate("cancelCharge", chargeId=credit, reason="見本")

    assert await issued(yakkan) == [("R00000001", 10_000, 909, True), ("R00000002", 0, 0, False)]
    assert await faults(yakkan) == set()
    await tamper(yakkan, "UPDATE return_invoices SET taxable = 11, tax = 1 WHERE id = 2")
    assert await faults(yakkan) == {("ret_2", "return_invoice")}
