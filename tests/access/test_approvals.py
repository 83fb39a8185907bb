"""A second person's approval, through the API, the console and the command line."""

import asyncio
import re
from decimal import Decimal
from importlib.resources import files

import pytest
from typer.testing import CliRunner

from console.kit.labels import sections
from domain.access.approvals import loosens
from domain.access.rights import Caller, Role
from domain.months import Month
from domain.policy import Policy
from domain.problems import Refusal
from domain.tariffs.indexes import IndexName
from services.accounting.verification import verify
from services.collection.refunds import choose
from services.core.commands import APPROVABLE
from services.tariffs.indexes import DecideIndexValues, SetIndex, decide_index_values
from services.tariffs.indexes import set_index as enter_index
from tests.access.test_audit import trail
from tests.access.test_erasure import places_that_name_them
from tests.support.bank import ACCOUNT, BY_DEBIT, causes
from tests.support.client import Client, nodes
from tests.support.commands import commands
from tests.support.console import PASSWORD, Desk, signed_in, words
from tests.support.journeys import DECEMBER, haluene_customer, refusal, set_index
from tests.support.transfers import Sent, advice
from yakkan.cli import app

RULE = {"approveForgivingAbove": "1000", "approveRefundsAbove": "1000", "approveOwnAccounts": True}
REMITTER = {"retailer": "haluene", "consignorCode": "1", "bankAccount": ACCOUNT}


async def admin(yakkan, login):
    given = {"login": login, "name": f"見本 {login}", "role": "ADMIN", "password": PASSWORD}
    member = await yakkan.mutate("createStaff", "staffMember { id }", **given)
    desk = Desk(yakkan)
    await desk.submit(f"/enter/{await yakkan.mutate('createSignInLink', 'secret', staffId=member['id'])}")
    return desk


async def token_of(yakkan, desk, **more):
    page = await desk.submit("/tokens/new", name="見本", role="ADMIN", **more)
    return Client(yakkan.http, yakkan.runtime, re.search(r"yk_[\w.-]+", page.text)[0])


async def held(attempt):
    refused = await refusal(attempt)
    assert (refused.code, refused.cause) == ("CONFLICT", "awaits_approval"), refused.message
    return re.search(r"apr_\d+", refused.message)[0]


def approve(client, request):
    return client.mutate("approveRequest", "approvalRequest { result }", approvalRequestId=request)


async def shown(yakkan, request, fields="amount"):
    return await yakkan.query(f'{{ approvalRequest(id: "{request}") {{ {fields} }} }}')


async def two_admins(yakkan):
    """Turns the rule on. Gives both their desks, and a token with which the second approves."""
    first = await admin(yakkan, "ichiro")
    assert (await refusal(yakkan.mutate("setApprovalRule", **RULE))).cause == "too_few_admins"
    second = await admin(yakkan, "jiro")
    await yakkan.mutate("setApprovalRule", **RULE)
    return first, second, await token_of(yakkan, second, approves="on")


