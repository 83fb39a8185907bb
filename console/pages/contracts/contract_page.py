"""A contract's page. Each tab reads only what it shows."""

from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from starlette.responses import Response

from console.kit import Facts, Visit, Words, fields, nodes, page
from console.kit.labels import sections
from console.kit.visit import NO_SUCH_PAGE
from console.pages.contracts.facts import fact_step
from console.pages.contracts.forms import ACTIONS, LINE, PAYMENT_DETAILS, latest
from console.pages.contracts.timeline import EVENT, EXCLUSIONS, happenings
from console.pages.documents import DOCUMENT
from domain.ids import Kind
from domain.months import ONE_DAY, Month
from domain.periods import check_day
from services.collection.methods.bank_transfer import BankTransfer

_HEAD = """id supplyPoint status capacity supplyStart supplyEnd endReason termEnd
    balance depositBalance refundDue application { id } gridFilings { id procedure state lastDay }
    plan { code name capacityUnit factKinds takesDeposit penaltyBasis tariff { digest } }
    customer { id name kana number phone email postalCode address }
    changes { id askedOn appliedOn appliesOn withdrawnOn awaitsGrid gridCompletedOn
        capacity plan { name capacityUnit } }"""
_INVOICE = "number kind billMonth kwh issuedOn dueOn total unpaid status"
_PAYMENT = """kind amount paidOn remaining reversed reversible hasReceipt note
    settled { amount invoice { id number } }"""
_PERIOD = "billMonth periodStart periodEnd enteredEnd kwh maxDemandKw basis working { text }"
_CHARTED = "charted: " + latest("meterPeriods", "billMonth kwh periodEnd", 24)
_PAST = latest("pastPeriods", "billMonth periodStart periodEnd kwh total", 36)
_CHARTED += f" {_PAST}"
_ARREARS = "oldArrears { id billMonth dueOn amount debit withdrawnOn invoice { id number } }"
_DAYS_CHARTED = 31

DAY = (fields.day("day", Words("Day", "日付"), False),)
SPAN = (
    fields.day("fromDay", Words("From", "開始日"), False),
    fields.day("toDay", Words("To", "終了日"), False),
)


def _paged(connection: str, wanted: str) -> str:
    return f"""{connection}(first: 24, reverse: true, after: $after) {{
        edges {{ node {{ id {wanted} }} }} pageInfo {{ hasNextPage endCursor }} }}"""


_TABS = {
    "summary": f"""partner readingGroup site sitePostalCode siteAddress powerFactor qualifications billFrom
        {PAYMENT_DETAILS}
        waitingCharges {{ id aroseOn line {{ {LINE} }} }}
        {latest("invoices", _INVOICE, 5)} {latest("timeline", EVENT, 6)} {EXCLUSIONS}
        {_CHARTED}""",
    "bills": f"{_paged('invoices', _INVOICE)} {_PAST} {_ARREARS}",
    "payments": _paged("payments", _PAYMENT)
    + f""" deposits {{ id amount receivedOn reversedOn payment {{ id }} }}
        payouts {{ id amount paidOn reversedOn }}
        waivedCharges {{ id waivedOn restoredOn line {{ {LINE} }} }}""",
    "statement": """statement(fromDay: $fromDay, toDay: $toDay) {
        opening closing lines { postedOn effectiveOn movement subject amount balance } }""",
    "usage": f"{EXCLUSIONS} {_CHARTED} {_paged('meterPeriods', _PERIOD)}",
    "timeline": f"{_paged('timeline', EVENT)} {EXCLUSIONS}",
    "notices": f"documents {{ {DOCUMENT} }} " + _paged("notices", "datedOn title body state sentOn"),
    "facts": f"""facts {{ id kind firstDay endDay figures note withdrawnOn }}
        overrides {{ clause message reason givenBy givenOn }}
        {latest("concerns", "kind clause on detail closedOn mistaken")}
        {latest("oneOffCharges", f"enteredOn cancelledOn invoice {{ id number }} line {{ {LINE} }}")}""",
    "more": "",
}
_VARIABLES = {"after": "String", "fromDay": "Date", "toDay": "Date"}


