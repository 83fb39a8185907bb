"""Names any record by its id, and says which page shows it."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple
from urllib.parse import urlencode

from console.kit import Facts, Visit, Words
from console.kit.labels import label, sections
from console.kit.templates import moment, number, who, yen_words
from console.kit.visit import plan_names, retailer_names
from domain.ids import Kind
from domain.problems import Language
from resolvers.access import MOST_RECORDS

_OWN_PAGES = {
    Kind.APPLICATION: "/applications",
    Kind.APPROVAL_REQUEST: "/approvals",
    Kind.AUDIT_ENTRY: "/audit",
    Kind.BATCH: "/collections",
    Kind.COMMISSION_STATEMENT: "/commissions",
    Kind.CONTRACT: "/contracts",
    Kind.CUSTOMER: "/customers",
    Kind.INVOICE: "/invoices",
    Kind.JOB: "/jobs",
    Kind.NOTICE: "/notices",
    Kind.REFUND_BATCH: "/refunds",
    Kind.TARIFF: "/tariffs",
    Kind.TRANSFER: "/transfers",
    Kind.WEBHOOK: "/webhooks",
}
_LISTS = {
    Kind.AGENT_PAYER: "/statements",
    Kind.AGENT_PAYOUT: "/agents",
    Kind.CHARGE_TYPE: "/settings",
    Kind.COLLECTION_AGENT: "/agents",
    Kind.COMMISSION_ADJUSTMENT: "/commissions",
    Kind.COMMISSION_RULE: "/commissions",
    Kind.EXCEPTION: "/exceptions",
    Kind.INDEX_VALUE: "/indexes",
    Kind.ISSUER: "/settings",
    Kind.LADDER: "/arrears/ladders",
    Kind.REMITTER: "/settings",
    Kind.RETURN_INVOICE: "/return-invoices",
    Kind.SLIP_AGENT: "/slips",
    Kind.STAFF: "/staff",
    Kind.STATEMENT_LAYOUT: "/statements",
    Kind.TOKEN: "/tokens",
}
"""Where the records are listed that have neither a page nor a parent."""
_ADMINS_PAGES = ("/staff", "/tokens", "/webhooks")
_TABS = {
    Kind.CHANGE: "timeline",
    Kind.CHARGE_WAIVER: "payments",
    Kind.DEPOSIT: "payments",
    Kind.FACT: "facts",
    Kind.METER_PERIOD: "usage",
    Kind.OLD_ARREARS: "bills",
    Kind.ONE_OFF_CHARGE: "facts",
    Kind.PAST_PERIOD: "bills",
    Kind.PAYMENT: "payments",
    Kind.PAYOUT: "payments",
    Kind.POSTING: "statement",
}
_ENUMS = {
    "account": ("LedgerAccount",),
    "action": ("StepAction",),
    "applicant": ("Applicant",),
    "basis": ("UsageBasis",),
    "category": ("TaxCategory",),
    "format": ("JournalFormat",),
    "routes": ("ReceiptRoute",),
    "bill_delivery": ("BillDelivery",),
    "cause": ("ExceptionCause",),
    "account_type": ("AccountType",),
    "event_types": ("EventType",),
    "interim_method": ("PaymentMethod",),
    "qualification": ("Qualification",),
    "qualifications": ("Qualification",),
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
        "DocumentKind",
        "JobKind",
    ),
    "method": ("PaymentMethod", "AgreementMethod"),
    "outcome": ("ExceptionState",),
    "payment_method": ("PaymentMethod",),
    "procedure": ("GridProcedure",),
    "requested": ("ApprovalAction",),
    "result": ("FilingResult", "CollectionResult", "MandateResult"),
    "reason": ("TerminationReason",),
    "role": ("Role",),
    "sample_card": ("SampleCard",),
    "tax_class": ("TaxClass",),
    "way": ("SkippedReadingWay",),
    "wiring": ("Wiring",),
}
_OWN_ENUMS: dict[tuple[str, str], str] = {
    (Kind.APPLICATION, "state"): "ApplicationState",
    (Kind.ARRANGEMENT, "state"): "ArrangementState",
    (Kind.BATCH, "state"): "CollectionBatchState",
    (Kind.BATCH_ITEM, "state"): "CollectionItemState",
    (Kind.BATCH_ITEM, "result"): "CollectionResult",
    (Kind.CARD_RETURN, "state"): "CardReturnState",
    (Kind.EXCEPTION, "kind"): "ExceptionKind",
    (Kind.EXCEPTION, "state"): "ExceptionState",
    (Kind.GRID_FILING, "state"): "FilingState",
    (Kind.INDEX_VALUE, "state"): "IndexState",
    (Kind.NOTE, "state"): "NoteState",
    (Kind.REFUND_BATCH, "state"): "RefundState",
    (Kind.TRANSFER, "state"): "TransferState",
}
_WORDS: dict[object, Words] = {
    True: Words("Yes", "はい"),
    False: Words("No", "いいえ"),
    "***": Words("(not recorded)", "（記録しません）"),
}


def kind_of(value: object) -> Kind | None:
    """Returns the kind of record that a value is the id of, if it is one."""
    found = re.fullmatch(r"([a-z]+)_[1-9]\d*", value) if isinstance(value, str) else None
    return Kind(found[1]) if found and found[1] in list(Kind) else None


class Vocabulary(NamedTuple):
    """Puts stored values into words, by the name of their field."""

    language: Language
    retailers: Mapping[str, str]
    plans: Mapping[str, str]

    @classmethod
    async def load(cls, visit: Visit) -> "Vocabulary":
        return cls(visit.language, await retailer_names(visit), await plan_names(visit))

    def field(self, name: str) -> str:
        known = sections()["Figure"] | sections()["AuditField"] | sections()["LedgerAccount"]
        return known[name].words.of(self.language) if name in known else name.replace("_", " ").capitalize()

    def value(self, name: str, value: object, about: Kind | None = None) -> str:
        """`about` is the kind of record that has the field."""
        text = str(value)
        if isinstance(value, bool) or value == "***":
            return _WORDS[value].of(self.language)
        own = _OWN_ENUMS.get((about or "", name))
        for section in (own,) if own else _ENUMS.get(name, ()):
            if known := sections()[section].get(text.upper() if name == "index" else text):
                return known.words.of(self.language)
        if name in ("amount", "unmatched", "kwh", "value") and re.fullmatch(r"-?\d+(\.\d+)?", text):
            return number(value)
        if name in ("retailer", "scope"):
            steps = text.split("/")
            return " ".join(
                self.retailers.get(one) or label(one, "Area").words.of(self.language) for one in steps
            )
        if name in ("plan", "plans", "first_plan"):
            return self.plans.get(text, text)
        if name.endswith("_by"):
            person = who(text)
            return person.of(self.language) if isinstance(person, Words) else str(person)
        if name == "changed":
            return self.field(text)
        if name == "upload":
            return text.removeprefix("sha256:")[:12]
        return moment(text) if name.endswith("_at") else text


class Record(NamedTuple):
    kind: Words
    name: str
    """Its id, if the record is gone. Empty for the rows of a table without ids."""
    path: str | None


class Records(NamedTuple):
    """The records that a page mentions."""

    visit: Visit
    words: Vocabulary
    summaries: Mapping[str, Facts]

    @classmethod
    async def load(cls, visit: Visit, words: Vocabulary, values: Iterable[object]) -> "Records":
        """Looks up those of the values that are ids."""
        ids, found = sorted({str(value) for value in values if kind_of(value)}), []
        document = "query($ids: [ID!]!) { recordSummaries(ids: $ids) { id facts parent } }"
        for start in range(0, len(ids), MOST_RECORDS):
            found += (await visit.query(document, ids=ids[start : start + MOST_RECORDS]))["recordSummaries"]
        return cls(visit, words, {one["id"]: one for one in found})

    def named(self, key: str) -> Record:
        """`key` is an id, or the name of a table whose rows have none."""
        if not (kind := kind_of(key)):
            return Record(label(key, "AuditRecord").words, "", None)
        summary, title = self.summaries.get(key), label(kind, "AuditRecord").words
        path = summary and self._path(kind, summary)
        if not path or (path.startswith(_ADMINS_PAGES) and not self.visit.may("ADMINISTER")):
            path = f"/audit?subject={key}"
        facts = dict(summary["facts"]) if summary else {}
        if kind is Kind.PAYMENT and facts:  # waivers and write-offs are stored as payments
            title = label(facts.pop("kind"), "PaymentKind").words
        return Record(title, self._name(kind, facts) or key, path)

    def _name(self, kind: Kind, facts: Facts) -> str:
        words, language = self.words, self.words.language
        said = (
            yen_words(value).of(language) if name == "amount" else words.value(name, value, kind)
            for name, value in facts.items()
            if name != "cause" or value in sections()["ExceptionCause"]
        )
        return " · ".join(filter(None, said))

    @staticmethod
    def _path(kind: Kind, summary: Facts) -> str | None:
        if kind in _OWN_PAGES:
            return f"{_OWN_PAGES[kind]}/{summary['id']}"
        if kind is Kind.INDEX_VALUE:
            facts = summary["facts"]
            return "/indexes?" + urlencode({"name": facts["index"], "scope": facts["scope"]})
        if parent := kind_of(summary["parent"]):
            return f"{_OWN_PAGES[parent]}/{summary['parent']}" + (
                f"?tab={_TABS[kind]}" if kind in _TABS else ""
            )
        return _LISTS.get(kind)
