"""The documents before and after a contract, and their PDFs."""

from db.applications.applications import APPLICATIONS
from db.billing import issuers
from db.contracts.contracts import CONTRACTS
from db.core.repository import ALL
from db.notices.documents import DOCUMENTS, TO_DELIVER
from domain.access.rights import Right
from domain.notices.disclosure import DisclosureSection, Particulars, disclosure
from domain.tariffs.tariff import Plan
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download, Fetch
from resolvers.core.pagination import Page
from resolvers.core.readers import all_children, linked
from services.notices import documents as service

application, contract = linked(APPLICATIONS, "application_id"), linked(CONTRACTS, "contract_id")
of_application, of_contract = (
    all_children(DOCUMENTS, "application_id"),
    all_children(DOCUMENTS, "contract_id"),
)


def documents(
    info: Info, to_deliver: bool | None = None, first: int | None = None, after: str | None = None
) -> Page:
    return Page(info.context, DOCUMENTS, first, after, TO_DELIVER if to_deliver else ALL)


async def sections(root: Plan, info: Info) -> list[DisclosureSection]:
    context = info.context
    issuer = (await context.read(issuers.current)).get(root.retailer)
    return disclosure(root, issuer, Particulars(cooling_off=True), context.language)


async def documents_pdf(context: Context, ids: str) -> Download:
    context.caller.require(Right.FOLLOW_APPLICATIONS)
    pages = await context.read(service.printed, context.scope, named := ids.split(","))
    return Download(f"{named[0]}.pdf", await service.as_pdf(pages))


async def plan_pdf(context: Context, name: str) -> Download:
    context.caller.require(Right.READ_PLANS)
    today = context.moment.today
    plan = context.moment.catalog.on(name.replace(".", "/", 1), today)
    return Download(f"{name}.pdf", await service.as_pdf([await context.read(service.of_plan, plan, today)]))


DOWNLOADS: dict[str, Fetch] = {"/documents/{name}.pdf": documents_pdf, "/plans/{name}.pdf": plan_pdf}
