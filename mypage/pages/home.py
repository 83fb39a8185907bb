"""The first page, and a contract's own."""

from starlette.responses import Response

from console.kit import Facts, Refused, Visit, Words, fields, nodes
from domain.access.rights import Role
from mypage.kit import ANYONE, Form, page

CONTRACT = """id supplyPoint status siteAddress supplyStart supplyEnd capacity
    plan { code name retailer area capacityUnit measured }"""
DUES = """dues { parts { state amount on method } nextInstalment { dueOn amount }
    payableByCard transferTo payerCode }"""
_OWED = f"""balance refundDue paymentMethod paymentDetails {{ cardToken }} {DUES}
    invoices(first: 1, reverse: true) {{
    edges {{ node {{ id kind billMonth total status dueOn due {{ state }} }} }} }}"""
_APPLICATIONS = """applications(first: 10, reverse: true) { edges { node {
    id state siteAddress submittedOn } } }"""
_HOME = f"""{{ viewer {{ customer {{ name }} }} {_APPLICATIONS}
    contracts(first: 20, order: NEWEST) {{ edges {{ node {{ {CONTRACT} {_OWED} }} }} }} }}"""
_SO_FAR = """query($id: ID!) { billSoFar(contractId: $id) {
    periodStart periodEnd through kwh bill { total } projectedBill { total } } }"""


async def contract_with(visit: Visit, wanted: str = "") -> Facts:
    """Loads the contract in the page's path, with a heading for it."""
    found = await visit.record(f"query($id: ID!) {{ contract(id: $id) {{ {CONTRACT} {wanted} }} }}")
    return {"contract": found, "subject": found["siteAddress"] or found["plan"]["name"]}


@page("/", ANYONE)
async def home(visit: Visit) -> Response:
    if visit.context.caller.role is Role.GUEST:
        return visit.render("welcome.html")
    if visit.context.caller.role is Role.APPLICANT:
        return visit.render(
            "applicant.html", **await visit.query(f"{{ viewer {{ applicant }} {_APPLICATIONS} }}")
        )
    found = await visit.query(_HOME)
    contracts = [one for one in nodes(found["contracts"]) if one["status"] != "CANCELLED"]
    contracts.sort(key=lambda one: one["status"] == "ENDED" and not int(one["balance"]))
    return visit.render(
        "home.html", viewer=found["viewer"], applications=found["applications"], contracts=contracts
    )


@page("/contracts/{id}")
async def contract(visit: Visit) -> Response:
    wanted = f"""{_OWED} billAlert depositBalance termEnd endReason documents {{ id kind madeOn }}
        changes {{ id appliesOn appliedOn withdrawnOn capacity plan {{ name capacityUnit }} }}"""
    facts = await contract_with(visit, wanted)
    try:
        so_far = (await visit.query(_SO_FAR, id=visit.id))["billSoFar"]
    except Refused:
        so_far = None  # an estimate that cannot be made is no reason to hide the contract
    return visit.render("contract.html", **facts, so_far=so_far)


async def _alert(visit: Visit) -> Facts:
    facts = await contract_with(visit, "billAlert")
    return {**facts, "initial": {"amount": facts["contract"]["billAlert"]}}


Form(
    path="/contracts/{id}/alert",
    mutation="setBillAlert",
    id_as="contractId",
    title=Words("Bill alert", "使いすぎのお知らせ"),
    button=Words("Save", "設定する"),
    about=Words(
        "We will email you, once in a billing period, if your bill looks like passing this sum. It works "
        "only where we get daily readings from a smart meter.",
        "今月の電気料金がこの金額を超えそうなとき、月に1回メールでお知らせします。"
        "スマートメーターから毎日の使用量が届くご契約でご利用いただけます。",
    ),
    done=Words("Your choice has been saved.", "設定を保存しました。"),
    back="/contracts/{id}",
    load=_alert,
    fields=(
        fields.yen(
            "amount",
            Words("Tell me above", "お知らせする金額"),
            False,
            Words("Leave it blank for no alert.", "空欄にすると、お知らせを停止します。"),
            keyboard="numeric",
        ),
    ),
)
