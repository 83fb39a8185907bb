"""Names one customer wherever the API takes text, and sees what is left of that after erasure."""

import asyncpg
import pytest
from graphql import GraphQLInputObjectType, get_named_type

from schema.root import schema
from services.accounting.verification import verify
from tests.access.test_erasure import places_that_name_them
from tests.support.bank import BY_DEBIT
from tests.support.client import nodes
from tests.support.journeys import DECEMBER, HALUENE, JANUARY, listed
from tests.support.transfers import Sent, advice

NAMED = '花子様: "至急" \\'
CODES = """keys plan retailer qualification qualifications bundle item typeCode cause
    readingGroup partner supplyPoint returnUrl bankCode debtors"""
"""Checked against a list or a form, or shared by many customers."""
IN_THE_OTHER_TESTS = """kana phone email number bankAccount cardToken payerCode transferContract
    postalCode sitePostalCode mandateNumber"""
IN_THE_OTHER_TESTS += """ submitApplication amendApplication acceptApplication returnApplication
    rejectApplication withdrawApplication coolOffApplication recordGridResult
    rejectRequest withdrawRequest exportList applyForSupply moveHouse signIn register confirmEmailChange"""
ABOUT_NOBODY = """createStaff updateStaff changePassword createWebhook updateWebhook startWhatIf setIndex
    startSecondFactor confirmSecondFactor renewRecoveryCodes removeSecondFactor
    setStatementLayout setAgentPayer setMyPage
    setCollectionAgent setJournalAccount nameTaxCategory
    setChargeType adjustCommission setSlipAgent
    loadTariff setNoticeTemplate announceTerms nameAccount setRemitter setIssuer assessPenalty
    settleRepricings cancelJob cancelCollection cancelRefundBatch markCollectionUnsent withdrawIndexValues"""


def takes_text(field):
    kind = get_named_type(field.type)
    if isinstance(kind, GraphQLInputObjectType):
        return any(map(takes_text, kind.fields.values()))
    return kind.name == "String"


def free_text_inputs():
    passed = {*CODES.split(), *IN_THE_OTHER_TESTS.split(), *ABOUT_NOBODY.split()}
    return {
        (mutation, name)
        for mutation, field in schema._schema.mutation_type.fields.items()
        if "input" in field.args
        for name, given in get_named_type(field.args["input"].type).fields.items()
        if takes_text(given) and not passed & {mutation, name}
    }