async def test_a_request_is_carried_out_once_by_another_person_on_the_sum_that_was_asked(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    first, _, jiro = await two_admins(yakkan)
    ichiro, handed_out = await token_of(yakkan, first, approves="on"), await token_of(yakkan, first)
    clerk, own = await handed_out.acting_as("OPERATOR"), {"contractId": contract, "reason": "花子様の件"}

    async def balance():
        return int((await yakkan.contract(contract))["balance"])

    await clerk.mutate("waiveDebt", amount="600", **own)
    await clerk.mutate("writeOff", amount="400", **own)
    makers = await yakkan.sql("SELECT maker_id FROM tokens ORDER BY id")
    await yakkan.sql("UPDATE tokens SET maker_id = NULL")
    await yakkan.sql((files("db") / "migrations/0051_approvals.sql").read_text().rpartition("\n\n")[2])
    assert await yakkan.sql("SELECT maker_id FROM tokens ORDER BY id") == makers  # as an upgrade finds them
    split = await held(clerk.mutate("waiveDebt", amount="1", key="a", **own))
    assert await held(clerk.mutate("waiveDebt", amount="1", key="a", **own)) == split
    assert await held(clerk.mutate("waiveDebt", amount="1", **own)) == split
    assert await shown(yakkan, split, "amount earlierAmount") == {"amount": "1", "earlierAmount": "1000"}
    assert (await refusal(clerk.mutate("waiveDebt", amount="99999", **own))).field == "amount"
    assert await balance() == 7_956
    assert {"kind": "REQUESTS_TO_APPROVE", "count": 1} in await yakkan.query("{ openWork { kind count } }")

    for who, cause in {ichiro: "own_request", clerk: "approver_unknown", yakkan: "approver_unknown"}.items():
        assert (await refusal(approve(who, split))).cause == cause
    assert (await refusal(jiro.acting_as("ADMIN", approves=True))).cause == "approves_for_nobody"
    both = await asyncio.gather(approve(jiro, split), approve(jiro, split), return_exceptions=True)
    (done,) = [one for one in both if isinstance(one, dict)]
    assert [one.cause for one in both if one is not done] == ["request_decided"]
    again = await clerk.mutate("waiveDebt", "payment { id }", amount="1", key="a", **own)
    assert (again["id"], await balance()) == (done["result"], 7_955)
    (entry,) = await trail(yakkan, subject=done["result"])
    assert (entry["action"], entry["actor"]) == ("waive_debt", "tok_4 (見本)")
    assert entry["after"]["approved_by"] == "tok_1 (見本)"
    page = await (await signed_in(yakkan, "VIEWER")).get(f"/approvals/{split}")
    assert "Result Waiver 2024-12-20 · ¥1" in words(page)

    whole = await held(clerk.mutate("writeOff", key="b", **own))
    await yakkan.pay(contract, 955)
    assert "7,955 yen, but it would now come to 7,000" in (await refusal(approve(jiro, whole))).message
    assert (await refusal(jiro.mutate("withdrawRequest", approvalRequestId=whole))).cause == "not_the_asker"
    await jiro.mutate("rejectRequest", approvalRequestId=whole, reason="花子様は支払中")
    assert (await refusal(clerk.mutate("writeOff", key="b", **own))).cause == "not_approved"
    unwanted = await held(clerk.mutate("writeOff", **own))
    await clerk.mutate("withdrawRequest", approvalRequestId=unwanted)
    assert (await refusal(approve(jiro, unwanted))).cause == "request_decided"
    await yakkan.sql("UPDATE unapproved_sums SET day = day - 30")
    await clerk.mutate("waiveDebt", amount="1000", **own)
    assert await balance() == 6_000
    told = await yakkan.sql("SELECT data ->> 'state' FROM events WHERE type LIKE 'approval.%' ORDER BY id")
    assert [row[0] for row in told] == ["WAITING", "APPROVED", "WAITING", "REJECTED", "WAITING", "WITHDRAWN"]

    left = await held(clerk.mutate("writeOff", **own))
    await yakkan.mutate("terminateContract", contractId=contract, on=DECEMBER[1], reason="NOT_AT_FAULT")
    await yakkan.run("startBillRun", billMonth="2024-12")
    await yakkan.pay(contract, await balance())
    assert (await refusal(approve(jiro, left))).message.startswith("It can no longer be carried out.")
    customer = (await yakkan.contract(contract, "customer { id }"))["customer"]["id"]
    await yakkan.mutate("eraseCustomer", customerId=customer)
    assert await places_that_name_them(yakkan) == {"payments.note"}
    assert await shown(yakkan, left, "state") == {"state": "WITHDRAWN"}


async def test_every_route_waits_and_works_once_approved(yakkan, monkeypatch):
    debtor, overpaid = await haluene_customer(yakkan), await haluene_customer(yakkan, **BY_DEBIT)
    await yakkan.bill(debtor, *DECEMBER, 300)
    await yakkan.pay(overpaid, 9_000)
    await yakkan.post("/imports/transfers", advice(Sent(1, 2_000, "ｱ"), Sent(2, 3_000, "ｲ")))
    await yakkan.wait()
    point = (await yakkan.contract(debtor, "supplyPoint"))["supplyPoint"]
    await yakkan.upload("arrears", f"supply_point,amount,due_on\n{point},1500,2024-10-01\n")
    await set_index(yakkan, "LEVY", "2024-12", "8.49")
    search = await yakkan.run("findRepricings", fromMonth="2024-12", toMonth="2024-12")
    credit = {"retailer": "haluene", "code": "sorry", "label": "お詫び", "taxClass": "TAXABLE"}
    await yakkan.mutate("setChargeType", isCredit=True, **credit)
    _, desk, jiro = await two_admins(yakkan)
    own, why = {"contractId": debtor}, {"reason": "見本"}
    for amount in ("1100", "2200"):
        await yakkan.mutate("addCharge", kind="CONSTRUCTION", amount=amount, ownInvoice=False, **own)
    charge = (await yakkan.contract(debtor, "waitingCharges { id }"))["waitingCharges"][0]["id"]
    unmatched = await yakkan.sql("SELECT 'exc_' || id FROM exceptions WHERE key = 'trn_2'")
    issuer = {"retailer": "haluene", "name": "見本電力", "registrationNumber": "T9000000000000"}
    batch = {"retailer": "haluene", "payOn": "2024-12-24", "contractIds": [overpaid]}

    stale = await held(yakkan.mutate("startRefundBatch", **batch))
    other = ACCOUNT | {"accountNumber": "7654321"}
    await yakkan.mutate("setPaymentDetails", contractId=overpaid, bankAccount=other)
    assert (await refusal(approve(jiro, stale))).cause == "approval_facts_changed"
    assert not causes(await yakkan.run("startRefundBatch", dryRun=True, **batch))

    async def choose_after_a_change(*given, keep):
        if keep:
            await yakkan.mutate("setPaymentDetails", contractId=overpaid, bankAccount=ACCOUNT)
        return await choose(*given, keep=keep)

    with monkeypatch.context() as patched:
        patched.setattr("services.collection.refunds.choose", choose_after_a_change)
        job = await approve(jiro, await held(yakkan.mutate("startRefundBatch", **batch)))
        assert causes(await yakkan.wait(job["result"])) == ["refunds_changed"]

    routes = {
        "waiveCharge": ("1100", {"chargeId": charge, **why}),
        "cancelCharge": ("2200", {"chargeId": "one_2", **why}),
        "addCharge": ("1200", {"kind": "OWN", "typeCode": "sorry", "amount": "1200", **own}),
        "withdrawOldArrears": ("1500", {"oldArrearsId": "old_1"}),
        "settleRepricings": ("1500", {"jobId": search["id"], "decision": "WAIVE", **why}),
        "recordRefund": ("2000", {"contractId": overpaid, "amount": "2000", "paidOn": "2024-12-20"}),
        "startRefundBatch": ("7000", batch),
        "returnTransfer": ("2000", {"transferId": "trn_1", **why}),
        "resolveExceptions": ("3000", {"ids": [unmatched[0][0]], "outcome": "EXCLUDED", **why}),
        "setRemitter": (None, REMITTER),
        "removeRemitter": (None, {"retailer": "haluene"}),
        "setIssuer": (None, {"paymentInstructions": "見本銀行 1", **issuer}),
        "setSlipAgent": (None, {"retailer": "haluene", "makerCode": "912345", "companyCode": "01234"}),
    }
    for mutation, (amount, given) in routes.items():
        request = await held(yakkan.mutate(mutation, **given))
        assert await shown(yakkan, request) == {"amount": amount}, mutation
        assert "Approved and done" in words(await desk.submit(f"/approvals/{request}/approve")), mutation
        await yakkan.wait()

    assert nodes(await yakkan.query("{ refundBatches { edges { node { amount } } } }")) == [
        {"amount": "7000"}
    ]
    await yakkan.mutate("setIssuer", paymentInstructions="見本銀行 1", phone="0300000000", **issuer)
    assert (await verify(yakkan.runtime.database)).faults == []
    assert APPROVABLE.keys() == sections()["ApprovalAction"].keys()


async def test_the_console_and_the_command_line_say_that_it_waits(start, tmp_path, monkeypatch):
    yakkan = await start(market=False, worker=False)
    first, second, _ = await two_admins(yakkan)
    form = {"consignorCode": "1", "bankAccount.accountType": "1"}
    form |= {f"bankAccount.{name}": value for name, value in ACCOUNT.items()}

    warned = words(await first.submit("/settings/remitters/haluene", form, confirm=False))
    assert "needs a second person's approval" in warned
    page = await first.submit("/settings/remitters/haluene", form)
    request = page.url.path.rpartition("/")[2]
    assert "Not done yet" in words(page)
    assert "Account number 9999999 1234567" in words(page)
    assert "someone else must approve" in words(await first.submit(f"/approvals/{request}/approve"))
    assert "9999999 → 1234567" in words(await second.get("/approvals"))
    viewer, operator = await yakkan.acting_as("VIEWER"), await yakkan.acting_as("OPERATOR")
    assert "1234567" not in str(await shown(viewer, request, "particulars { value }"))
    rejecting = operator.mutate("rejectRequest", approvalRequestId=request, reason="見本")
    assert (await refusal(rejecting)).code == "FORBIDDEN"

    run = commands(yakkan, tmp_path, monkeypatch)

    async def approve_as(login, request, password=PASSWORD):
        arguments = ["approval", "approve", request, "--login", login]
        return (await asyncio.to_thread(CliRunner().invoke, app, arguments, f"{password}\n")).exit_code

    assert "account_number: 9999999 → 1234567" in await run("approval list")
    assert [await approve_as("ichiro", request), await approve_as("jiro", request, "wrong")] == [1, 1]
    assert await approve_as("jiro", request) == 0
    assert await shown(yakkan, request, "decidedBy") == {"decidedBy": "stf_2 (見本 jiro)"}
    assert "1000 approveRefundsAbove 0" in await run("approval rule --refunds-above 0")
    loosening = re.search(r"apr_\d+", await run("approval rule --refunds-above off", 1))[0]
    assert "approveRefundsAbove 0" in await run("approval rule")
    await second.submit(f"/approvals/{loosening}/approve")
    assert "approveRefundsAbove off approveOwnAccounts on" in await run("approval rule")


async def test_a_new_name_does_not_make_a_second_person_for_an_index_value(start):
    yakkan = await start(market=False, worker=False)
    await yakkan.mutate("setPolicy", indexApproval=True)
    month = Month(2024, 12)
    value = SetIndex(index=IndexName.LEVY, from_month=month, to_month=month, value=Decimal("3.49"))
    await enter_index(yakkan.runtime, Caller("stf_1", "見本", Role.ADMIN), value)
    decision = DecideIndexValues(ids=["idx_1"], approve=True)

    with pytest.raises(Refusal, match="entered one of these values yourself"):
        await decide_index_values(yakkan.runtime, Caller("stf_1", "別名", Role.ADMIN), decision)


@pytest.mark.parametrize(
    ("was", "now", "looser"), [(None, 0, False), (5, 4, False), (5, 5, False), (5, 6, True), (0, None, True)]
)
def test_raising_or_removing_a_limit_loosens_the_rule(was, now, looser):
    for name in ("approve_forgiving_above", "approve_refunds_above"):
        assert loosens(Policy(**{name: was}), Policy(**{name: now})) is looser
    assert loosens(Policy(approve_own_accounts=True), Policy())
