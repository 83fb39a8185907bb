"""Moving house, and ending a contract without a new home."""

from collections.abc import Sequence

from console.kit import Facts, Input, Visit, Words, fields
from console.kit.fields import Field
from mypage import fields as usual
from mypage.kit import Form
from mypage.pages.home import contract_with
from mypage.pages.joining import check_input, consent_to, home_fields, new_home
from mypage.pages.plan import COST

_MOVE = f"query($input: MoveHouseInput!) {{ moveHousePreview(input: $input) {{ {COST} }} }}"
_ENDING = f"query($input: TerminateContractInput!) {{ terminationPreview(input: $input) {{ {COST} }} }}"
_NO_POWER = Words("Supply stops on this day.", "この日から電気は使えなくなります。")


async def _moving(visit: Visit) -> Facts:
    facts = {**await contract_with(visit), **await new_home(visit)}
    return facts | {"initial": facts["initial"] | {"movesPost": True}}


def _move_fields(facts: Facts) -> Sequence[Field]:
    old = facts["contract"]["siteAddress"]
    return [
        usual.day(
            "moveOutOn",
            Words("Day to stop supply", "ご使用停止日"),
            hint=_NO_POWER,
            heading=Words(f"The old home: {old}", f"現在のお住まい：{old}")
            if old
            else Words("The old home", "現在のお住まい"),
        ),
        *home_fields(facts["plan"], Words("The new home", "新しいお住まい"), needs_point=False),
        usual.day("moveInOn", Words("First day of supply", "ご使用開始日")),
        fields.flag(
            "movesPost", Words("Send my post there from that day", "ご使用開始日から、郵便物も新居へ送る")
        ),
        consent_to(facts["plan"]),
    ]


async def _cost_of_move(visit: Visit, mutation: str, given: Input) -> Facts:
    await check_input(visit, mutation, given)
    return {"cost": (await visit.query(_MOVE, input=given))["moveHousePreview"]}


async def _cost_of_ending(visit: Visit, _: str, given: Input) -> Facts:
    return {"cost": (await visit.query(_ENDING, input=given))["terminationPreview"]}


Form(
    path="/contracts/{id}/move/{retailer}/{plan}",
    mutation="moveHouse",
    id_as="contractId",
    title=Words("Move house", "お引越しの手続き"),
    button=Words("Send the request", "この内容で申し込む"),
    about=Words("Your payment method stays the same.", "お支払い方法は、そのまま引き継ぎます。"),
    lead="terms_link.html",
    done=Words("We have your request to move.", "お引越しのお手続きを受け付けました。"),
    back="/contracts/{id}",
    load=_moving,
    fields=_move_fields,
    preview=_cost_of_move,
    effect="cost_of_ending.html",
    wanted="application { id }",
    then=lambda payload: f"/applications/{payload['application']['id']}",
)

Form(
    path="/contracts/{id}/end",
    mutation="terminateContract",
    id_as="contractId",
    title=Words("End the contract", "解約の手続き"),
    button=Words("End the contract", "この内容で解約する"),
    about=Words(
        "If you are switching to another retailer in the same home, do not use this page. They will tell us.",
        "同じお住まいで他社へ切り替える場合、この手続きは不要です。切替先の会社が手続きを行います。",
    ),
    done=Words("We have your notice.", "解約のお手続きを受け付けました。"),
    back="/contracts/{id}",
    load=contract_with,
    fields=(usual.day("on", Words("Day to stop supply", "ご使用停止日"), hint=_NO_POWER),),
    shape=lambda _, given: given | {"reason": "CUSTOMER_REQUEST"},
    preview=_cost_of_ending,
    effect="cost_of_ending.html",
    dangerous=True,
)

Form(
    path="/contracts/{id}/stay",
    mutation="withdrawTermination",
    id_as="contractId",
    title=Words("Keep the contract", "解約の取消し"),
    button=Words("Keep it", "解約を取り消す"),
    about=Words(
        "Your supply will continue. An application for a new home stays as it is.",
        "電気は引き続きお使いいただけます。新居のお申込みは取り消されません。",
    ),
    done=Words("Your contract continues.", "解約を取り消しました。"),
    back="/contracts/{id}",
    load=contract_with,
)
