"""A month at a glance: the to-do list of all months, its missing readings and its bill run."""

from starlette.responses import Response

from console.kit import Action, Facts, Visit, Words, fields, page
from console.kit.templates import month_words, supply_point
from console.kit.visit import NO_SUCH_PAGE, retailer_names
from console.pages.accounting.to_do import OPEN_WORK, to_do_item
from console.pages.tariffs.assumptions import unconfirmed_in_use
from domain.months import Month
from domain.periods import check_day

CHART_MONTHS = 12
# Nothing here may read a row for each contract: the counts and sums come from the running tallies.
OVERVIEW = f"""query($month: Month!, $since: Month!) {{
    counts: monthStatus(month: $month) {{ month expected received missing waiting held excluded billed
        missingIndexes {{ name scope month waiting }} }}
    moneyByMonth(fromMonth: $since, toMonth: $month) {{ month billed collected }}
    arrears {{ fromDays invoices amount }}
    closedThrough {OPEN_WORK}
    jobs(first: 6) {{ edges {{ node {{ id kind status cancelledAt params failed createdAt }} }} }} }}"""


def month_of(visit: Visit) -> Month:
    """Returns the month in the page's path, or else the current one."""
    try:
        month = Month.parse(visit.request.path_params.get("month") or str(Month.of(visit.today)))
    except ValueError:
        raise NO_SUCH_PAGE() from None
    check_day(month.first_day, "month")
    return month


async def about_month(visit: Visit) -> Facts:
    month = month_of(visit)
    return {"month": month, "subject": month_words(month)}


@page("/")
@page("/months/{month}")
async def overview(visit: Visit) -> Response:
    month = month_of(visit)
    found = await visit.query(OVERVIEW, month=month, since=month.plus(1 - CHART_MONTHS))
    retailers = await retailer_names(visit)
    found["unconfirmed"] = await unconfirmed_in_use(visit)
    found["to_do"] = [to_do_item(work, retailers) for work in found["openWork"]]
    return visit.render("accounting/overview.html", month=month, retailers=retailers, **found)


@page("/months/{month}/missing")
async def missing_readings(visit: Visit) -> Response:
    month = month_of(visit)
    found = await visit.query(
        """query($month: Month!, $after: String) { counts: monthStatus(month: $month) {
            missing readingDays { readingGroup day }
            missingContracts(first: 50, after: $after) {
                edges { node { id supplyPoint readingGroup customer { name } plan { name } } }
                pageInfo { hasNextPage endCursor } } } }""",
        month=month,
    )
    days = {one["readingGroup"]: one["day"] for one in found["counts"]["readingDays"]}
    return visit.render("accounting/missing.html", month=month, days=days, **found)


@page("/months/{month}/excluded")
async def excluded_readings(visit: Visit) -> Response:
    month = month_of(visit)
    found = await visit.query(
        """query($month: Month!, $after: String) { counts: monthStatus(month: $month) {
            exclusions(first: 50, after: $after) { pageInfo { hasNextPage endCursor } edges { node {
                excludedBy excludedAt reason contract { id supplyPoint customer { name } } } } } } }""",
        month=month,
    )
    return visit.render("accounting/excluded.html", month=month, **found)


async def _whose_reading(visit: Visit) -> Facts:
    found = await visit.record("query($id: ID!) { contract(id: $id) { supplyPoint customer { name } } }")
    point = supply_point(found["supplyPoint"])
    return {"subject": f"{month_of(visit)} · {found['customer']['name']} · {point}"}


Action(
    path="/months/{month}/missing/{id}/exclude",
    mutation="excludeReading",
    id_as="contractId",
    title=Words("Exclude the reading", "検針待ちから除外"),
    about=Words(
        "The month stops waiting for it. If it comes after all, it is billed. An ended contract that waits "
        "for nothing else is closed.",
        "この月の未着から外します。後から使用量が届いた場合は、通常どおり請求します。"
        "解約済みでほかに待つものがない契約は、精算を終えます。",
    ),
    done=Words("The reading is excluded.", "検針待ちから除外しました。"),
    back="/months/{month}/missing",
    fields=(fields.REASON,),
    load=_whose_reading,
    shape=lambda visit, given: given | {"billMonth": month_of(visit)},
)

Action(
    path="/months/{month}/dry-run",
    mutation="startBillRun",
    title=Words("Dry run", "請求の試算"),
    about=Words(
        "Works out the totals and the holds, and issues nothing.",
        "請求額と保留になる契約を計算します。請求書は発行しません。",
    ),
    done=Words("The dry run has started.", "試算を開始しました。"),
    back="/months/{month}",
    load=about_month,
    shape=lambda visit, _: {"billMonth": month_of(visit), "dryRun": True},
)

Action(
    path="/months/{month}/bill",
    mutation="startBillRun",
    title=Words("Issue the invoices", "請求書を発行"),
    about=Words(
        "Bills every period that has usage and no up-to-date invoice.",
        "使用量が届いていて未請求の契約と、訂正分の請求書を発行します。",
    ),
    done=Words("The bill run has started.", "請求計算を開始しました。"),
    back="/months/{month}",
    load=about_month,
    fields=(fields.DRY_RUN,),
    shape=lambda visit, given: given | {"billMonth": month_of(visit)},
)
