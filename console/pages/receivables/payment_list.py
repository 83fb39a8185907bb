"""The list of all contracts' payments."""

from starlette.responses import Response

from console.kit import Visit, Words, fields, page

_FILTERS = (
    fields.choice("kind", Words("Kind", "種類"), "PaymentKind", required=False),
    fields.day("paidFrom", Words("Paid from", "入金日（から）"), required=False),
    fields.day("paidTo", Words("Paid until", "入金日（まで）"), required=False),
    fields.day("postedFrom", Words("Entered from", "計上日（から）"), required=False),
    fields.day("postedTo", Words("Entered until", "計上日（まで）"), required=False),
    fields.yen("amountFrom", Words("Amount from", "金額（から）"), False),
    fields.yen("amountTo", Words("Amount up to", "金額（まで）"), False),
    fields.text("partner", Words("Partner", "取次店"), False),
)


@page("/payments")
async def payments(visit: Visit) -> Response:
    filters = visit.filters(_FILTERS)
    found = await visit.query(
        """query($filter: PaymentFilter, $after: String) {
            payments(filter: $filter, first: 30, after: $after) {
            edges { node { kind amount paidOn postedOn reversed note contract { id customer { name } } } }
            pageInfo { hasNextPage endCursor } } }""",
        filter=filters.values,
    )
    return visit.render("receivables/payments.html", filters=filters, **found)