async def test_only_the_invoices_and_the_books_keep_any_of_it_and_only_for_their_time(yakkan):
    unfilled = free_text_inputs()

    async def fill(mutation, made=None, /, **given):
        texts = {name: NAMED for one, name in free_text_inputs() if one == mutation}
        unfilled.difference_update((mutation, name) for name in texts)
        record = await yakkan.mutate(mutation, f"{made} {{ id }}" if made else "", **texts, **given)
        return record and record["id"]

    async def newest(listing):
        found = await yakkan.query(f"{{ {listing}(first: 100) {{ edges {{ node {{ id }} }} }} }}")
        return max((one["id"] for one in nodes(found)), key=lambda key: int(key.split("_")[1]))

    who = {"customerId": await fill("createCustomer", "customer")}
    await fill("updateCustomer", **who)
    await fill("changeNote", kind="CALL", noteId=await fill("addNote", "note", kind="CALL", **who))
    await fill("createToken", role="CUSTOMER", **who)
    supply = {"supplyPoint": "0999999999999999999917", "supplyStart": "2024-01-08", "billFrom": DECEMBER[0]}
    contract = await fill(
        "createContract", "contract", plan=HALUENE, capacity="60", **who, **supply, **BY_DEBIT
    )
    on = {"contractId": contract}
    power = await yakkan.sign_up(
        "haluene/power-h", "45", "2025-06-01", site=NAMED, overrideReason=NAMED, **who
    )
    await yakkan.mutate("cancelContract", contractId=power)
    await fill("reinstateContract", contractId=power)
    await yakkan.mutate("cancelContract", contractId=power)
    await yakkan.mutate("setSite", site="別棟", **on)
    await fill("setSite", **on)
    await fill("updateContract", **on)
    await fill("setPaymentDetails", **on, **BY_DEBIT)
    await fill("changeContract", capacity="50", on=JANUARY[1], **on)
    await fill("recordFact", kind="SUSPENSION", firstDay="2024-12-18", endDay="2024-12-19", **on)
    await fill(
        "closeConcern", concernId=await fill("recordConcern", "concern", kind="UNSUITABLE_CAPACITY", **on)
    )
    await fill("excludeReading", billMonth="2024-12", **on)

    async def only(listing):
        (one,) = (await yakkan.contract(contract, f"{listing} {{ id }}"))[listing]
        return one["id"]

    await yakkan.mutate("recordDeposit", amount="3000", expectedMonthlyCharge="3000", **on)
    await fill("reverseDeposit", depositId=await only("deposits"))
    await yakkan.pay(contract, 500)
    await yakkan.mutate("recordRefund", **on)
    await fill("reverseRefund", payoutId=await only("payouts"))
    await yakkan.mutate("recordRefund", **on)

    def charge(**more):
        return fill("addCharge", "charge", kind="CONSTRUCTION", amount="1100", **on, **more)

    await charge(ownInvoice=False)
    await fill("waiveCharge", chargeId=await only("waitingCharges"))
    struck = await charge(ownInvoice=False)
    await charge(ownInvoice=False)
    await fill("estimateUsage", periodStart=DECEMBER[0], periodEnd=DECEMBER[1], previousKwh="300", **on)
    await yakkan.run("startBillRun", billMonth="2024-12")
    await fill("cancelCharge", chargeId=struck)
    await yakkan.record(contract, *DECEMBER, 900)
    true_up = (await yakkan.contract(contract, "waitingCharges { id }"))["waitingCharges"][-1]
    await fill("waiveCharge", chargeId=true_up["id"])
    await fill("restoreCharge", waiverId=await only("waivedCharges"))

    await fill(
        "reversePayment",
        paymentId=await fill("recordPayment", "payment", amount="1", paidOn="2024-12-20", **on),
    )
    await fill("waiveDebt", amount="1", **on)
    sent = advice(*(Sent(n, n, "ﾐﾎﾝ ｼﾖｳｺ") for n in (1, 2, 3)))
    await yakkan.post("/imports/transfers", sent)
    await yakkan.wait()
    await fill("matchTransfer", transferId="trn_1", **on)
    await fill("unmatchTransfer", transferId="trn_1")
    await fill("matchTransfer", transferId="trn_1", **on)
    await fill("returnTransfer", transferId="trn_2")
    await fill("reopenTransfer", transferId="trn_2")
    await fill("returnTransfer", transferId="trn_2")
    await fill("resolveExceptions", ids=[await newest("exceptions")], outcome="EXCLUDED")
    await yakkan.upload("usage", f"supply_point,period_start,period_end,kwh\n{supply['supplyPoint']},,,\n")
    refused = await newest("exceptions")
    await fill("resolveExceptions", ids=[refused], outcome="FIXED")
    await fill("reopenException", exceptionId=refused)
    await fill("resolveExceptions", ids=[refused], outcome="FIXED")

    await fill("terminateContract", on="2025-02-08", reason="NOT_AT_FAULT", **on)
    await fill("correctTermination", on="2025-02-09", reason="NOT_AT_FAULT", **on)
    await fill("withdrawTermination", **on)
    await yakkan.record(contract, *JANUARY, 1)
    await fill("removeUsage", meterPeriodId=(await listed(yakkan, contract, "meterPeriods", "id"))[-1][0])
    await yakkan.mutate("terminateContract", on=JANUARY[1], reason="NOT_AT_FAULT", **on)
    await yakkan.advance("2025-01-10")
    usage = f"supply_point,period_start,period_end,kwh\n{supply['supplyPoint']},{','.join(JANUARY)},1\n"
    await yakkan.post("/imports/usage?name=花子様.csv", usage)
    await yakkan.wait()
    await fill("agreeUsage", periodStart=JANUARY[0], periodEnd=JANUARY[1], method="STATED", kwh="300", **on)
    await yakkan.run("startBillRun", billMonth="2025-01")
    await yakkan.sql("UPDATE open_items SET due_on = '2025-01-09'")
    debtor = {"retailer": "haluene", **who}
    owed = (await yakkan.contract(contract, "customer { arrears { total } }"))["customer"]["arrears"][0][
        "total"
    ]
    for mutation, terms in {
        "agreeInstalments": {"instalments": [{"dueOn": "2025-03-01", "amount": owed}]},
        "recordPromise": {"dueOn": "2025-03-01"},
        "holdForDispute": {},
    }.items():
        made = await fill(mutation, "arrangement", **debtor, **terms)
        await yakkan.mutate("endArrangement", arrangementId=made)
    await fill("writeOff", **on)
    assert unfilled == set()
    issued = await yakkan.invoices(contract)
    charges = await listed(yakkan, contract, "oneOffCharges", "id invoice { id }")

    await yakkan.mutate("eraseCustomer", **who)

    on_invoices = {"customer_details.name", "customer_details.address", "invoices.lines", "invoices.inputs"}
    assert await places_that_name_them(yakkan) == on_invoices | {"one_off_charges.line", "payments.note"}
    assert len(await yakkan.sql("SELECT id FROM one_off_charges WHERE line::text LIKE '%花子%'")) == 2
    assert await yakkan.invoices(contract) == issued
    with pytest.raises(asyncpg.RestrictViolationError):
        await yakkan.sql("UPDATE invoices SET lines = replace(lines::text, '花子', '')::json WHERE id = 1")

    await yakkan.sql("UPDATE system SET sandbox_day = '2036-03-31'")
    await yakkan.advance("2036-04-01")

    assert await places_that_name_them(yakkan) == set()
    for line in (line for invoice in issued for line in invoice["lines"]):
        line["explanation"] = line["explanation"].replace(NAMED, "（消去済み）")
    assert await yakkan.invoices(contract) == issued
    assert await listed(yakkan, contract, "oneOffCharges", "id invoice { id }") == charges
    assert (await verify(yakkan.runtime.database)).faults == []
