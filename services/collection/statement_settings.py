"""Names the columns of a bank's download, and the agents whose payouts are no customer's payment."""

from db.collection.transfers import AGENT_PAYERS, STATEMENT_LAYOUTS
from db.core.repository import ALL
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.collection.statements import COLUMNS, AgentPayer, StatementLayout
from domain.ids import Id, Kind
from domain.problems import Cause, ErrorCode
from domain.texts import optional_text, text
from formats.normalization import folded
from formats.zengin import names
from services.core.commands import command
from services.core.runtime import UnitOfWork

HEADING_TWICE = Cause(
    "heading_twice",
    ErrorCode.INVALID_INPUT,
    "The heading {heading!r} is given for two columns. If one column has both money in and money out, give "
    "it for money in alone.",
    "見出し「{heading}」が2つの列に指定されています。入金と出金が同じ列のときは、入金額にだけ指定してください。",
)
SAME_COLUMNS = Cause(
    "same_statement_columns",
    ErrorCode.CONFLICT,
    "{name!r} has these headings already; change that one, or retire it first.",
    "同じ見出しが「{name}」に登録されています。そちらを変更するか、先に使用を停止してください。",
)


@api_input("SetStatementLayoutInput")
class SetStatementLayout:
    """The headings of a bank's download, as they are written in the file."""

    name: str
    """Your name for it, such as the bank's. One that exists is replaced."""
    day: str
    """The heading of the day."""
    money_in: str
    """The heading of the money in. Without `moneyOut`, a blank or negative amount is money out."""
    payer: str
    """The heading of the payer's name."""
    money_out: str | None = None
    """The heading of the money out."""
    balance: str | None = None
    """The heading of the balance, which tells equal transfers of one day apart."""
    description: str | None = None
    """The heading of the kind of transaction, which shows interest and corrections."""
    payer_code: str | None = None
    """The heading of the 振込依頼人コード."""
    retired: bool = False
    """True stops its use."""


@command(Right.OPERATE, "set_statement_layout")
async def set_statement_layout(work: UnitOfWork, request: SetStatementLayout) -> Id:
    """Names the columns of a bank's download, so that the import `transfers` knows it by its headings."""
    required = [text(getattr(request, role), role, 60) for role in COLUMNS[:3]]
    others = [optional_text(getattr(request, role), role, 60) for role in COLUMNS[3:]]
    new = StatementLayout._make((0, text(request.name, "name", 60), *required, *others, request.retired))
    seen = set[str]()
    for role, heading in new.headings.items():
        if folded(heading) in seen:
            raise HEADING_TWICE(field=role, heading=heading)
        seen.add(folded(heading))
    stored = {one.name: one for one in await STATEMENT_LAYOUTS.find(work.conn, work.scope, lock=True)}
    old = stored.pop(new.name, None)
    for other in stored.values():
        if not (new.retired or other.retired) and seen == set(map(folded, other.headings.values())):
            raise SAME_COLUMNS(field="name", name=other.name)
    if old:
        await STATEMENT_LAYOUTS.update(work.conn, [new._replace(id=old.id)])
    return Kind.STATEMENT_LAYOUT.id(old.id if old else await STATEMENT_LAYOUTS.insert_one(work.conn, new))


@api_input("SetAgentPayerInput")
class SetAgentPayer:
    """A collection agent or a card company, as it appears on statements."""

    name: str
    """The whole payer's name. It is compared as customers' names are."""
    retired: bool = False
    """True takes its transfers as any other payer's again."""


@command(Right.OPERATE, "set_agent_payer")
async def set_agent_payer(work: UnitOfWork, request: SetAgentPayer) -> Id:
    """Has imports of transfers exclude a payer's money, because its results are booked one by one."""
    new = AgentPayer(0, names.folded(text(request.name, "name", 96)), request.retired)
    for old in await AGENT_PAYERS.find(work.conn, work.scope, ALL.equal(name=new.name), lock=True):
        await AGENT_PAYERS.update(work.conn, [new._replace(id=old.id)])
        return Kind.AGENT_PAYER.id(old.id)
    return Kind.AGENT_PAYER.id(await AGENT_PAYERS.insert_one(work.conn, new))
