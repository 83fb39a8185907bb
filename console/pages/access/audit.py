"""The audit trail, with each entry's values put into words."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

from starlette.responses import Response

from console.kit import Visit, Words, fields, nodes, page
from console.kit.labels import label, sections
from console.kit.templates import moment, number
from console.kit.visit import NO_SUCH_PAGE, retailer_names
from domain.problems import Language

ENTRY = "id at actor action subject before after contract { id customer { name } }"
FILTERS = (
    fields.choice("action", Words("Action", "操作"), "AuditAction", required=False),
    fields.day("fromDay", Words("From", "開始日"), required=False),
    fields.day("toDay", Words("To", "終了日"), required=False),
    fields.code("actor", Words("By", "操作者ID"), required=False, example="stf_1"),
    fields.code("contractId", Words("Contract", "契約ID"), required=False, example="ct_1"),
    fields.code("subject", Words("Record", "記録ID"), required=False, example="pay_1"),
)
_PAGES = {
    "app": "/applications",
    "bat": "/collections",
    "com": "/commissions",
    "ct": "/contracts",
    "cu": "/customers",
    "inv": "/invoices",
    "job": "/jobs",
    "rfb": "/refunds",
    "trf": "/tariffs",
    "trn": "/transfers",
}
_ENUMS = {
    "account": ("LedgerAccount",),
    "action": ("StepAction",),
    "applicant": ("Applicant",),
    "basis": ("UsageBasis",),
    "category": ("TaxCategory",),
    "format": ("JournalFormat",),
    "routes": ("ReceiptRoute",),
    "channel": ("SalesChannel",),
    "by": ("Handover",),
    "delivered_by": ("Handover",),
    "debit": ("ArrearsDebit",),
    "decision": ("RepricingDecision",),
    "earlier_use": ("EarlierUse",),
    "end_reason": ("TerminationReason",),
    "index": ("IndexName",),
    "kind": (
        "ApplicationKind",
        "ArrangementKind",
        "FactKind",
        "OneOffKind",
        "ConcernKind",
        "NoticeKind",
        "PaymentKind",
        "ImportKind",
        "NoteKind",
    ),
    "method": ("PaymentMethod", "AgreementMethod"),
    "outcome": ("ExceptionState",),
    "payment_method": ("PaymentMethod",),
    "procedure": ("GridProcedure",),
    "result": ("FilingResult",),
    "reason": ("TerminationReason",),
    "role": ("Role",),
    "tax_class": ("TaxClass",),
    "way": ("SkippedReadingWay",),
    "wiring": ("Wiring",),
}
_STATES = {
    "app": "ApplicationState",
    "arr": "ArrangementState",
    "bat": "CollectionBatchState",
    "col": "CollectionItemState",
    "exc": "ExceptionState",
    "flg": "FilingState",
    "idx": "IndexState",
    "nte": "NoteState",
    "rfb": "RefundState",
    "trn": "TransferState",
}
_WORDS: dict[object, Words] = {
    True: Words("Yes", "はい"),
    False: Words("No", "いいえ"),
    "***": Words("(not recorded)", "（記録しません）"),
}


class Record(NamedTuple):
    kind: Words
    id: str
    path: str | None


class Difference(NamedTuple):
    name: str
    before: str | None
    after: str | None


def record(public_id: str) -> Record:
    """Returns a record's kind, id and page. A record without an id is named by its table."""
    found = re.fullmatch(r"([a-z]+)_\d+", public_id)
    prefix = found[1] if found else public_id
    path = f"{_PAGES[prefix]}/{public_id}" if prefix in _PAGES else None
    return Record(label(prefix, "AuditRecord").words, public_id if found else "", path)


def differences(
    about: str | None, before: object, after: object, language: Language, retailers: Mapping[str, str]
) -> list[Difference]:
    """Returns a row for each value that differs. Nested values are named by their path."""
    old, new = dict(_flat(before)), dict(_flat(after))
    enums = _ENUMS | {"state": (_STATES.get((about or "").partition("_")[0], ""),)}

    def said(path: tuple[str, ...], value: object) -> str | None:
        if value is None:
            return None
        if isinstance(value, list):
            return ", ".join(str(said(path, one)) for one in value) or None
        name = path[-1] if path else ""
        if isinstance(value, bool) or value == "***":
            return _WORDS[value].of(language)
        for section in enums.get(name, ()):
            if known := sections().get(section, {}).get(str(value)):
                return known.words.of(language)
        if name in ("amount", "unmatched", "kwh") and re.fullmatch(r"-?\d+(\.\d+)?", str(value)):
            return number(value)
        if name in ("retailer", "scope"):
            steps = str(value).split("/")
            return " ".join(retailers.get(one) or label(one, "Area").words.of(language) for one in steps)
        if name == "upload":
            return str(value).removeprefix("sha256:")[:12]
        return moment(str(value)) if name.endswith("_at") else str(value)

    return [
        Difference(_named(path, language), said(path, old.get(path)), said(path, new.get(path)))
        for path in old | new
        if old.get(path) != new.get(path)
    ]


def _flat(value: object, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], object]]:
    if isinstance(value, list) and any(isinstance(one, Mapping | list) for one in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _flat(inner, (*path, str(key)))
    else:
        yield path, value


def _named(path: tuple[str, ...], language: Language) -> str:
    known = sections()["Figure"] | sections()["AuditField"] | sections()["LedgerAccount"]
    return " / ".join(
        known[step].words.of(language) if step in known else step.replace("_", " ").capitalize()
        for step in path
    )


async def _helpers(visit: Visit) -> dict[str, Any]:
    worded = partial(differences, language=visit.language, retailers=await retailer_names(visit))
    return {"record": record, "differences": worded}


@page("/audit")
async def trail(visit: Visit) -> Response:
    filters = visit.filters(FILTERS)
    found = await visit.query(
        f"""query($filter: AuditFilter, $after: String) {{ audit(filter: $filter, first: 30, after: $after) {{
            edges {{ node {{ {ENTRY} }} }} pageInfo {{ hasNextPage endCursor }} }} }}""",
        filter=filters.values,
    )
    return visit.render("access/audit/list.html", filters=filters, **found, **await _helpers(visit))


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
    return visit.render("access/audit/entry.html", entry=nodes(found)[0], **await _helpers(visit))
