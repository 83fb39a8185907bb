"""Repricing: finding the invoices that a corrected index value or price changes, and settling them."""

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, fields, page
from console.kit.visit import NO_SUCH_PAGE


@page("/repricings")
async def searches(visit: Visit) -> Response:
    found = await visit.query(
        """query($after: String) { jobs(kind: REPRICING, first: 30, after: $after) {
            edges { node { id status cancelledAt params done totals startedBy createdAt } }
            pageInfo { hasNextPage endCursor } } }""",
    )
    return visit.render("billing/repricings.html", **found)


async def _search(visit: Visit) -> Facts:
    found = await visit.record(
        """query($id: ID!, $after: String) { job(id: $id) { id kind status params done failed totals
            repricings(first: 50, after: $after) { pageInfo { hasNextPage endCursor }
                edges { node { billed correct difference adjustment decision
                    invoice { id number billMonth contract { id customer { name } } } } } } } }""",
    )
    if found["kind"] != "REPRICING":
        raise NO_SUCH_PAGE()
    left = await visit.record(
        "query($id: ID!) { undecidedRepricings(jobId: $id) { count undercharged overcharged } }"
    )
    return {"job": found, "undecided": left}


@page("/repricings/{id}")
async def differences(visit: Visit) -> Response:
    return visit.render("tariffs/indexes/differences.html", **await _search(visit))


Action(
    path="/repricings/new",
    mutation="findRepricings",
    title=Words("Find the invoices affected", "影響する請求書を調べる"),
    about=Words(
        "Rates issued bills again on today's index values and tariffs, and lists those that differ. "
        "It changes nothing.",
        "発行済みの請求を現在の指標と料金表で計算し直し、差額のあるものを一覧にします。請求は変わりません。",
    ),
    done=Words("The search has started.", "再計算を開始しました。"),
    back="/repricings",
    fields=(
        fields.month("fromMonth", Words("First bill month", "請求月（から）")),
        fields.month("toMonth", Words("Last bill month", "請求月（まで）")),
    ),
)


async def _decision_effect(visit: Visit, mutation: str, given: Input) -> Facts:
    await visit.rehearse(mutation, given)
    return {"decision": given["decision"]}


Action(
    path="/repricings/{id}/settle",
    mutation="settleRepricings",
    id_as="jobId",
    title=Words("Settle the differences", "差額を処理"),
    done=Words("The differences are being settled.", "差額の処理を開始しました。"),
    back="/repricings/{id}",
    load=_search,
    fields=(
        fields.choice(
            "decision", Words("Decision", "処理方法"), "RepricingDecision", ("REISSUE", "CARRY", "WAIVE")
        ),
        fields.text(
            "reason",
            Words("What was wrong", "理由"),
            hint=Words(
                "A carried difference shows it to the customer.", "精算する場合は請求書に記載されます。"
            ),
        ),
    ),
    preview=_decision_effect,
    effect="tariffs/indexes/decision.html",
)
