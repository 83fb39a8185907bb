"""Index values: their charts and history, entering one, and approval by a second person."""

from collections.abc import Sequence
from itertools import product

from starlette.responses import Response

from console.kit import Action, Facts, Input, Refused, Visit, Words, fields, nodes, page
from console.kit.actions import NOTHING_TICKED
from console.kit.fields import Field, Options
from console.kit.labels import label, sections
from console.kit.visit import DONE, NO_SUCH_PAGE, retailer_names
from domain.months import Month
from domain.tariffs.indexes import FUEL_WINDOW_MONTHS, FUELS, IndexName, takes_scope
from schema.mutation_documents import right_for

CHART_MONTHS = 24
_USES = {"lighting": Words("lighting", "電灯"), "power": Words("power", "動力")}
_ENTRY = "id name scope month value days state isCurrent isOvertaken enteredBy enteredAt decidedBy"
_VALUES = f"""query($filter: IndexFilter, $first: Int, $after: String) {{
    indexValues(filter: $filter, first: $first, after: $after) {{
        edges {{ node {{ {_ENTRY} }} }} pageInfo {{ hasNextPage endCursor }} }} }}"""


async def _values(visit: Visit, first: int, after: str | None = None, **wanted: object) -> Facts:
    """Reads a page of index values, adding each one's `span` of months. A fuel price's ends with `month`."""
    found = dict((await visit.query(_VALUES, filter=wanted, first=first, after=after))["indexValues"])
    for one in nodes(found):
        window = FUEL_WINDOW_MONTHS if IndexName[one["name"]] in FUELS else 1
        one["span"] = {
            "from_month": str(Month.parse(one["month"]).plus(1 - window)),
            "to_month": one["month"],
        }
    return found


async def _all_values(visit: Visit, **wanted: object) -> list[Facts]:
    found = await _values(visit, 100, None, **wanted)
    values = nodes(found)
    while found["pageInfo"]["hasNextPage"]:
        found = await _values(visit, 100, found["pageInfo"]["endCursor"], **wanted)
        values += nodes(found)
    return values


async def _scopes(visit: Visit) -> dict[str, Words]:
    """Returns the name of each area, `area/use` and retailer, and of each scope that a plan reads."""
    names = await retailer_names(visit)
    found = {area: one.words for area, one in sections()["Area"].items()}
    for (code, area), (use, words) in product(list(found.items()), _USES.items()):
        found[f"{code}/{use}"] = Words(
            f"{area.of('en')} {words.of('en')}", f"{area.of('ja')} {words.of('ja')}"
        )
    for plan in (await visit.query("{ plans { retailer area indexSeries } }"))["plans"]:
        name, area = names[plan["retailer"]], found[plan["area"]]
        found["{retailer}/{area}".format_map(plan)] = Words(
            f"{name} {area.of('en')}", f"{name} {area.of('ja')}"
        )
        found.setdefault(plan["retailer"], Words(name, name))
        for scope in plan["indexSeries"]:
            place, _, series = scope.rpartition("/")
            found[scope] = Words(*(f"{words} · {series}" for words in found[place]))
    return found


def _scopes_of(name: str, scopes: dict[str, Words]) -> Options:
    return [(scope, words) for scope, words in scopes.items() if takes_scope(IndexName[name], scope)]


def _name(visit: Visit) -> str:
    name = (visit.param("name") or "").upper()
    return name if name in IndexName.__members__ else "SPOT"


def _month_in(visit: Visit, param: str) -> Month | None:
    given = visit.filters([fields.month(param, Words(param, param), required=False)]).values
    return Month.parse(given[param]) if given else None


@page("/indexes")
async def indexes(visit: Visit) -> Response:
    name, scopes = _name(visit), await _scopes(visit)
    newest = nodes(await _values(visit, 1, name=name))
    latest = Month.parse(newest[0]["month"]) if newest else Month.of(visit.today)
    # A subsidy or a loss rate may have been entered for years ahead.
    last = _month_in(visit, "until") or min(latest, Month.of(visit.today).plus(3))
    first = last.plus(1 - CHART_MONTHS)
    current = await _all_values(visit, name=name, currentOnly=True, fromMonth=str(first), toMonth=str(last))
    charted: dict[str, dict[str, str]] = {}
    for one in current:
        charted.setdefault(one["scope"], {})[one["month"]] = one["value"]
    order = [scope for scope in dict.fromkeys(("", *scopes, *charted)) if scope in charted]
    scope = visit.param("scope") or ("tokyo" if "tokyo" in order else next(iter(order), ""))
    start = min((Month.parse(one["month"]) for one in current), default=last)
    return visit.render(
        "tariffs/indexes/list.html",
        name=name,
        names=sections()["IndexName"],
        scope=scope,
        scopes=scopes,
        charted={one: charted[one] for one in order},
        months=[str(month) for month in start.through(last)],
        history=await _values(visit, 15, visit.param("after"), name=name, scope=scope, toMonth=str(last)),
        later=latest if latest > last else None,
        waiting=await _values(visit, 1, state="WAITING"),
    )


async def _for_entry(visit: Visit) -> Facts:
    """Loads the entry form. A link may name the missing `month`, which ends a fuel price's window."""
    name, initial = _name(visit), {}
    if month := _month_in(visit, "month"):
        window = FUEL_WINDOW_MONTHS if IndexName[name] in FUELS else 1
        initial = {"fromMonth": month.plus(1 - window), "toMonth": month}
    subject = label(name, "IndexName").words
    return {"name": name, "subject": subject, "scopes": await _scopes(visit), "initial": initial}


