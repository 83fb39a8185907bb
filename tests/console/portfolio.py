"""A few contracts that between them have a record of every kind that has a page."""

from domain.tariffs.starters import starting_file
from tests.support.applications import apply
from tests.support.bank import ACCOUNT, BY_DEBIT, collect
from tests.support.client import nodes
from tests.support.journeys import DECEMBER, HALUENE, refusal, set_index
from tests.support.transfers import Sent, advice
from tests.webhooks.receivers import FakeNetwork, deliver, subscribe

NAME = "<script>document.title = 'ran'</script>"


async def small_portfolio(yakkan):
    """Returns an id for each step of a path, and the whole address of some routes. Links lead to the rest."""
    webhook, _ = await subscribe(yakkan, eventTypes=["invoice.issued"])
    await yakkan.mutate(
        "setRemitter", retailer="airwater", consignorCode="1", bankAccount=ACCOUNT | {"accountType": 1}
    )
    customer = (await yakkan.mutate("createCustomer", "customer { id }", name=NAME))["id"]
    billed, overpaid, unread = [await yakkan.sign_up(customerId=customer, **BY_DEBIT) for _ in range(3)]
    invoice = await yakkan.bill(billed, *DECEMBER, 230)
    await deliver(yakkan, FakeNetwork())
    payment = await yakkan.pay(billed, 1_000)
    await yakkan.pay(overpaid, 500)
    await yakkan.run("startRefundBatch", retailer="airwater", payOn="2024-12-23", contractIds=[overpaid])
    debits = await collect(yakkan, "2025-01-06", "airwater")
    await yakkan.upload("transfers", advice(Sent(1, 3_000, "ﾐﾎﾝ ｼﾖｳｺ")))
    agent = await yakkan.mutate("setCollectionAgent", "agent { id }", name=NAME, routes=["SLIP"])
    days = {"paidOn": "2024-12-20", "through": "2024-12-20"}
    await yakkan.mutate("recordAgentPayout", agentId=agent["id"], amount="100", **days)
    rehearsed = await yakkan.upload(
        "usage", "supply_point,period_start,period_end,kwh\n<script>,,,\n", dry_run=True
    )
    search = await yakkan.run("findRepricings", fromMonth="2024-12", toMonth="2024-12")
    point = (await yakkan.contract(billed, "supplyPoint"))["supplyPoint"]
    parallel = await yakkan.upload(
        "legacy-bills", f"supply_point,bill_month,total,levy\n{point},2024-12,1,2\n"
    )
    dearer = [{"index": "LNG", "percent": "20"}]
    what_if = await yakkan.run("startWhatIf", fromMonth="2024-12", toMonth="2024-12", indexes=dearer)
    change = {"plans": ["airwater/example-b"], "effectiveOn": "2025-04-01", "detail": NAME}
    announced = await yakkan.run("announceTerms", **change)
    token = await yakkan.mutate("createToken", "token { id }", name=NAME, role="VIEWER")
    source = starting_file("aozora").replace("見本電力", NAME)
    draft = await yakkan.mutate("loadTariff", "tariffVersion { id }", source=source)
    await yakkan.upload("usage", "supply_point,period_start,period_end,kwh\n1,,,\n")
    refused = nodes(
        await yakkan.query("{ exceptions(filter: {kind: REFUSED_ROW}) { edges { node { id } } } }")
    )
    await yakkan.mutate("resolveExceptions", ids=[refused[0]["id"]], outcome="FIXED", reason=NAME)
    note = await yakkan.mutate(
        "addNote", "note { id }", customerId=customer, kind="CALL", text=NAME, dueOn="2024-12-01"
    )
    await yakkan.mutate(
        "setChargeType", retailer="airwater", code="gift", label=NAME, taxClass="TAXABLE", amount="1"
    )
    await yakkan.mutate("setStatementLayout", name=NAME, day="日", moneyIn="入金", payer="名義")
    await yakkan.mutate("setAgentPayer", name=NAME)
    await yakkan.mutate("setCommissionRule", partner=NAME, fromMonth="2024-11")
    await yakkan.mutate("adjustCommission", partner=NAME, amount="1", label=NAME)
    statement = await yakkan.mutate("stateCommission", "statement { id }", partner=NAME, month="2024-11")
    unusual = await yakkan.sign_up(HALUENE, "30", "2024-09-08")
    for period in (("2024-09-08", "2024-10-08"), ("2024-10-08", "2024-11-08")):
        await yakkan.bill(unusual, *period, 300)
    await yakkan.mutate("setPolicy", holdUnusualBills=True)
    await yakkan.record(unusual, *DECEMBER, 3_000)
    await yakkan.run("startBillRun", billMonth="2024-12")  # which holds that bill
    applied = await apply(yakkan, name=NAME, channel="DOOR")
    await yakkan.mutate("acceptApplication", applicationId=applied)
    return {
        "applications": applied,
        "remitters": "airwater",
        "arrangements": "arr_1",
        "grid-filings": "flg_1",
        "commissions": statement["id"],
        "documents": "doc_1",
        "notes": note["id"],
        "exceptions": refused[0]["id"],
        "announcements": announced["id"],
        "assumptions": "airwater",
        "collections": debits["batch"],
        "contracts": billed,
        "customers": customer,
        "imports": rehearsed["id"],
        "exports": "invoices",
        "invoices": invoice["id"],
        "jobs": rehearsed["id"],
        "missing": unread,
        "months": "2024-12",
        "parallel-runs": parallel["id"],
        "payments": payment,
        "reports": "2024-12",
        "repricings": search["id"],
        "tariffs": draft["id"],
        "templates": "TERMS_CHANGING",
        "transfers": "trn_1",
        "tokens": token["id"],
        "webhooks": webhook,
        "what-if": what_if["id"],
        **await _parts_of(yakkan, billed),
        **await _entries_to_undo(yakkan),
        **await _request_for_approval(yakkan),
    }


