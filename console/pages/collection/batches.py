"""Debit and card batches. A batch is tried first, and its dry run's page offers to make it."""

from collections.abc import Sequence

from starlette.responses import Response

from console.kit import Action, Facts, Visit, Words, fields, page
from console.kit.fields import Field
from console.kit.labels import label
from console.kit.templates import number
from console.kit.visit import retailer_names
from services.collection.methods import BATCHED

BATCH = """id retailer method state online bankCode collectOn count amount
    paidCount paidAmount failedCount failedAmount"""
ITEMS = """edges { node { amount state result outdatedReasons
    contract { id customer { name } } invoices { id number } } }
    pageInfo { hasNextPage endCursor }"""
METHODS = tuple(method.value for method in BATCHED)
ITEM_FILTERS = (fields.choice("state", Words("Status", "状態"), "CollectionItemState", required=False),)


def _retailer_and_method(retailers: Facts, *, required: bool) -> Sequence[Field]:
    return (
        fields.choice("retailer", Words("Retailer", "小売事業者"), [*retailers.items()], required=required),
        fields.choice("method", Words("Method", "収納方法"), "PaymentMethod", METHODS, required=required),
    )


@page("/collections")
async def batches(visit: Visit) -> Response:
    retailers = await retailer_names(visit)
    state = fields.choice("state", Words("Status", "状態"), "CollectionBatchState", required=False)
    filters = visit.filters((*_retailer_and_method(retailers, required=False), state))
    found = await visit.query(
        f"""query($retailer: String, $method: PaymentMethod, $state: CollectionBatchState, $after: String) {{
            batches: collectionBatches(
                retailer: $retailer, method: $method, state: $state, first: 30, after: $after) {{
                edges {{ node {{ {BATCH} }} }} pageInfo {{ hasNextPage endCursor }} }} }}""",
        **filters.values,
    )
    return visit.render("collection/batches/list.html", filters=filters, retailers=retailers, **found)


@page("/collections/{id}")
async def batch(visit: Visit) -> Response:
    filters = visit.filters(ITEM_FILTERS)
    found = await visit.record(
        f"""query($id: ID!, $state: CollectionItemState, $after: String, $outdated: String) {{
            collectionBatch(id: $id) {{ {BATCH} dueBy madeOn sentOn filePath
                items(state: $state, first: 50, after: $after) {{ {ITEMS} }}
                outdatedItems(first: 20, after: $outdated) {{ {ITEMS} }} }} }}""",
        outdated=visit.param("outdated"),
        **filters.values,
    )
    retailers = await retailer_names(visit)
    return visit.render("collection/batches/batch.html", batch=found, filters=filters, retailers=retailers)


async def _retailers(visit: Visit) -> Facts:
    offered = await visit.query("{ cardProcessor bankRemitters { bankCode } }")
    return {"retailers": await retailer_names(visit), "initial": {"method": METHODS[0]}, **offered}


def _selection(facts: Facts) -> Sequence[Field]:
    banks = sorted({one["bankCode"] for one in facts["bankRemitters"]})
    bank = fields.choice(
        "bankCode",
        Words("Bank with a remitter of its own", "専用の委託者がある金融機関"),
        [(code, code) for code in banks],
        required=False,
        hint=Words("Blank: all other banks", "空欄はそれ以外のすべての金融機関"),
    )
    online = fields.flag("online", Words("Charge the cards through Stripe", "カードを Stripe で決済する"))
    return (
        *_retailer_and_method(facts["retailers"], required=True),
        fields.day(
            "collectOn",
            Words("Day of the debit or charge", "振替日・決済日"),
            required=False,
            hint=Words(
                "For debits, a banking day. Blank: the issuer's next debit day",
                "口座振替は金融機関の営業日。空欄なら次の口座振替日",
            ),
        ),
        fields.day(
            "dueBy",
            Words("Invoices due by", "対象とする支払期日"),
            required=False,
            hint=Words("Blank: the same day", "この日までの請求が対象。空欄なら振替日"),
        ),
        *([bank] if banks else []),
        *([online] if facts["cardProcessor"] else []),
    )


Action(
    path="/collections/new",
    mutation="startCollection",
    title=Words("Work out a batch", "請求データを試算"),
    about=Words(
        "You see the totals, and who would be left out, before the batch is made.",
        "件数・金額と対象外の契約を確認してから、請求データを作成します。",
    ),
    done=Words("The dry run has started.", "試算を開始しました。"),
    back="/collections",
    load=_retailers,
    fields=_selection,
    shape=lambda _, given: given | {"dryRun": True},
)

Action(
    path="/collections/make",
    mutation="startCollection",
    title=Words("Make the batch", "請求データを作成"),
    done=Words("The batch is being made.", "請求データを作成しています。"),
    back="/collections",
    load=_retailers,
    fields=lambda facts: (*_selection(facts), fields.DRY_RUN),
)


async def _about_batch(visit: Visit) -> Facts:
    found = await visit.record(f"query($id: ID!) {{ collectionBatch(id: $id) {{ {BATCH} }} }}")
    method = label(found["method"], "PaymentMethod").words.of(visit.language)
    which = f"{(await retailer_names(visit))[found['retailer']]} · {method} · {found['collectOn']}"
    size, amount = number(found["count"]), number(found["amount"])
    subject = Words(f"{which} · contracts: {size} · ¥{amount}", f"{which} · {size}件 · {amount}円")
    return {"batch": found, "subject": subject}


Action(
    path="/collections/{id}/sent",
    mutation="markCollectionSent",
    id_as="batchId",
    title=Words("Mark as sent", "送信済みにする"),
    about=Words(
        "Do this once the file has gone, so that nobody cancels the batch and collects its invoices twice.",
        "ファイルを送信したら記録してください。誤って取り消し、二重に請求することを防ぎます。",
    ),
    done=Words("The batch is marked as sent.", "送信済みにしました。"),
    back="/collections/{id}",
    load=_about_batch,
)

Action(
    path="/collections/{id}/unsent",
    mutation="markCollectionUnsent",
    id_as="batchId",
    title=Words("Mark as not sent", "未送信に戻す"),
    about=Words(
        "Only if the file never went. This does not recall it from the bank or processor.",
        "ファイルを送信していない場合に限ります。送信済みのファイルは取り消されません。",
    ),
    done=Words("The batch waits to be sent again.", "未送信に戻しました。"),
    back="/collections/{id}",
    load=_about_batch,
    fields=(fields.REASON,),
)


def _cancellation_fields(facts: Facts) -> Sequence[Field]:
    reason = fields.REASON
    recalled = fields.flag(
        "recalled",
        Words(
            "The bank or processor has rejected or given back the whole file",
            "金融機関・決済代行会社の側で、ファイル全体が取り消されている",
        ),
    )
    return (
        (reason, recalled)
        if facts["batch"]["state"] == "SENT" and not facts["batch"]["online"]
        else (reason,)
    )


Action(
    path="/collections/{id}/cancel",
    mutation="cancelCollection",
    id_as="batchId",
    title=Words("Cancel the batch", "請求データを取り消す"),
    about=Words(
        "Its invoices stay unpaid, and go into the next batch. Do not send this batch's file afterwards.",
        "対象の請求は未収のまま、次の請求データに入ります。取消後はこのファイルを送信しないでください。",
    ),
    done=Words("The batch is cancelled.", "請求データを取り消しました。"),
    back="/collections/{id}",
    load=_about_batch,
    fields=_cancellation_fields,
    dangerous=True,
)
