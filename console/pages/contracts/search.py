"""Search, and the list of contracts."""

from starlette.responses import Response

from console.kit import Facts, Visit, Words, fields, nodes, page
from console.pages.contracts.forms import METHOD, plan_options, plans
from domain.applications.application import PENDING
from domain.texts import LONGEST_TEXT, fold

MAX_FOUND = 30
ROW = """id supplyPoint status capacity balance paymentMethod
    plan { name capacityUnit } customer { id name kana number phone address }"""


@page("/search")
async def search(visit: Visit) -> Response:
    text = visit.param("q") or ""
    found = await visit.query(
        f"""query($text: String!) {{ search(text: $text, first: {MAX_FOUND}) {{ {ROW} }}
            invoices(filter: {{number: $text}}, first: 1) {{ edges {{ node {{ id number }} }} }} }}""",
        text=text,
    )
    contracts, invoices, others = found["search"], nodes(found["invoices"]), []
    if invoices and len(contracts) == 1:
        return visit.redirect(f"/invoices/{invoices[0]['id']}")
    more = len(contracts) == MAX_FOUND
    if not more:  # so few customers match that listing them is cheap
        customers = await visit.query(
            f"""query($text: String) {{ customers(search: $text, first: {MAX_FOUND}) {{
                edges {{ node {{ id name kana number phone address }} }} }} }}""",
            text=text,
        )
        shown = {contract["customer"]["id"] for contract in contracts}
        others = [one for one in nodes(customers["customers"]) if one["id"] not in shown]
    return visit.render(
        "contracts/search.html",
        text=text,
        contracts=contracts,
        invoices=invoices,
        others=others,
        applications=await _pending_applications(visit, text),
        more=more,
    )


async def _pending_applications(visit: Visit, text: str) -> list[Facts]:
    """Finds the callers who have applied, and have no contract yet."""
    if not (said := "".join(filter(str.isprintable, fold(text)))[:LONGEST_TEXT]):
        return []
    found = await visit.query(
        f"""query($filter: ApplicationFilter) {{ applications(filter: $filter, first: {MAX_FOUND}) {{
            edges {{ node {{ id state name kana phone siteAddress }} }} }} }}""",
        filter={"search": said, "states": list(PENDING)},
    )
    return nodes(found["applications"])


@page("/contracts")
async def contracts(visit: Visit) -> Response:
    filters = visit.filters(
        (
            fields.text("search", Words("Name or number", "氏名・番号"), False),
            fields.choice("status", Words("Status", "状態"), "ContractStatus", required=False),
            fields.choice("plan", Words("Plan", "プラン"), plan_options(await plans(visit)), required=False),
            METHOD,
            fields.text("partner", Words("Partner", "取次店"), False),
            fields.integer("overdueDays", Words("Days overdue, at least", "延滞日数（以上）"), False),
        )
    )
    found = await visit.query(
        f"""query($filter: ContractFilter, $after: String) {{
            contracts(filter: $filter, order: NEWEST, first: 30, after: $after) {{
                edges {{ node {{ {ROW} }} }} pageInfo {{ hasNextPage endCursor }} }} }}""",
        filter=filters.values,
    )
    return visit.render("contracts/list.html", filters=filters, **found)
