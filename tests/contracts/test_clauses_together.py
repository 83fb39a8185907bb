"""Where the rarer clauses meet one another."""

from decimal import Decimal

from domain.billing.issuers import SAMPLE_REGISTRATION
from tests.billing.test_one_off_charges import TODOCK, cancel, charge
from tests.contracts.test_facts import fact, of
from tests.metering.test_readings import enter, run
from tests.support.client import sums
from tests.support.journeys import (
    DECEMBER,
    HALUENE,
    JANUARY,
    haluene_customer,
    listed,
    preview,
    refusal,
    waiting,
)


async def customer(yakkan, name):
    return (await yakkan.mutate("createCustomer", "customer { id }", name=name))["id"]


async def test_an_invoice_reissued_without_a_charge_goes_to_the_successor(yakkan):
    contract = await haluene_customer(yakkan)
    damage = await charge(yakkan, contract, "DAMAGE", 5000)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.mutate(
        "transferContract", contractId=contract, customerId=await customer(yakkan, "見本 二郎")
    )
    await cancel(yakkan, damage)

    sql = "SELECT total, name FROM invoices i JOIN customer_details d ON d.id = i.recipient_id ORDER BY i.id"
    assert [tuple(row) for row in await yakkan.sql(sql)] == [
        (13956, "見本 太郎"),
        (-13956, "見本 太郎"),
        (8956, "見本 二郎"),
    ]


async def test_a_waived_charge_is_cancelled_so_that_no_settlement_gives_it_back(yakkan):
    contract = await yakkan.sign_up()
    work = await charge(yakkan, contract, "CONSTRUCTION", 110_000, ownInvoice=False)
    (waits,) = (await yakkan.contract(contract, "waitingCharges { id }"))["waitingCharges"]
    await yakkan.mutate("waiveCharge", chargeId=waits["id"], reason="当社負担")

    settlement = charge(yakkan, contract, "CONSTRUCTION_SETTLEMENT", 99_000, settlesId=work["id"])
    assert (await refusal(settlement)).cause == "nothing_to_settle"
    assert await listed(yakkan, contract, "oneOffCharges", "cancelReason") == [("当社負担",)]
    assert await waiting(yakkan, contract) == []


async def test_a_successor_must_pay_in_a_way_that_the_creditor_takes(yakkan):
    contract = await yakkan.sign_up(**TODOCK, paymentMethod="CARD")
    issuer = {"name": "見本電力", "registrationNumber": SAMPLE_REGISTRATION, "creditor": "見本債権"}
    await yakkan.mutate("setIssuer", retailer="todock", **issuer)
    given = {"contractId": contract, "customerId": await customer(yakkan, "見本 二郎")}

    assert (await refusal(yakkan.mutate("transferContract", **given))).cause == "method_not_taken"
    made = await yakkan.mutate(
        "transferContract", "contract { paymentMethod }", **given, paymentMethod="CARD"
    )
    assert made == {"paymentMethod": "CARD"}


async def test_a_preview_tells_a_partner_nothing_of_arrears_elsewhere_or_of_concerns(yakkan):
    shared = await customer(yakkan, "見本 太郎")
    own = await yakkan.sign_up(HALUENE, customerId=shared, partner="見本商事")
    await yakkan.bill(await haluene_customer(yakkan, customerId=shared), *DECEMBER, 300)
    await yakkan.advance("2025-04-01")
    partner, viewer = await yakkan.acting_as("PARTNER", partner="見本商事"), await yakkan.acting_as("VIEWER")
    asked = {"contractId": own, "on": "2025-05-01"}

    for reason in ("NON_PAYMENT", "UNSUITABLE_CAPACITY"):
        assert (await refusal(preview(partner, "termination", **asked, reason=reason))).code == "FORBIDDEN"
    assert (await preview(partner, "termination", **asked, reason="SWITCH"))["total"] == "9800"
    assert (await preview(viewer, "termination", **asked, reason="NON_PAYMENT"))[
        "effectiveOn"
    ] == "2025-05-01"


async def test_a_suspension_runs_into_an_ending_a_split_period_and_a_surcharge(yakkan):
    async def last_bill(contract, *, suspended):
        if suspended:
            await fact(yakkan, contract, "SUSPENSION", "2024-11-18")
        await yakkan.mutate(
            "terminateContract", contractId=contract, on="2024-11-28", reason="CUSTOMER_REQUEST"
        )
        return await yakkan.bill(contract, *DECEMBER, 100)

    assert of(await last_bill(await haluene_customer(yakkan), suspended=True), "BASIC") == [
        "291.60",
        "145.80",
    ]

    bills = []
    for suspended in (False, True):
        contract = await yakkan.sign_up()
        await yakkan.mutate("changeContract", contractId=contract, on="2024-11-22", capacity="40")
        bills.append(sums(await last_bill(contract, suspended=suspended)))
    assert bills[0] == bills[1]
    assert bills[0]["SURCHARGE"] > 0


async def test_an_estimated_last_bill_is_settled_on_an_invoice_of_its_own(yakkan):
    contract, twin = await haluene_customer(yakkan), await haluene_customer(yakkan)
    for each in (contract, twin):
        await yakkan.bill(each, *DECEMBER, 300)
        await yakkan.mutate("terminateContract", contractId=each, on="2024-12-18", reason="NOT_AT_FAULT")
    await enter(yakkan, "estimateUsage", contract, JANUARY)
    await yakkan.bill(twin, *JANUARY, 90)
    for kwh in (120, 90):
        await yakkan.record(contract, *JANUARY, kwh)

    invoices = await run(yakkan, "2025-01", contract)
    assert [(one["kind"], Decimal(one["total"]) > 0) for one in invoices[1:]] == [
        ("BILL", True),
        ("CHARGES", False),
        ("CHARGES", False),
    ]
    assert await yakkan.contract(contract) == await yakkan.contract(twin)