def _entry_fields(facts: Facts) -> Sequence[Field]:
    name = facts["name"]
    scopes, is_fuel = _scopes_of(name, facts["scopes"]), IndexName[name] in FUELS
    window = Words("A price is the average of three months.", "3か月間の平均価格を入力します。")
    return (
        *(
            [
                fields.choice(
                    "scope", Words("Area", "エリア"), scopes, required=not takes_scope(IndexName[name], "")
                )
            ]
            if scopes
            else []
        ),
        fields.month("fromMonth", Words("First month", "開始月"), hint=window if is_fuel else None),
        fields.month("toMonth", Words("Last month", "終了月"), required=is_fuel),
        fields.number("value", Words("Value", "値"), unit=label(name, "IndexUnit").words),
    )


async def _entry_effect(visit: Visit, mutation: str, given: Input) -> Facts:
    wanted = {"name": given["index"]} | {key: given.get(key) for key in ("scope", "fromMonth", "toMonth")}
    async with visit.rehearsal() as trial:
        before = await _all_values(trial, **wanted)
        await trial.mutate(mutation, given)
        known = {one["id"] for one in before}
        entered = [one for one in await _all_values(trial, **wanted) if one["id"] not in known]
    return {
        "entered": entered[::-1],
        "now": {one["month"]: one["value"] for one in before if one["isCurrent"]},
    }


Action(
    path="/indexes/new",
    mutation="setIndex",
    title=Words("Enter a value", "指標を入力"),
    done=Words("The value has been entered.", "指標を入力しました。"),
    back="/indexes",
    load=_for_entry,
    fields=_entry_fields,
    shape=lambda visit, given: {"index": _name(visit), "toMonth": given["fromMonth"], **given},
    preview=_entry_effect,
    effect="tariffs/indexes/entered.html",
)


async def _withdrawal_effect(visit: Visit, mutation: str, given: Input) -> Facts:
    """Previews a withdrawal. The query string names the entry's index, scope and month."""
    month = str(_month_in(visit, "month") or Month.of(visit.today))
    wanted = {"name": _name(visit), "scope": visit.param("scope") or "", "fromMonth": month, "toMonth": month}
    async with visit.rehearsal() as trial:
        await trial.mutate(mutation, given)
        history = await _all_values(trial, **wanted)
    if not (entry := next((one for one in history if one["id"] == visit.id), None)):
        raise NO_SUCH_PAGE()
    return {"entry": entry, "afterwards": next((one["value"] for one in history if one["isCurrent"]), None)}


Action(
    path="/indexes/{id}/withdraw",
    mutation="withdrawIndexValues",
    title=Words("Withdraw the value", "指標を取り下げる"),
    about=Words(
        "For a value that belongs to another month or area. To correct a figure, enter the right one.",
        "月やエリアを誤って入力した値に使います。値の誤りは、正しい値を入力して訂正してください。",
    ),
    done=Words("The value has been withdrawn.", "指標を取り下げました。"),
    back="/indexes",
    fields=(fields.REASON,),
    shape=lambda visit, given: given | {"ids": [visit.id]},
    preview=_withdrawal_effect,
    effect="tariffs/indexes/withdrawal.html",
    dangerous=True,
)


@page("/indexes/waiting")
async def waiting(visit: Visit) -> Response:
    return await _show_waiting(visit)


async def _show_waiting(visit: Visit, fault: Words | str | None = None) -> Response:
    found = await _values(visit, 50, visit.param("after"), state="WAITING")
    months = [one["month"] for one in nodes(found)]
    span = {"fromMonth": min(months, default=None), "toMonth": max(months, default=None)}
    current = await _all_values(visit, currentOnly=True, **span) if months else []
    now = {(one["name"], one["scope"], one["month"]): one["value"] for one in current}
    return visit.render(
        "tariffs/indexes/waiting.html", waiting=found, now=now, fault=fault, scopes=await _scopes(visit)
    )


DONE["indexes-approved"] = Words(
    "The values are approved, and bills now use them.", "承認しました。今後の請求に使われます。"
)
DONE["indexes-overlapping"] = Words(
    "The values are approved. Some were for the same month, and bills use the one that was entered last.",
    "承認しました。同じ月の値が複数あるため、最後に入力された値が請求に使われます。",
)
DONE["indexes-rejected"] = Words("The values have been rejected.", "却下しました。")


@page("/indexes/waiting", ("POST",))
async def decide(visit: Visit) -> Response:
    visit.context.caller.require(right_for("decideIndexValues"))
    ids, approve = visit.form.getlist("ids"), visit.form.get("decision") == "approve"
    if not ids:
        return visit.redirect("/indexes/waiting", done=NOTHING_TICKED)
    chosen = [one for one in await _all_values(visit, state="WAITING") if one["id"] in ids]
    overlapping = len({(one["name"], one["scope"], one["month"]) for one in chosen}) < len(chosen)
    approved = "indexes-overlapping" if overlapping else "indexes-approved"
    try:
        await visit.mutate("decideIndexValues", {"ids": ids, "approve": approve})
    except Refused as refused:
        return await _show_waiting(visit, refused.errors[0]["message"])
    return visit.redirect("/indexes/waiting", done=approved if approve else "indexes-rejected")
