"""A month's books: the reconciliation, the journal and the close."""

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, page
from console.kit.visit import retailer_names
from console.pages.accounting.month_overview import about_month, month_of


async def _books(visit: Visit) -> Facts:
    return await visit.query(
        """query($month: Month!) {
            figures: monthFigures(month: $month) {
                opening billed collected adjustments { movement amount } closing deposits suspense refundsDue
                accounts { account opening debits credits closing }
                sales { retailer taxRate invoices kwh taxable tax untaxed levy subsidy } }
            counts: monthStatus(month: $month) { missing waiting held }
            closedThrough accountNames { account title } }""",
        month=month_of(visit),
    )


@page("/months/{month}/books")
async def books(visit: Visit) -> Response:
    found = await _books(visit)
    titles = {one["account"]: one["title"] for one in found["accountNames"]}
    retailers = await retailer_names(visit)
    return visit.render(
        "accounting/books.html", month=month_of(visit), titles=titles, retailers=retailers, **found
    )


async def _close_preview(visit: Visit, mutation: str, given: Input) -> Facts:
    await visit.rehearse(mutation, given)
    return await _books(visit)


Action(
    path="/months/{month}/close",
    mutation="closeMonth",
    title=Words("Close the month", "月次締め"),
    about=Words(
        "These figures, and those of all earlier months, are fixed for good. A close cannot be undone.",
        "この月とそれ以前の月の数字を確定します。締めは取り消せません。",
    ),
    done=Words("The month is closed.", "月次締めを行いました。"),
    back="/months/{month}/books",
    load=about_month,
    shape=lambda visit, _: {"month": month_of(visit)},
    preview=_close_preview,
    effect="accounting/month_close.html",
)
