"""Pass-through costs, and the collection clauses."""

from datetime import date, timedelta

from tests.billing.pdf_text import missing, needs_poppler
from tests.support.journeys import DECEMBER, HALUENE, JANUARY, haluene_customer, refusal, waiting

TODOCK = {"plan": "todock/basic-b-standard", "qualifications": ["coop-member"]}
CHARGE = "charge { id line { amount clause explanation } invoice { id total tax dueOn } }"


async def charge(yakkan, contract, kind, amount, **more):
    return await yakkan.mutate(
        "addCharge", CHARGE, contractId=contract, kind=kind, amount=str(amount), **more
    )


async def cancel(yakkan, made):
    await yakkan.mutate("cancelCharge", chargeId=made["id"], reason="入力誤り")


async def pay_late(yakkan, contract, invoice, days):
    await yakkan.advance(max(date.fromisoformat(invoice["dueOn"]) + timedelta(days), await yakkan.today()))
    await yakkan.pay(contract, invoice["total"], date.fromisoformat(invoice["dueOn"]) + timedelta(days))


async def summary(yakkan, contract):
    return [(i["kind"], i["status"], int(i["total"])) for i in await yakkan.invoices(contract)]


async def test_each_cost_has_its_clause_its_tax_and_its_interest(yakkan):
    cases = [
        ({"plan": HALUENE}, "CONSTRUCTION", "55", "10000", 821),
        ({"plan": HALUENE}, "DAMAGE", "38", "0", 0),
        (TODOCK, "CONSTRUCTION", "第22条", "10000", 1200),
        (TODOCK, "DAMAGE", "第23条2", "0", 1320),
        ({}, "CONSTRUCTION", "38(1)", "10000", 0),
    ]
    contracts = [await yakkan.sign_up(**plan) for plan, *_ in cases]
    made = [
        await charge(yakkan, c, case[1], 110_000, ownInvoice=True)
        for c, case in zip(contracts, cases, strict=True)
    ]
    for contract, one, (_, _, clause, tax, interest) in zip(contracts, made, cases, strict=True):
        await pay_late(yakkan, contract, one["invoice"], 30)
        assert (one["line"]["clause"], one["invoice"]["tax"]) == (clause, tax)
        assert await waiting(yakkan, contract) == [("LATE_INTEREST", interest)] * bool(interest)

    await cancel(yakkan, made[0])
    assert await summary(yakkan, contracts[0]) == [
        ("CHARGES", "CANCELLED", 110_000),
        ("CREDIT_NOTE", "SETTLED", -110_000),
    ]
    assert await waiting(yakkan, contracts[0]) == []
    assert (await yakkan.contract(contracts[0]))["balance"] == "-110000"
    assert (await refusal(cancel(yakkan, made[0]))).cause == "already_cancelled"
    for invoice in await yakkan.invoices(contracts[0]):
        assert (await yakkan.get(f"/invoices/{invoice['id']}.pdf")).content.startswith(b"%PDF")


async def test_a_preview_changes_nothing_and_bad_input_is_refused(yakkan):
    contract, cocrea = await yakkan.sign_up(), await yakkan.sign_up("cocrea/b-tokyo")
    given = {"contractId": contract, "kind": "DAMAGE", "amount": "30000", "replacementWork": "12000"}
    wanted = "line { amount } taxClass tax ownInvoice"
    seen = await yakkan.query(
        f"query($i: AddChargeInput!) {{ chargePreview(input: $i) {{ {wanted} }} }}", i=given
    )
    assert seen == {"line": {"amount": "42000"}, "taxClass": "OUT_OF_SCOPE", "tax": "0", "ownInvoice": False}

    for cause, attempt in {
        "no_such_charge": charge(yakkan, cocrea, "DAMAGE", 1),
        "bad_amount": charge(yakkan, contract, "DAMAGE", "-5"),
        "not_for_kind": charge(yakkan, contract, "CONSTRUCTION", 1, replacementWork="1"),
        "bad_due_date": charge(yakkan, contract, "CONSTRUCTION", 1, dueOn="2024-01-01"),
        "nothing_to_settle": charge(yakkan, contract, "CONSTRUCTION_SETTLEMENT", 1),
        "after_supply_began": charge(yakkan, contract, "WITHDRAWN_APPLICATION", 1),
    }.items():
        assert (await refusal(attempt)).cause == cause
    assert (await waiting(yakkan, contract), await yakkan.invoices(contract)) == ([], [])
    partner = await yakkan.acting_as("PARTNER", partner="見本")
    assert (await refusal(charge(partner, contract, "DAMAGE", 1))).code == "FORBIDDEN"


