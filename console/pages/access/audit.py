"""The audit trail, with each entry's values put into words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from starlette.responses import Response

from console.kit import Facts, Input, Visit, Words, fields, nodes, page
from console.kit.visit import NO_SUCH_PAGE
from console.pages.access.records import Records, Vocabulary, kind_of
from domain.ids import Kind

ENTRY = "id at actor action subject before after contract { id customer { name } }"
FILTERS = (
    fields.choice("action", Words("Action", "操作"), "AuditAction", required=False),
    fields.day("fromDay", Words("From", "開始日"), required=False),
    fields.day("toDay", Words("To", "終了日"), required=False),
    fields.code("actor", Words("By", "操作者ID"), required=False, example="stf_1"),
    fields.code("contractId", Words("Contract", "契約ID"), required=False, example="ct_1"),
    fields.code("subject", Words("Record", "記録ID"), required=False, example="pay_1"),
)
MOST_LISTED = 50
_NUMBERED = {
    "agent_id": Kind.COLLECTION_AGENT,
    "adjusts_id": Kind.PAYMENT,
    "application_id": Kind.APPLICATION,
    "batch_id": Kind.BATCH,
    "contract_id": Kind.CONTRACT,
    "customer_id": Kind.CUSTOMER,
    "invoice_id": Kind.INVOICE,
    "invoice_ids": Kind.INVOICE,
    "job_id": Kind.JOB,
    "maker_id": Kind.STAFF,
    "moved_from_id": Kind.CONTRACT,
    "owner_id": Kind.STAFF,
    "payment_details": Kind.PAYMENT_DETAILS,
    "payment_id": Kind.PAYMENT,
    "payout_id": Kind.PAYOUT,
    "period_id": Kind.METER_PERIOD,
    "remitter_id": Kind.REMITTER,
    "reverses_id": Kind.PAYMENT,
    "settles_id": Kind.ONE_OFF_CHARGE,
    "transfer_id": Kind.TRANSFER,
    "type_id": Kind.CHARGE_TYPE,
}
"""The columns in which triggers record another record by its bare number."""


class Difference(NamedTuple):
    """Each side is a list of values in words, or of ids."""

    name: str
    before: list[str]
    after: list[str]


def differences(about: str | None, before: object, after: object, words: Vocabulary) -> list[Difference]:
    """Returns a row for each value that differs. Nested values are named by their path."""
    old, new, kind = dict(_flat(before)), dict(_flat(after)), kind_of(about)
    numbered = _NUMBERED | {"details_id": Kind.DETAILS if kind is Kind.CUSTOMER else Kind.PAYMENT_DETAILS}

    def said(name: str, value: object) -> list[str]:
        if isinstance(value, list):
            more = [f"… (+{len(value) - MOST_LISTED:,})"] if len(value) > MOST_LISTED else []
            return [part for one in value[:MOST_LISTED] for part in said(name, one)] + more
        if type(value) is int and name in numbered:
            return [numbered[name].id(value)]
        return [] if value is None else [words.value(name, value, kind)]

    return [
        Difference(
            " / ".join(map(words.field, path)),
            *(said("".join(path[-1:]), side.get(path)) for side in (old, new)),
        )
        for path in old | new
        if old.get(path) != new.get(path) and path != ("id",)
    ]


def _flat(value: object, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], object]]:
    if isinstance(value, list) and any(isinstance(one, Mapping | list) for one in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _flat(inner, (*path, str(key)))
    else:
        yield path, value


async def _in_words(visit: Visit, shown: Sequence[Input]) -> Facts:
    """Gives each entry or change its `rows`, and returns what the templates name records with."""
    words, mentioned = await Vocabulary.load(visit), []
    for one in shown:
        about = one.get("subject") or one.get("record")
        one["rows"] = differences(about, one["before"], one["after"], words)
        mentioned += [about, *(part for row in one["rows"] for part in row.before + row.after)]
    return {"records": await Records.load(visit, words, mentioned), "kind_of": kind_of}


@page("/audit")
async def trail(visit: Visit) -> Response:
    filters = visit.filters(FILTERS)
    found = await visit.query(
        f"""query($filter: AuditFilter, $after: String) {{ audit(filter: $filter, first: 30, after: $after) {{
            edges {{ node {{ {ENTRY} }} }} pageInfo {{ hasNextPage endCursor }} }} }}""",
        filter=filters.values,
    )
    return visit.render(
        "access/audit/list.html", filters=filters, **found, **await _in_words(visit, nodes(found["audit"]))
    )


@page("/audit/{id}")
async def entry(visit: Visit) -> Response:
    found = await visit.record(
        f"""query($id: ID!, $after: String) {{ audit(filter: {{id: $id}}, first: 1) {{ edges {{ node {{
            {ENTRY} changes(first: 50, after: $after) {{
                edges {{ node {{ record before after }} }}
                pageInfo {{ hasNextPage endCursor }} }} }} }} }} }}""",
    )
    if not found["edges"]:
        raise NO_SUCH_PAGE()
    [one] = nodes(found)
    named = await _in_words(visit, [one, *nodes(one["changes"])])
    return visit.render("access/audit/entry.html", entry=one, **named)
