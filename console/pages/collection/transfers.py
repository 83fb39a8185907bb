"""Transfers received: finding whose they are, taking them back, and returning them."""

from decimal import Decimal
from typing import Any

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, fields, page
from console.kit.effects import on_account
from console.kit.templates import supply_point, yen_words
from console.kit.visit import NO_SUCH_PAGE

TRANSFER = "id paidOn amount unmatched payerName payerCode reference state reason"
CONTRACT = "id supplyPoint status balance customer { name kana }"
STATES = ("UNMATCHED", "MATCHED", "RETURNED", "EXCLUDED", "CANCELLED")


@page("/transfers")
async def transfers(visit: Visit) -> Response:
    state = next((one for one in STATES if one == visit.param("state")), STATES[0])
    found = await visit.query(
        f"""query($state: TransferState, $after: String) {{
            transfers(state: $state, first: 30, after: $after) {{
                edges {{ node {{ {TRANSFER} }} }} pageInfo {{ hasNextPage endCursor }} }} }}""",
        state=state,
    )
    return visit.render("collection/transfers/list.html", state=state, states=STATES, **found)


async def _transfer(visit: Visit, more: str = "") -> dict[str, Any]:
    return await visit.record(
        f"""query($id: ID!) {{ transfer(id: $id) {{ {TRANSFER} {more}
            payments {{ amount postedOn reversed contract {{ id customer {{ name }} }} }} }} }}"""
    )


@page("/transfers/{id}")
async def transfer(visit: Visit) -> Response:
    found = await _transfer(visit, f"likelyContracts {{ sameName amountFits contract {{ {CONTRACT} }} }}")
    candidates = found["likelyContracts"]
    if text := visit.param("find"):
        searched = await visit.query(f"query($t: String!) {{ search(text: $t) {{ {CONTRACT} }} }}", t=text)
        candidates = [{"contract": one} for one in searched["search"]]
    return visit.render("collection/transfers/transfer.html", transfer=found, candidates=candidates)


async def _about(visit: Visit) -> Facts:
    found = await _transfer(visit)
    yen = yen_words(found["amount"]).of(visit.language)
    return {"transfer": found, "subject": f"{found['paidOn']} · {found['payerName']} · {yen}"}


async def _about_match(visit: Visit) -> Facts:
    facts = await _about(visit)
    if not (contract_id := visit.param("contractId")):
        raise NO_SUCH_PAGE()
    contract = await visit.record(f"query($id: ID!) {{ contract(id: $id) {{ {CONTRACT} }} }}", id=contract_id)
    return {
        **facts,
        "subject": f"{facts['subject']} → {contract['customer']['name']} · "
        + supply_point(contract["supplyPoint"]),
        "initial": {"amount": facts["transfer"]["unmatched"]},
    }


async def _match_preview(visit: Visit, mutation: str, given: Input) -> Facts:
    effect = await on_account(visit, mutation, given)
    return {**effect, "left": Decimal((await _transfer(visit))["unmatched"]) - Decimal(given["amount"])}


async def _rehearsed(visit: Visit, mutation: str, given: Input) -> Facts:
    """Previews the transfer's suspense, and the balances of the contracts that it has paid."""
    document = """query($id: ID!) { transfer(id: $id) {
        unmatched payments { reversed contract { id balance customer { name } } } } }"""
    async with visit.rehearsal() as trial:
        before = await trial.record(document)
        await trial.mutate(mutation, given)
        after = await trial.record(document)
    was = {one["contract"]["id"]: one["contract"]["balance"] for one in before["payments"]}
    now = {one["contract"]["id"]: one["contract"] for one in after["payments"]}
    changed = [one | {"was": was[key]} for key, one in now.items() if one["balance"] != was[key]]
    return {"suspense": after["unmatched"], "changed": changed}


Action(
    path="/transfers/{id}/match",
    mutation="matchTransfer",
    id_as="transferId",
    title=Words("Match to a contract", "契約に消し込む"),
    about=Words(
        "It counts as paid on the day it arrived, and settles the oldest invoices first.",
        "振込日の入金として、古い請求から順に充当します。",
    ),
    done=Words("The money has been matched.", "入金を消し込みました。"),
    back="/transfers/{id}",
    load=_about_match,
    fields=(
        fields.yen(
            "amount",
            Words("Amount", "消込額"),
            hint=Words("Less, if it pays several contracts", "複数の契約分のときは、この契約の分だけ"),
        ),
        fields.text("reason", Words("How you know", "確認方法"), required=False),
    ),
    shape=lambda visit, given: given | {"contractId": visit.param("contractId")},
    preview=_match_preview,
    effect="collection/transfers/matching.html",
)

Action(
    path="/transfers/{id}/unmatch",
    mutation="unmatchTransfer",
    id_as="transferId",
    title=Words("Undo the match", "消込を解除"),
    about=Words(
        "Its payments are reversed, and the invoices that they settled are unpaid again.",
        "この振込による入金を取り消します。充当していた請求は未収に戻ります。",
    ),
    done=Words("The money is unmatched again.", "消込を解除しました。"),
    back="/transfers/{id}",
    load=_about,
    fields=(fields.REASON,),
    preview=_rehearsed,
    effect="collection/transfers/effect.html",
    dangerous=True,
)

Action(
    path="/transfers/{id}/return",
    mutation="returnTransfer",
    id_as="transferId",
    title=Words("Record it as returned", "振込人への返金を記録"),
    about=Words(
        "This only records it. Send the money back through your bank.",
        "記録のみを行います。返金の振込は金融機関で行ってください。",
    ),
    done=Words("It is recorded as returned.", "返金を記録しました。"),
    back="/transfers/{id}",
    load=_about,
    fields=(
        fields.REASON,
        fields.day(
            "returnedOn",
            Words("Returned on", "返金日"),
            required=False,
            hint=Words("Blank: today", "空欄は本日"),
        ),
    ),
    preview=_rehearsed,
    effect="collection/transfers/effect.html",
    dangerous=True,
)

Action(
    path="/transfers/{id}/reopen",
    mutation="reopenTransfer",
    id_as="transferId",
    title=Words("Put it back in suspense", "不明入金に戻す"),
    about=Words(
        "For money that was recorded as returned, or excluded, by mistake.",
        "誤って返金または除外として記録した入金を、元に戻します。",
    ),
    done=Words("The money is unmatched again.", "不明入金に戻しました。"),
    back="/transfers/{id}",
    load=_about,
    fields=(fields.REASON,),
    preview=_rehearsed,
    effect="collection/transfers/effect.html",
)