DEBTOR_FORMS = "instalments promise dispute hand-over terminate"


async def _entries_to_undo(yakkan):
    """Returns the addresses that undo a refund, a deposit, a waiver and what was moved in."""
    contract = await yakkan.sign_up(HALUENE, "30", "2024-01-08", billFrom="2024-10-08")
    own = {"contractId": contract}
    invoice = await yakkan.bill(contract, "2024-10-08", "2024-11-08", 230)
    await yakkan.pay(contract, int(invoice["total"]) + 500)
    await yakkan.mutate("recordRefund", **own)
    await yakkan.mutate("recordDeposit", **own, amount="3000", expectedMonthlyCharge="3000", newMoney=True)
    await set_index(yakkan, "LEVY", "2024-11", "4.00")
    search = await yakkan.run("findRepricings", fromMonth="2024-11", toMonth="2024-11")
    await yakkan.run("settleRepricings", jobId=search["id"], decision="CARRY", reason=NAME)
    [waiting] = (await yakkan.contract(contract, "waitingCharges { id }"))["waitingCharges"]
    await yakkan.mutate("waiveCharge", chargeId=waiting["id"], reason=NAME)
    point = (await yakkan.contract(contract, "supplyPoint"))["supplyPoint"]
    await yakkan.upload("past-bills", f"supply_point,bill_month,total\n{point},2024-09,1\n")
    for kind in ("arrears", "moving-in-check"):
        await yakkan.upload(kind, f"supply_point,amount,due_on\n{point},1,2024-10-01\n")
    found = await yakkan.contract(
        contract,
        """customer { id } deposits { id } payouts { id }
            waived: waivedCharges { id } arrears: oldArrears { id }""",
    )
    debtor = {"customerId": found["customer"]["id"], "retailer": "haluene"}
    await yakkan.mutate("holdForDispute", note=NAME, **debtor)
    found["past"] = [{"id": "pp_1"}]
    paths = "deposits/reverse payouts/reverse waived/restore arrears/debit arrears/withdraw past/remove"
    steps = (path.split("/") for path in paths.split())
    routes = {f"/console/contracts/{{id}}/{step}/{{part}}/{verb}": step for step, verb in steps}
    chosen = f"?debtor={debtor['customerId']}:haluene"
    forms = {f"/console/arrears/{verb}": f"/console/arrears/{verb}{chosen}" for verb in DEBTOR_FORMS.split()}
    return forms | {
        route: route.format(id=contract, part=found[step][0]["id"]) for route, step in routes.items()
    }


async def _request_for_approval(yakkan):
    await yakkan.sql(
        """UPDATE system SET policy = (policy::jsonb || '{"approve_own_accounts": true}')::json"""
    )
    await refusal(
        yakkan.mutate("setIssuer", retailer="haluene", name=NAME, registrationNumber="T9000000000000")
    )
    return {"approvals": "apr_1"}


async def _parts_of(yakkan, contract):
    own = {"contractId": contract}
    await yakkan.mutate("changeContract", **own, on="2025-01-08", capacity="40", overrideReason=NAME)
    await yakkan.mutate("addCharge", **own, kind="CONSTRUCTION", amount="3300", ownInvoice=False)
    await yakkan.mutate("recordFact", **own, kind="SUSPENSION", firstDay="2025-01-09")
    await yakkan.mutate("recordConcern", **own, kind="UNSUITABLE_CAPACITY", detail=NAME)
    paged = "{ edges { node { id } } }"
    found = await yakkan.contract(
        contract,
        f"""changes {{ id }} facts {{ id }} waiting: waitingCharges {{ id }}
            charges: oneOffCharges {paged} concerns {paged} periods: meterPeriods {paged}""",
    )
    return {step: (nodes(some) if "edges" in some else some)[0]["id"] for step, some in found.items()}
