"""Puts a contract's events into words: what changed, from what to what, and from which day."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from console.kit import Facts, Visit, Words, nodes
from console.kit.labels import label
from console.kit.templates import joined, month_words, number, who, yen_words
from console.pages.access.records import Records, Vocabulary

EVENT = """type day subject data invoice { number kind lines { label } }
    payment { remaining settled { amount invoice { id number } } }"""
EXCLUSIONS = "exclusions(first: 36) { edges { node { billMonth excludedBy excludedAt reason } } }"

_DAYS = {
    "supplyStart": Words("supply from", "供給開始日"),
    "supplyEnd": Words("ending day", "解約日"),
    "askedOn": Words("asked for", "変更希望日"),
    "appliesOn": Words("applies from", "適用日"),
    "lastDay": Words("last day", "最終供給日"),
    "termEnd": Words("term to", "満了日"),
    "paidOn": Words("paid on", "支払日"),
    "dueOn": Words("due", "支払期日"),
    "firstDay": Words("from", "開始日"),
    "endDay": Words("until", "終了日"),
}
_KINDS = {"contract": "FactKind", "charge": "LineKind", "document": "DocumentKind"}
"""The enum of an event's `kind`, by the first part of its type."""
_VERSIONS = (("previousCustomerId", "customerId"), ("previousDetailsId", "detailsId"))
_ARROW = "→"


class Phrase(NamedTuple):
    words: Words | str
    path: str | None = None


class Happening(NamedTuple):
    day: str
    title: Phrase
    particulars: list[list[Phrase]]
    """Each is a run of phrases."""


async def happenings(visit: Visit, contract: Facts) -> list[Happening]:
    """`contract` has its `timeline` of EVENT, and its EXCLUSIONS."""
    events = nodes(contract["timeline"])
    ids = [event["data"].get(key) for event in events for pair in _VERSIONS for key in pair]
    records = await Records.load(visit, await Vocabulary.load(visit), ids)
    plans = (await visit.query("{ plans { code name capacityUnit } }"))["plans"]
    by_code = {plan["code"]: plan for plan in plans}
    return [
        Happening(
            event["day"],
            Phrase(
                label(event["type"], "EventType").words, event["invoice"] and f"/invoices/{event['subject']}"
            ),
            [
                *([Phrase(words)] for words in _figures(event, by_code, records.words)),
                *_linked(event, records),
                *_exclusion(event, contract),
            ],
        )
        for event in events
    ]


def _figures(event: Facts, plans: Mapping[str, Facts], words: Vocabulary) -> Iterator[Words | str]:
    data, invoice = event["data"], event["invoice"]
    if invoice:
        yield invoice["number"]
        if invoice["kind"] == "CHARGES":
            yield "、".join(dict.fromkeys(line["label"] for line in invoice["lines"]))
    if data.get("billMonth"):
        yield month_words(data["billMonth"])
    if data.get("plan"):
        before = data.get("previousPlan") and _plan(plans, data["previousPlan"], data.get("previousCapacity"))
        yield _from_to(before, _plan(plans, data["plan"], data.get("capacity")))
    if data.get("method"):
        methods = (data.get("previousMethod"), data["method"])
        yield _from_to(*(method and words.value("method", method) for method in methods))
    if data.get("changed"):
        yield ", ".join(map(words.field, data["changed"]))
    kinds = _KINDS.get(event["type"].partition(".")[0], "PaymentKind")
    enums = {"reason": "TerminationReason", "kind": kinds, "result": "CollectionResult"}
    yield from (label(data[key], enum).words for key, enum in enums.items() if data.get(key))
    if data.get("kwh") is not None:
        before = number(data["previousKwh"]) if "previousKwh" in data else None
        yield f"{_from_to(before, number(data['kwh']))} kWh"
    yield from (yen_words(data[key]) for key in ("total", "amount", "unpaid") if data.get(key) is not None)
    yield from (f"{name.of(words.language)} {data[key]}" for key, name in _DAYS.items() if data.get(key))


def _plan(plans: Mapping[str, Facts], code: str, capacity: object) -> str:
    plan = plans.get(code, {"name": code, "capacityUnit": ""})
    return f"{plan['name']} {number(capacity)} {plan['capacityUnit']}" if capacity else str(plan["name"])


def _from_to(before: str | None, after: str) -> str:
    return f"{before} {_ARROW} {after}" if before and before != after else after


def _linked(event: Facts, records: Records) -> Iterator[list[Phrase]]:
    """Yields the holders on either side of a change of name, and the invoices that a payment pays today."""
    for pair in _VERSIONS:
        if all(event["data"].get(key) for key in pair):
            old, new = (records.named(event["data"][key]) for key in pair)
            yield [Phrase(old.name, old.path), Phrase(_ARROW), Phrase(new.name, new.path)]
    payment = event["payment"]
    settled: Sequence[Facts] = payment["settled"] if payment else ()
    for part in settled:
        invoice = Phrase(part["invoice"]["number"], f"/invoices/{part['invoice']['id']}")
        yield [Phrase(Words("pays", "充当先")), invoice, Phrase(yen_words(part["amount"]))]
    if payment and int(payment["remaining"]) > 0:
        yen = yen_words(payment["remaining"])
        yield [Phrase(Words(f"{yen.en} left as credit", f"未充当 {yen.ja}"))]


def _exclusion(event: Facts, contract: Facts) -> Iterator[list[Phrase]]:
    if event["type"] == "usage.excluded":
        own = (one for one in nodes(contract["exclusions"]) if one["billMonth"] == event["data"]["billMonth"])
        same = (one for one in nodes(contract["timeline"]) if one["data"] == event["data"])
        standing = next(own, None) if next(same) is event else None
        said = standing and joined(*filter(None, (who(standing["excludedBy"]), standing["reason"])))
        trail = f"/audit?action=exclude_reading&contractId={contract['id']}"
        yield [Phrase(said or Words("Who and why", "担当者と理由"), trail)]