async def test_airwater_collects_beforehand_settles_afterwards_and_charges_for_a_withdrawal(yakkan):
    contract = await yakkan.sign_up(supplyStart="2025-04-08")
    work = await charge(yakkan, contract, "CONSTRUCTION", 110_000, dueOn="2025-03-03")
    assert work["invoice"]["dueOn"] == "2025-03-03"
    await yakkan.pay(contract, 110_000)
    settling = {"settlesId": work["id"], "ownInvoice": True}

    less = await charge(yakkan, contract, "CONSTRUCTION_SETTLEMENT", 99_000, **settling)
    assert (less["invoice"]["total"], less["invoice"]["tax"]) == ("-11000", "-1000")
    assert (await yakkan.contract(contract))["balance"] == "-11000"
    again = charge(yakkan, contract, "CONSTRUCTION_SETTLEMENT", 99_000, **settling)
    assert (await refusal(again)).cause == "no_difference"
    assert (await refusal(cancel(yakkan, work))).cause == "settled_since"
    await cancel(yakkan, less)
    assert [invoice["unpaid"] for invoice in await yakkan.invoices(contract)] == ["0"] * 3
    assert (await yakkan.contract(contract))["balance"] == "0"

    costs = await charge(yakkan, contract, "WITHDRAWN_APPLICATION", 5500)
    assert (costs["line"]["clause"], costs["invoice"]["total"]) == ("38(5)", "5500")


async def test_a_charge_on_a_bill_is_struck_off_it_and_stays_off(start):
    yakkan = await start("2024-12-10")
    contract = await haluene_customer(yakkan)
    kept, wrong, early = [await charge(yakkan, contract, "CONSTRUCTION", 11_000) for _ in range(3)]
    await cancel(yakkan, early)
    bill = await yakkan.bill(contract, *DECEMBER, 300)
    assert int(bill["total"]) == 8956 + 22_000
    await pay_late(yakkan, contract, bill, 30)

    await cancel(yakkan, wrong)

    *_, note, new = await yakkan.invoices(contract)
    assert (note["total"], new["total"], new["dueOn"]) == ("-30956", "19956", bill["dueOn"])
    assert new["lines"][-1]["explanation"] == kept["line"]["explanation"]
    assert sum(amount for _, amount in await waiting(yakkan, contract)) == 17_190 * 30 // 3650
    assert (await yakkan.contract(contract))["balance"] == "-11000"
    corrected = await yakkan.bill(contract, *DECEMBER, 400)
    assert [line["amount"] for line in corrected["lines"] if line["kind"] == "CONSTRUCTION"] == ["11000"]


async def test_a_grid_settlement_needs_young_capacity_that_was_given_up(yakkan):
    async def ended(start="2024-11-08", reason="CUSTOMER_REQUEST", stays=False, **plan):
        contract = await yakkan.sign_up(supplyStart=start, **(plan or {"plan": HALUENE}))
        await yakkan.mutate(
            "terminateContract", contractId=contract, on="2025-06-08", reason=reason, equipmentStays=stays
        )
        return contract

    young, going_on = await ended(), await yakkan.sign_up(HALUENE, "60")
    for cause, contract, more in [
        ("nothing_given_up", going_on, {}),
        ("capacity_not_young", await ended("2024-06-08"), {}),
        ("capacity_not_young", young, {"equipmentUsedSince": "2020-04-01"}),
        ("settlement_free_reason", await ended(reason="NOT_AT_FAULT"), {}),
        ("settlement_free_reason", young, {"unavoidable": True}),
        ("equipment_stays", await ended(stays=True), {}),
    ]:
        refused = await refusal(charge(yakkan, contract, "GRID_SETTLEMENT", 3300, **more))
        assert (refused.cause, refused.clause) == (cause, "42")

    await yakkan.mutate("changeContract", contractId=going_on, on=JANUARY[1], capacity="30")
    for contract in (young, going_on, await ended(stays=True, **TODOCK)):
        await charge(yakkan, contract, "GRID_SETTLEMENT", 3300)
        assert await waiting(yakkan, contract) == [("GRID_SETTLEMENT", 3300)]


@needs_poppler
async def test_invoices_name_the_creditor_from_the_day_that_receivables_are_assigned(yakkan):
    contract = await yakkan.sign_up(**TODOCK)
    before = await charge(yakkan, contract, "CONSTRUCTION", 1100)
    issuer = {"retailer": "todock", "name": "見本電力", "registrationNumber": "T9234567890123"}
    await yakkan.mutate("setIssuer", **issuer, creditor="見本債権株式会社")
    after = await charge(yakkan, contract, "CONSTRUCTION", 1100, note="引込線の移設")

    old, new = [(await yakkan.get(f"/invoices/{c['invoice']['id']}.pdf")).content for c in (before, after)]
    assert missing(old, "見本債権株式会社", "工事費負担金") == ["見本債権株式会社"]
    assert not missing(new, "見本債権株式会社", "引込線の移設", "第22条")