@page("/contracts/{id}")
async def contract(visit: Visit) -> Response:
    tab, span = visit.param("tab") or "summary", visit.filters(SPAN)
    if tab not in _TABS:
        raise NO_SUCH_PAGE()
    declared = "".join(f", ${name}: {kind}" for name, kind in _VARIABLES.items() if f"${name}" in _TABS[tab])
    found = await visit.record(
        f"query($id: ID!{declared}) {{ contract(id: $id) {{ {_HEAD} {_TABS[tab]} }} }}",
        **span.values,
    )
    more: dict[str, Any] = {"span": span, **(_by_month(found) if "charted" in found else {})}
    if tab == "usage":
        more |= await _half_hours(visit, found)
    if tab == "payments":
        more["sources"] = {p["id"]: to for p in nodes(found["payments"]) if (to := await _source(visit, p))}
    if tab == "summary":
        more |= await visit.query(
            """query($id: ID!) { exceptions(filter: {contractId: $id, state: OPEN}, first: 5) {
                edges { node { message } } } }""",
            id=visit.id,
        )
    if "timeline" in found:
        more["happenings"] = await happenings(visit, found)
    more |= {"menu": _menu(found), "figure_names": sections()["Figure"], "at": f"/contracts/{found['id']}"}
    return visit.render(f"contracts/tab_{tab}.html", contract=found, tab=tab, **more)


async def _source(visit: Visit, payment: Facts) -> Facts | None:
    """Returns the transfer or batch that a payment came with, from the id at the end of its note."""
    key = (payment["note"] or "").rpartition(" ")[2]
    if Kind.TRANSFER.number(key):
        return {"path": f"/transfers/{key}", "method": BankTransfer.method}
    document = "query($id: ID!) { collectionBatch(id: $id) { method } }"
    batch = (await visit.query(document, id=key))["collectionBatch"] if Kind.BATCH.number(key) else None
    return batch and {"path": f"/collections/{key}", **batch}


def _menu(found: Facts) -> list[tuple[Words, list[tuple[str, Words]]]]:
    """Returns the menu of actions, without those that cannot apply to this contract."""
    plan, ending = found["plan"], bool(found["supplyEnd"]) and found["status"] != "CANCELLED"
    offered = {
        "withdraw-ending": ending,
        "correct-ending": ending,
        "reinstate": found["status"] == "CANCELLED",
        "grid": ending,
        "deposit": plan["takesDeposit"],
        "penalty": plan["penaltyBasis"],
    }
    groups = {
        Words("Contract", "契約"): "change end correct-ending withdraw-ending cancel reinstate transfer "
        "payment-details details grid site",
        Words("Money", "入金・請求"): "payment deposit refund waive write-off penalty charge fee restate",
        Words("Usage", "使用量"): "usage readings estimate settle-estimates agree-usage skipped-reading",
        Words("Facts", "特記事項"): " ".join([*map(fact_step, plan["factKinds"]), "concern"]),
    }
    return [
        (
            heading,
            [(ACTIONS[step].path, ACTIONS[step].title) for step in steps.split() if offered.get(step, True)],
        )
        for heading, steps in groups.items()
    ]


def _by_month(found: Facts) -> Facts:
    """Returns the usage of the latest twelve bill months, and of the same months a year earlier."""
    periods = [*nodes(found["pastPeriods"]), *nodes(found["charted"])]
    used = {Month.parse(period["billMonth"]): period["kwh"] for period in periods}
    months = [max(used).plus(n) for n in range(-11, 1)] if used else []
    earlier = [used.get(month.plus(-12)) for month in months]
    return {"months": months, "used": [used.get(month) for month in months], "year_before": earlier}


async def _half_hours(visit: Visit, found: Facts) -> Facts:
    """Returns a day's half hours and the month of days up to it. The default day is the latest with usage."""

    async def points(first: date, last: date, by: str) -> list[Facts]:
        usage = await visit.query(
            """query($id: ID!, $from: Date!, $to: Date!, $by: UsageStep!) {
                usage(contractId: $id, fromDay: $from, endDay: $to, by: $by) { start kwh } }""",
            **{"id": visit.id, "from": first, "to": last + ONE_DAY, "by": by},
        )
        return list(usage["usage"])

    picker = visit.filters(DAY)
    day = picker.values.get("day")
    if day is None:
        until = min(visit.today, date.fromisoformat(found["supplyEnd"] or str(visit.today)))
        known = [p for p in await points(until - timedelta(366), until, "DAY") if p["kwh"] is not None]
        if not known:
            return {"picker": picker, "day": None}
        day = date.fromisoformat(known[-1]["start"][:10])
        picker.typed["day"] = picker.typed["day"] or str(day)
    check_day(day, "day")
    half_hours = await points(day, day, "HALF_HOUR")
    measured = [Decimal(point["kwh"]) for point in half_hours if point["kwh"] is not None]
    return {
        "picker": picker,
        "day": day,
        "day_before": day - ONE_DAY,
        "day_after": day + ONE_DAY,
        "day_total": sum(measured) if measured else None,
        "half_hours": [(point["start"][11:16], point["kwh"]) for point in half_hours],
        "days": [
            (point["start"][5:10], point["kwh"])
            for point in await points(day - timedelta(_DAYS_CHARTED - 1), day, "DAY")
        ],
    }
