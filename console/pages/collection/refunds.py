"""Who is owed money, and the batches that pay them."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, fields, nodes, page
from console.kit.fields import Field
from console.kit.visit import retailer_names
from domain.billing.due_dates import is_bank_day

BATCH = "id retailer payOn state count amount failedCount failedAmount outdatedCount owingCount"
REFUND = "amount state outdated accountChanged contract { id supplyPoint customer { name } }"
PAGED = "pageInfo { hasNextPage endCursor }"
MAX_TICKED = 100


@page("/refunds")
async def refunds(visit: Visit) -> Response:
    found = await visit.query(
        f"""query($after: String, $older: String) {{
            refundsOwed(first: 30, after: $after) {{ {PAGED} edges {{ node {{ amount refundBatchId
                contract {{ id status plan {{ retailer }} customer {{ name }}
                    paymentDetails {{ bankCode branchCode }} }} }} }} }}
            refundBatches(first: 10, after: $older) {{ {PAGED} edges {{ node {{ {BATCH} }} }} }} }}""",
        older=visit.param("older"),
    )
    return visit.render("collection/refunds/list.html", retailers=await retailer_names(visit), **found)


async def _batch(visit: Visit) -> dict[str, Any]:
    batch = await visit.record(
        f"""query($id: ID!, $after: String) {{ refundBatch(id: $id) {{ {BATCH}
            refunds(first: {MAX_TICKED}, after: $after) {{
                {PAGED} edges {{ node {{ {REFUND} }} }} }} }} }}""",
    )
    name = (await retailer_names(visit)).get(batch["retailer"], batch["retailer"])
    return {"batch": batch, "subject": f"{name} · {batch['payOn']}", "initial": {"paidOn": batch["payOn"]}}


@page("/refunds/{id}")
async def refund_batch(visit: Visit) -> Response:
    return visit.render("collection/refunds/batch.html", **await _batch(visit))


async def _about_new(visit: Visit) -> Facts:
    day = visit.today + timedelta(days=1)
    while not is_bank_day(day):
        day += timedelta(days=1)
    return {"retailers": await retailer_names(visit), "initial": {"payOn": day}}


async def _batch_preview(visit: Visit, _: str, given: Input) -> Facts:
    return await visit.query(
        """query($input: StartRefundBatchInput!) { preview: refundBatchPreview(input: $input) {
            count amount leftOutCount leftOut { message contract { id customer { name } } } } }""",
        input=given,
    )


Action(
    path="/refunds/new",
    mutation="startRefundBatch",
    title=Words("Make a refund batch", "返金データを作成"),
    about=Words(
        "It makes a transfer file (総合振込) for you to send to the bank. Nothing counts as paid until you "
        "record the result.",
        "金融機関に送る総合振込データを作成します。結果を登録するまで、返金済みにはなりません。",
    ),
    done=Words("The batch is being made.", "返金データを作成しています。"),
    back="/refunds",
    load=_about_new,
    fields=lambda facts: (
        fields.choice("retailer", Words("Retailer", "小売事業者"), list(facts["retailers"].items())),
        fields.day("payOn", Words("Pay on", "振込日"), hint=Words("A banking day", "銀行営業日")),
        fields.words(
            "contractIds",
            Words("Only these contracts", "対象の契約ID"),
            required=False,
            hint=Words("Blank: all that are owed", "空欄は返金予定のすべて"),
        ),
    ),
    preview=_batch_preview,
    effect="collection/refunds/making.html",
)


def _result_fields(facts: Facts) -> Sequence[Field]:
    paid_on, failed = fields.day("paidOn", Words("Paid on", "振込日")), facts["batch"]["refunds"]
    heading = Words("Refunds that the bank could not pay", "振込不能だった返金")
    if failed["pageInfo"]["hasNextPage"]:
        ids = Words("Their contracts' ids, as the batch lists them", "契約ID（返金データの一覧に表示）")
        return paid_on, fields.words("failedContractIds", ids, required=False, heading=heading)
    boxes = []
    for place, refund in enumerate(nodes(failed)):
        name, amount = refund["contract"]["customer"]["name"], Decimal(refund["amount"])
        label = Words(f"{name} · ¥{amount:,}", f"{name}・{amount:,}円")
        boxes.append(
            fields.flag(f"failed.{refund['contract']['id']}", label, heading=None if place else heading)
        )
    return paid_on, *boxes


def _with_failures(_: Visit, given: Input) -> Input:
    ticked = [contract for contract, failed in given.pop("failed", {}).items() if failed]
    return {"failedContractIds": ticked, **given}


async def _result_preview(visit: Visit, mutation: str, given: Input) -> Facts:
    payload = await visit.rehearse(mutation, given, f"refundBatch {{ failed {{ {REFUND} }} }}")
    return dict(payload["refundBatch"])


Action(
    path="/refunds/{id}/confirm",
    mutation="confirmRefundBatch",
    id_as="refundBatchId",
    title=Words("Record the bank's result", "振込結果を登録"),
    done=Words("The result has been recorded.", "振込結果を登録しました。"),
    back="/refunds/{id}",
    load=_batch,
    fields=_result_fields,
    shape=_with_failures,
    preview=_result_preview,
    effect="collection/refunds/paying.html",
)

Action(
    path="/refunds/{id}/cancel",
    mutation="cancelRefundBatch",
    id_as="refundBatchId",
    title=Words("Cancel the batch", "返金データを取り消す"),
    about=Words(
        "Its money stays due, and can go into another batch. If the file has been sent, withdraw it at the "
        "bank first, or it may be paid twice.",
        "返金予定は残り、次の返金データに含められます。送信済みの場合は、二重払いを防ぐため、先に金融機関で取り消してください。",
    ),
    done=Words("The batch has been cancelled.", "返金データを取り消しました。"),
    back="/refunds/{id}",
    load=_batch,
    fields=(fields.REASON,),
    dangerous=True,
)
