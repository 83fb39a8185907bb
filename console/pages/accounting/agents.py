"""What each collection agent owes, and its payouts."""

from collections.abc import Sequence

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, fields, page
from console.kit.fields import Field
from console.kit.labels import label
from console.kit.templates import joined, yen_words
from console.kit.visit import NO_SUCH_PAGE, retailer_names
from domain.accounting.agents import ReceiptRoute

_CHECKED = "difference agrees payout { id paidOn through amount fee exemptFee cleared transfer { id } }"


@page("/agents")
async def agents(visit: Visit) -> Response:
    found = await visit.query(
        f"""query($after: String) {{
            agents: collectionAgents {{ id name retailer routes
                standing {{ owed oldestUnpaidOn payouts(latest: 12) {{ {_CHECKED} }} }} }}
            rows: unrecordedPayouts(first: 10, after: $after) {{
                edges {{ node {{ id paidOn payerName amount }} }}
                pageInfo {{ hasNextPage endCursor }} }} }}"""
    )
    return visit.render("accounting/agents.html", retailers=await retailer_names(visit), **found)


async def known_agents(visit: Visit) -> list[Facts]:
    return list((await visit.query("{ collectionAgents { id name retailer routes } }"))["collectionAgents"])


def agent_choice(known: Sequence[Facts], words: Words, *, required: bool = False) -> Sequence[Field]:
    """Returns a drop-down of the agents. An optional one is left out while there are none."""
    options = [(one["id"], one["name"]) for one in known]
    return [fields.choice("agentId", words, options, required=required)] if known or required else []


async def _agent(visit: Visit) -> Facts:
    """Loads the agent that the query names as `edit`, or else a blank one."""
    facts = {"retailers": list((await retailer_names(visit)).items())}
    if not (wanted := visit.param("edit")):
        return facts
    if not (agent := next((one for one in await known_agents(visit) if one["id"] == wanted), None)):
        raise NO_SUCH_PAGE()
    return {
        **facts,
        "pinned": {"agentId": wanted},
        "initial": {**agent, **dict.fromkeys(agent["routes"], True)},
    }


def _with_routes(_: Visit, given: Input) -> Input:
    others = {name: value for name, value in given.items() if name not in ReceiptRoute.__members__}
    return others | {"routes": [route.value for route in ReceiptRoute if given.get(route)]}


Action(
    path="/agents/set",
    mutation="setCollectionAgent",
    title=Words("Set an agent", "収納代行を登録"),
    about=Words(
        "From now on, the ticked receipts are posted as owed by this agent, and not to the bank. Earlier "
        "postings stay as they are. Tick none to stop.",
        "チェックした入金は、今後、預金ではなくこの収納代行への未収入金に計上します。過去の仕訳は変わりません。"
        "やめるときは、すべてのチェックを外してください。",
    ),
    done=Words("The agent is set.", "収納代行を登録しました。"),
    back="/agents",
    load=_agent,
    fields=lambda facts: (
        fields.text(
            "name", Words("Name", "名称"), hint=Words("Also its sub-account.", "補助科目名にもなります。")
        ),
        fields.choice(
            "retailer",
            Words("Retailer", "小売事業者"),
            facts["retailers"],
            required=False,
            hint=Words("Blank: all of them.", "空欄はすべての小売事業者。"),
        ),
        *(fields.flag(route.value, label(route, "ReceiptRoute").words) for route in ReceiptRoute),
    ),
    shape=_with_routes,
)


async def _payout(visit: Visit) -> Facts:
    """Loads the agents, and the statement's row if the query names one."""
    known = await known_agents(visit)
    facts = {"agents": known, "initial": {"agentId": known[0]["id"]} if len(known) == 1 else {}}
    if not (wanted := visit.param("row")):
        return facts
    document = "query($row: ID!) { transfer(id: $row) { paidOn payerName amount } }"
    if not (row := (await visit.query(document, row=wanted))["transfer"]):
        raise NO_SUCH_PAGE()
    subject = joined(row["paidOn"], row["payerName"], yen_words(row["amount"]))
    return {**facts, "pinned": {"transferId": wanted}, "subject": subject}


def _payout_fields(facts: Facts) -> Sequence[Field]:
    by_hand = (
        fields.day("paidOn", Words("Reached the bank on", "入金日")),
        fields.yen("amount", Words("Amount that reached the bank", "入金額（手数料差引後）")),
    )
    return (
        *agent_choice(facts["agents"], Words("Agent", "収納代行"), required=True),
        *(() if "pinned" in facts else by_hand),
        fields.day(
            "through",
            Words("For receipts through", "締め日"),
            hint=Words("The last day of payment that it covers.", "この入金の対象となる最後の収納日。"),
        ),
        fields.yen("fee", Words("Fees, with their tax", "手数料（課税・税込）"), False),
        fields.yen("exemptFee", Words("Fees that bear no tax", "手数料（非課税）"), False),
        fields.yen(
            "bookedBefore",
            Words("Receipts already posted to the bank", "預金に計上済みの収納額"),
            False,
            hint=Words("Those entered before the agent was set.", "収納代行の登録前に取り込んだ分。"),
            rare=True,
        ),
    )


async def _compared(visit: Visit, mutation: str, given: Input) -> Facts:
    async with visit.rehearsal() as trial:
        made = (await trial.mutate(mutation, given, "payout { id }"))["payout"]
        found = await trial.query(
            f"{{ collectionAgents {{ standing {{ owed payouts(latest: 1000) {{ {_CHECKED} }} }} }} }}"
        )
    return next(
        {"owed": agent["standing"]["owed"], "checked": one}
        for agent in found["collectionAgents"]
        for one in agent["standing"]["payouts"]
        if one["payout"]["id"] == made["id"]
    )


async def _standing_payout(visit: Visit) -> Facts:
    document = (
        "{ collectionAgents { name standing { payouts(latest: 1000) { payout { id paidOn amount } } } } }"
    )
    for agent in (await visit.query(document))["collectionAgents"]:
        for payout in (one["payout"] for one in agent["standing"]["payouts"]):
            if payout["id"] == visit.id:
                return {"subject": joined(agent["name"], payout["paidOn"], yen_words(payout["amount"]))}
    return {}  # it has been reversed, which the mutation will say


Action(
    path="/agents/payout",
    mutation="recordAgentPayout",
    title=Words("Record a payout", "収納代行からの入金を登録"),
    about=Words(
        "Copy the figures from the agent's statement.", "収納代行の精算書のとおりに入力してください。"
    ),
    done=Words("The payout is recorded.", "入金を登録しました。"),
    back="/agents",
    load=_payout,
    fields=_payout_fields,
    preview=_compared,
    effect="accounting/agent_payout.html",
)
Action(
    path="/agents/payouts/{id}/reverse",
    mutation="reverseAgentPayout",
    id_as="payoutId",
    title=Words("Reverse the payout", "収納代行からの入金を取り消す"),
    about=Words(
        "The payout and its fees are posted back today, and the agent owes the money again.",
        "入金と手数料を本日付で反対仕訳し、未収入金に戻します。",
    ),
    done=Words("The payout is reversed.", "入金を取り消しました。"),
    back="/agents",
    load=_standing_payout,
    dangerous=True,
)
