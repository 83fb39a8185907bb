"""The exception queue, a cause at a time."""

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, fields, nodes, page
from console.kit.labels import label, sections
from console.kit.visit import NO_SUCH_PAGE
from domain.billing.holds import RELEASABLE
from domain.jobs.exception_queue import MAX_AT_ONCE
from domain.problems import Cause, ErrorCode

PAGE_ITEMS = 50
NOTHING_CHOSEN = Cause(
    "nothing_chosen",
    ErrorCode.INVALID_INPUT,
    "The ticked items have been dealt with already. Go back and tick others.",
    "選択した項目は、すでに対応済みです。戻って選び直してください。",
)


async def _items(visit: Visit, wanted: Input, *, newest_first: bool = False) -> Facts:
    found = await visit.query(
        f"""query($filter: ExceptionFilter, $after: String, $reverse: Boolean) {{
            exceptions(filter: $filter, first: {PAGE_ITEMS}, after: $after, reverse: $reverse) {{
                edges {{ node {{ id kind key cause message clause raisedOn row reason closedBy
                    contract {{ id supplyPoint customer {{ name }} }} job {{ id params }}
                    meterPeriod {{ billMonth periodStart periodEnd kwh maxDemandKw }} }} }}
                pageInfo {{ hasNextPage endCursor }} }} }}""",
        filter=wanted,
        reverse=newest_first,
    )
    return dict(found["exceptions"])


async def _groups(visit: Visit) -> list[Input]:
    """Returns the open items' groups in the order of their kinds' labels, which puts held bills first."""
    found = await visit.query("{ exceptionGroups { kind cause code count message } }")
    kinds, titles = list(sections()["ExceptionKind"]), sections()["ExceptionCause"]
    return [
        group | {"title": (titles.get(group["cause"]) or label(group["code"], "ErrorCode")).words}
        for group in sorted(found["exceptionGroups"], key=lambda group: kinds.index(group["kind"]))
    ]


def _asked_for(visit: Visit, group: Facts) -> bool:
    return all(visit.param(name) in (None, group[name]) for name in ("kind", "cause"))


@page("/exceptions")
async def queue(visit: Visit) -> Response:
    state = visit.param("state") or "OPEN"
    if state != "OPEN":
        closed = await _items(visit, {"state": state}, newest_first=True)
        return visit.render("jobs/exception_queue/closed.html", state=state, items=closed)
    groups = await _groups(visit)
    group = next(iter([one for one in groups if _asked_for(visit, one)] or groups), None)
    items = group and await _items(visit, {"kind": group["kind"], "cause": group["cause"]})
    return visit.render(
        "jobs/exception_queue/open.html",
        state=state,
        groups=groups,
        group=group,
        items=items,
        releasable=RELEASABLE,
    )


def _choice(visit: Visit) -> Input:
    """Returns the filter that the query string chooses: a whole group, or else the ticked items."""
    if visit.param("all") and visit.param("cause"):
        return {"kind": visit.param("kind"), "cause": visit.param("cause")}
    return {"ids": visit.request.query_params.getlist("id")[:PAGE_ITEMS]}


async def _chosen(visit: Visit) -> Facts:
    choice = _choice(visit)
    items = nodes(await _items(visit, choice | {"state": visit.param("state")}))
    if not items:
        raise NOTHING_CHOSEN()
    size, pinned = len(items), {}
    if "cause" in choice:
        size = sum(group["count"] for group in await _groups(visit) if _asked_for(visit, group))
        newest = nodes(await _items(visit, choice, newest_first=True)) or items
        pinned = {"throughId": newest[0]["id"], "expectedCount": min(size, MAX_AT_ONCE)}
    kind = label(items[0]["kind"], "ExceptionKind").words
    subject = Words(f"{kind.en}: {size:,}", f"{kind.ja} {size:,}件")
    return {"items": items, "size": size, "subject": subject, "pinned": pinned}


async def _rehearse(visit: Visit, mutation: str, given: Input) -> Facts:
    await visit.rehearse(mutation, given)
    return {"outcome": given["outcome"]}


def _resolution_action(name: str, outcome: str, title: Words, done: Words) -> None:
    Action(
        path=f"/exceptions/{name}",
        mutation="resolveExceptions",
        title=title,
        done=done,
        back="/exceptions",
        ticked=("id", "all"),
        load=_chosen,
        fields=(fields.REASON,),
        shape=lambda visit, given: given | _choice(visit) | {"outcome": outcome},
        preview=_rehearse,
        effect="jobs/exception_queue/effect.html",
        dangerous=outcome == "EXCLUDED",
    )


_resolution_action(
    "release",
    "RELEASED",
    Words("Release", "保留を解除"),
    Words(
        "Released. They go out with the next bill run.", "保留を解除しました。次の請求計算で発行されます。"
    ),
)
_resolution_action("exclude", "EXCLUDED", Words("Exclude", "除外"), Words("Excluded.", "除外しました。"))
_resolution_action(
    "fixed",
    "FIXED",
    Words("Mark as dealt with", "対応済みにする"),
    Words("Marked as dealt with.", "対応済みにしました。"),
)


async def _closed_item(visit: Visit) -> Facts:
    found = nodes(await _items(visit, {"ids": [visit.id], "state": visit.param("state")}))
    if not found:
        raise NO_SUCH_PAGE()
    return {"subject": found[0]["message"]}


Action(
    path="/exceptions/{id}/reopen",
    mutation="reopenException",
    id_as="exceptionId",
    title=Words("Put it back in the queue", "要確認に戻す"),
    about=Words(
        "A bill that was released or excluded is held again.",
        "解除または除外した請求は、再び保留になります。",
    ),
    done=Words("It is back in the queue.", "要確認に戻しました。"),
    back="/exceptions",
    load=_closed_item,
    fields=(fields.REASON,),
)
