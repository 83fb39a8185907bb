"""The reports, which share one page, and the forms for unbilled revenue."""

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, fields, page
from console.kit.visit import NO_SUCH_PAGE, retailer_names
from console.pages.accounting.month_overview import about_month, month_of
from domain.accounting.reports.report import RETAILER, ReportKind
from domain.months import Month

_UNBILLED = "/reports/{month}?kind=unbilled"


@page("/reports")
async def latest_reports(visit: Visit) -> Response:
    """Opens the last month that is over, which is the one that gets reported."""
    return visit.redirect(f"/reports/{Month.of(visit.today).plus(-1)}")


@page("/reports/{month}")
async def reports(visit: Visit) -> Response:
    month, name = month_of(visit), (visit.param("kind") or ReportKind.SALES).upper()
    if name not in ReportKind.__members__:
        raise NO_SUCH_PAGE()
    kind = ReportKind[name]
    found = await visit.query(
        """query($kind: ReportKind!, $month: Month!, $retailer: String) {
            report(kind: $kind, month: $month, retailer: $retailer) {
                closed title notes tables { title columns { heading kind } rows total }
                reconciliation { name reported books difference } agrees path }
            accrual(month: $month) { amount enteredOn } }""",
        kind=kind,
        month=month,
        retailer=visit.param("retailer") if kind.is_by_retailer else None,
    )
    retailers = [*(await retailer_names(visit)).items()]
    form = visit.filters([fields.choice("retailer", RETAILER, retailers, required=False)])
    return visit.render(
        "accounting/reports.html", month=month, kind=kind, kinds=ReportKind, form=form, **found
    )


def _month(visit: Visit, _: Input) -> Input:
    return {"month": month_of(visit)}


async def _entry_preview(visit: Visit, mutation: str, given: Input) -> Facts:
    async with visit.rehearsal() as trial:
        await trial.mutate(mutation, given)
        found = await trial.query("query($month: Month!) { accrual(month: $month) { amount } }", **given)
    return {"month": month_of(visit), **found}


Action(
    path="/reports/{month}/estimate",
    mutation="estimateUnbilledRevenue",
    title=Words("Work out unbilled revenue", "未請求売上の計算"),
    about=Words(
        "This estimates what was supplied by the month's end and not invoiced by then. It posts nothing.",
        "月末までに供給し、月末時点で未請求だった分を見積もります。仕訳は計上しません。",
    ),
    done=Words("The estimate has started.", "計算を開始しました。"),
    back=_UNBILLED,
    load=about_month,
    shape=_month,
)
Action(
    path="/reports/{month}/accrue",
    mutation="postUnbilledRevenue",
    title=Words("Post unbilled revenue", "未請求売上の計上"),
    about=Words(
        "You can undo the entry until the month is closed.", "月を締めるまでは、この仕訳を取り消せます。"
    ),
    done=Words("The unbilled revenue is posted.", "未請求売上を計上しました。"),
    back=_UNBILLED,
    load=about_month,
    shape=_month,
    preview=_entry_preview,
    effect="accounting/accrual.html",
)
Action(
    path="/reports/{month}/undo-accrual",
    mutation="undoUnbilledRevenue",
    title=Words("Undo the entry of unbilled revenue", "未請求売上の計上の取消"),
    about=Words(
        "The entry and its reversal are both taken back. If you have imported the journal, import it afresh.",
        "計上と振戻しの両方を取り消します。仕訳を会計ソフトに取込済みの場合は、取り込み直してください。",
    ),
    done=Words("The entry is undone.", "計上を取り消しました。"),
    back=_UNBILLED,
    load=about_month,
    shape=_month,
    dangerous=True,
)
