"""The forms for the debtors that the address names: arrangements, a collector, and termination."""

from datetime import date
from functools import partial

from console.kit import Action, Facts, Input, Visit, Words, fields
from console.kit.labels import label
from console.pages.arrears.debtors import STANDING
from domain.arrears.arrangements import monthly
from domain.problems import Cause, ErrorCode
from services.arrears.arrangements import MOST_DEBTORS

NO_DEBTOR = Cause(
    "no_debtor_chosen",
    ErrorCode.INVALID_INPUT,
    "Choose at least one customer who is overdue, on the Arrears page.",
    "未収金の画面で、延滞中のお客さまを選んでください。",
)
_NOTE = fields.text("note", Words("Note", "メモ"), False, control="wide")
_PAUSED = Words(
    "The ladder is paused, and no new debit or card batch takes these debts.",
    "督促を停止しました。この延滞分は、今後作成する口座振替・カード請求にも含めません。",
)


async def _debtors(visit: Visit) -> list[Facts]:
    found = []
    for chosen in visit.request.query_params.getlist("debtor")[:MOST_DEBTORS]:
        key, _, retailer = chosen.partition(":")
        document = f"query($id: ID!) {{ customer(id: $id) {{ name arrears {{ {STANDING} }} }} }}"
        if customer := (await visit.query(document, id=key))["customer"]:
            who = {"customerId": key, "name": customer["name"]}
            found += [one | who for one in customer["arrears"] if one["retailer"] == retailer]
    if not found:
        raise NO_DEBTOR()
    return found


def _given(debtor: Facts) -> Input:
    return {"customerId": debtor["customerId"], "retailer": debtor["retailer"]}


async def _one(visit: Visit) -> Facts:
    debtor = (await _debtors(visit))[0]
    return {"debtors": [debtor], "subject": debtor["name"], "pinned": _given(debtor)}


async def _one_with_total(visit: Visit) -> Facts:
    facts = await _one(visit)
    return {**facts, "pinned": facts["pinned"] | {"total": int(facts["debtors"][0]["total"])}}


async def _many(visit: Visit) -> Facts:
    debtors = await _debtors(visit)
    subject = Words(f"Customers: {len(debtors)}", f"お客さま {len(debtors)}名")
    return {"debtors": debtors, "subject": subject, "pinned": {"debtors": list(map(_given, debtors))}}


def _monthly(_: Visit, given: Input) -> Input:
    rest = dict(given)
    first_day: date = rest.pop("firstDay")
    parts = monthly(rest.pop("total"), rest.pop("count"), first_day)
    return rest | {"instalments": [{"dueOn": one.due_on, "amount": str(one.amount)} for one in parts]}


async def _schedule(visit: Visit, mutation: str, given: Input) -> Facts:
    return await visit.rehearse(mutation, given, "arrangement { instalments { dueOn amount } }")


async def _arrangement(visit: Visit) -> Facts:
    found = await visit.record("query($id: ID!) { arrangement(id: $id) { kind customer { name } } }")
    kind, name = label(found["kind"], "ArrangementKind").words, found["customer"]["name"]
    return {"subject": Words(f"{name} · {kind.en}", f"{name} · {kind.ja}")}


_for_one = partial(Action, back="/arrears", lead="arrears/chosen.html", load=_one, done=_PAUSED)
_for_many = partial(
    Action,
    back="/arrears",
    ticked=("debtor",),
    load=_many,
    preview=Visit.rehearse,
    effect="arrears/chosen.html",
)

_for_one(
    path="/arrears/instalments",
    mutation="agreeInstalments",
    title=Words("Agree instalments", "分割払いを登録"),
    about=Words(
        "The ladder resumes if an instalment, or a later bill, is more than three days late.",
        "分割金またはその後の請求の支払いが3日を超えて遅れると、督促を再開します。",
    ),
    load=_one_with_total,
    fields=(
        fields.integer("count", Words("Monthly instalments", "回数（毎月）")),
        fields.day("firstDay", Words("The first is due on", "初回の期日")),
        _NOTE,
    ),
    shape=_monthly,
    preview=_schedule,
    effect="arrears/schedule.html",
)
_for_one(
    path="/arrears/promise",
    mutation="recordPromise",
    title=Words("Record a promise to pay", "支払約束を登録"),
    fields=(
        fields.day("dueOn", Words("Promised by", "約束の日")),
        fields.yen(
            "amount", Words("Amount", "金額"), False, hint=Words("Blank: all of it.", "空欄なら全額。")
        ),
        _NOTE,
    ),
)
_for_one(
    path="/arrears/dispute",
    mutation="holdForDispute",
    title=Words("Hold for a dispute", "異議により督促を保留"),
    fields=(
        fields.day(
            "until",
            Words("Until", "期限"),
            False,
            Words("Blank: until you end it.", "空欄なら終了するまで。"),
        ),
        _NOTE,
    ),
)
_for_many(
    path="/arrears/hand-over",
    mutation="handToCollector",
    title=Words("Hand to a collector", "回収を委託"),
    about=Words(
        "The ladder stops, and the debts go into the file “With a collector” on the Arrears page.",
        "督促を停止し、未収金の画面の「回収委託中の債権」のファイルに載せます。",
    ),
    done=Words("The debts are in the collector's file.", "回収委託のファイルに載せました。"),
)
_for_many(
    path="/arrears/terminate",
    mutation="terminateDebtors",
    title=Words("Terminate for non-payment", "不払いにより解約"),
    about=Words(
        "Each overdue contract ends, and its customer gets the notice. Undo it on the contract's page.",
        "延滞中の契約を解約し、お客さまに予告を送ります。取消しは各契約の画面で行います。",
    ),
    done=Words("The endings are entered.", "解約を登録しました。"),
    fields=(fields.day("on", Words("First day without supply", "供給を終了する日")),),
    dangerous=True,
)
Action(
    path="/arrangements/{id}/end",
    mutation="endArrangement",
    id_as="arrangementId",
    title=Words("End the arrangement", "取決めを終了"),
    about=Words("The ladder goes on from where it stood.", "督促は止まっていた段階から再開します。"),
    done=Words("The arrangement has ended.", "取決めを終了しました。"),
    back="/arrears",
    load=_arrangement,
)
