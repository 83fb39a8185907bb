"""Applications, the grid work list and its file."""

from db.applications import applications as stored
from db.applications import filings
from db.applications.applications import APPLICATIONS, STEPS
from db.applications.filings import FILINGS
from db.contracts.contracts import CONTRACTS
from db.core.repository import ALL, NEWEST_FIRST, OLDEST_FIRST
from db.jobs.jobs import JOBS
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.applications.application import Application, ApplicationState
from domain.applications.filings import OPEN, TO_DO, Filing, FilingState, GridProcedure
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.jobs.job import Job
from domain.tariffs.tariff import Plan
from domain.texts import shaped
from resolvers.contracts.contracts import masked
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download, Fetch
from resolvers.core.pagination import Page
from resolvers.core.readers import all_children, by_id, linked, load
from services.applications import work_list_file

application, application_made = by_id(APPLICATIONS), linked(APPLICATIONS, "id")
application_of = linked(APPLICATIONS, "application_id")
moved_from = linked(CONTRACTS, "moved_from_id")
steps = all_children(STEPS, "application_id")
filing, filing_made = by_id(FILINGS), linked(FILINGS, "id")
application_filings = all_children(FILINGS, "application_id")
contract_filings = all_children(FILINGS, "contract_id")
_of_contract = all_children(APPLICATIONS, "contract_id")


async def application_of_contract(root: Contract, info: Info) -> Application | None:
    return next(iter(await _of_contract(root, info)), None)


@api_input("ApplicationFilter")
class ApplicationFilter:
    """A record must match every field that is given."""

    states: list[ApplicationState] | None = None
    """In any of these states."""
    partner: str | None = None
    """Those that one partner brought."""
    reference: str | None = None
    """The submitter's own number."""
    customer_id: Id | None = None
    """One customer's."""
    search: str | None = None
    """Part of a name, kana, phone, reference or supply point."""


def applications(
    info: Info,
    filter: ApplicationFilter | None = None,
    first: int | None = None,
    after: str | None = None,
    reverse: bool | None = None,
) -> Page:
    given = filter or ApplicationFilter()
    customer_id = None if given.customer_id is None else Kind.CUSTOMER.number(given.customer_id)
    found = ALL if given.search is None else stored.matching(given.search)
    found = found.equal(partner=given.partner, reference=given.reference, customer_id=customer_id)
    order = NEWEST_FIRST if reverse else OLDEST_FIRST
    return Page(info.context, APPLICATIONS, first, after, found.among("state", given.states), order)


def plan(root: Application, info: Info) -> Plan | None:
    catalog = info.context.moment.catalog
    offered = any(one.code == root.plan for one in catalog.plans())
    return catalog.on(root.plan, root.start_on or root.submitted_on) if offered else None


def account_number(root: Application, info: Info) -> str | None:
    return masked((root.bank_account or {}).get("account_number"), info, 3)


async def application_import(info: Info, id: Id) -> Job | None:
    job = await load(info.context, JOBS, Kind.JOB.number(id))
    return job if job and job.params.get("kind") == "applications" else None


@api_input("GridFilingFilter")
class GridFilingFilter:
    """A record must match every field that is given."""

    states: list[FilingState] | None = None
    """In any of these states. Left out: DUE, FILED and TO_RECALL."""
    procedure: GridProcedure | None = None
    """One procedure."""
    late: bool | None = None
    """True for those that are due and past their last day."""


def grid_filings(
    info: Info,
    filter: GridFilingFilter | None = None,
    first: int | None = None,
    after: str | None = None,
    reverse: bool | None = None,
) -> Page:
    given = filter or GridFilingFilter()
    found = filings.late(info.context.moment.today) if given.late else ALL
    found = found.among("state", given.states or OPEN).equal(procedure=given.procedure)
    order = filings.MOST_URGENT_FIRST._replace(descending=bool(reverse))
    return Page(info.context, FILINGS, first, after, found, order)


def is_late(root: Filing, info: Info) -> bool:
    return root.state is FilingState.DUE and root.last_day < info.context.moment.today


async def work_list(context: Context, name: str) -> Download:
    """Gives the filings that are `open`, or only those that are `due` for staff to act on."""
    context.caller.require(Right.READ_BACK_OFFICE)
    states = TO_DO if shaped(name, "list", "open|due", "open, due") == "due" else OPEN
    content = await context.read(work_list_file.written, states)
    return Download(f"grid-filings-{context.moment.today}.csv", content)


DOWNLOADS: dict[str, Fetch] = {"/grid-filings/{name}.csv": work_list}
