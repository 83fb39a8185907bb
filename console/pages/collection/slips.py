"""Convenience-store slips: the agents' codes, the table for an agent, and issuing one slip."""

from starlette.responses import Response

from console.kit import Action, Facts, Visit, Words, fields, page
from console.kit.visit import retailer_names

_AGENTS = "{ slipAgents { retailer makerCode companyCode daysValid mostYen stampFrom printedByAgent } }"


@page("/slips")
async def slips(visit: Visit) -> Response:
    filters = visit.filters((fields.day("day", Words("Issued on", "発行日"), False),))
    day = filters.values.get("day") or visit.today
    names = await retailer_names(visit)
    return visit.render(
        "collection/slips.html", filters=filters, day=day, names=names, **await visit.query(_AGENTS)
    )


async def _agent(visit: Visit) -> Facts:
    found = (await visit.query(_AGENTS))["slipAgents"]
    stored: Facts = next((one for one in found if one["retailer"] == visit.param("retailer")), {})
    return {"retailers": list((await retailer_names(visit)).items()), "initial": stored}


async def _invoice(visit: Visit) -> Facts:
    return {"subject": (await visit.record("query($id: ID!) { invoice(id: $id) { number } }"))["number"]}


Action(
    path="/slips/agent",
    mutation="setSlipAgent",
    title=Words("Set the agent for convenience stores", "コンビニ収納代行を設定"),
    done=Words("The agent is set.", "収納代行を設定しました。"),
    back="/slips",
    load=_agent,
    fields=lambda facts: (
        fields.choice("retailer", Words("Retailer", "小売事業者"), facts["retailers"]),
        fields.code("makerCode", Words("Maker code", "メーカーコード"), example="912345"),
        fields.code("companyCode", Words("Company code", "企業コード"), example="01234"),
        fields.integer(
            "daysValid", Words("Days valid after the due date", "期日後の取扱日数"), False, example="60"
        ),
        fields.yen("mostYen", Words("Limit", "上限額"), False, example="300000"),
        fields.yen(
            "stampFrom", Words("Stamp from, without tax", "印紙が必要な税抜額"), False, example="50000"
        ),
        fields.flag(
            "printedByAgent",
            Words("The agent prints and posts the slips", "払込票の印刷と郵送は収納代行会社が行う"),
        ),
    ),
)
Action(
    path="/invoices/{id}/slip",
    mutation="issueSlip",
    id_as="invoiceId",
    title=Words("Issue a slip", "払込票を発行"),
    about=Words(
        "It is for what is unpaid now. An earlier slip can still be paid until its own last day.",
        "現在の未払額で発行します。発行済みの払込票も、その取扱期限までは支払えます。",
    ),
    done=Words("The slip is issued.", "払込票を発行しました。"),
    back="/invoices/{id}",
    load=_invoice,
)
