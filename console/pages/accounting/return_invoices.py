"""The list of return invoices, and issuing one on request."""

from starlette.responses import Response

from console.kit import Action, Visit, Words, page

_ABOUT = Words(
    "Yakkan issues one by itself from 10,000 yen. It is kept for good, and is not sent; download it from the "
    "list.",
    "税込1万円以上は自動で発行されます。発行後は削除できません。送付はされないため、一覧からダウンロードしてください。",
)


@page("/return-invoices")
async def return_invoices(visit: Visit) -> Response:
    found = await visit.query(
        """query($after: String, $contract: ID) {
            returnInvoices(contractId: $contract, first: 50, after: $after) {
                edges { node { id number issuedOn total tax cancels replaced invoice { id number }
                    contract { id supplyPoint customer { name } } } }
                pageInfo { hasNextPage endCursor } } }""",
        contract=visit.param("contract"),
    )
    return visit.render("accounting/return_invoices.html", **found)


for _records, _input in (("waivers", "paymentId"), ("invoices", "invoiceId")):
    Action(
        path=f"/return-invoices/{_records}/{{id}}",
        mutation="issueReturnInvoice",
        id_as=_input,
        title=Words("Issue a return invoice", "適格返還請求書を発行"),
        about=_ABOUT,
        done=Words("The return invoice is issued.", "適格返還請求書を発行しました。"),
        back="/return-invoices",
    )
