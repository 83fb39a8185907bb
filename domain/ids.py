"""Public ids. Each names its kind of record, so one cannot be taken for another."""

import re
from enum import StrEnum
from typing import NewType

from domain.problems import Cause, ErrorCode, Refusal

Id = NewType("Id", str)

NOT_FOUND = Cause(
    "not_found",
    ErrorCode.NOT_FOUND,
    "There is no {kind} with the id {id!r}.",
    "ID「{id}」の記録はありません。",
)


class Kind(StrEnum):
    AGENT_PAYER = "agp"
    AGENT_PAYOUT = "apo"
    APPLICATION = "app"
    APPROVAL_REQUEST = "apr"
    AUDIT_ENTRY = "aud"
    BATCH = "bat"
    BATCH_ITEM = "col"
    CARD_RETURN = "crt"
    CHANGE = "chg"
    CHARGE = "chr"
    ARRANGEMENT = "arr"
    CHARGE_TYPE = "cty"
    CHARGE_WAIVER = "wvr"
    COLLECTION_AGENT = "agt"
    COMMISSION_ADJUSTMENT = "cma"
    COMMISSION_RULE = "cmr"
    COMMISSION_STATEMENT = "com"
    CONTRACT = "ct"
    CUSTOMER = "cu"
    DELIVERY = "dlv"
    DEPOSIT = "dep"
    DETAILS = "det"
    DOCUMENT = "doc"
    EVENT = "evt"
    EXCEPTION = "exc"
    FACT = "fct"
    FILE = "fil"
    GRID_FILING = "flg"
    INDEX_VALUE = "idx"
    INVOICE = "inv"
    ISSUER = "iss"
    JOB = "job"
    METER_PERIOD = "mp"
    LADDER = "lad"
    NOTE = "nte"
    SLIP_AGENT = "sag"
    NOTICE = "ntc"
    OLD_ARREARS = "old"
    ONE_OFF_CHARGE = "one"
    PAST_PERIOD = "pp"
    PAYMENT = "pay"
    PAYMENT_DETAILS = "pyd"
    PAYOUT = "out"
    POSTING = "pst"
    REFUND_BATCH = "rfb"
    REMITTER = "rem"
    RETURN_INVOICE = "ret"
    SAVED_CARD = "crd"
    STAFF = "stf"
    STATEMENT_LAYOUT = "sly"
    TARIFF = "trf"
    TOKEN = "tok"
    TRANSFER = "trn"
    WEBHOOK = "wh"

    def id(self, number: int) -> Id:
        return Id(f"{self}_{number}")

    def number(self, text: str) -> int:
        """Returns the number in an id, or 0, which no record has, if it is not an id of this kind."""
        found = re.fullmatch(rf"{self}_([1-9][0-9]{{0,17}})", text)
        return int(found[1]) if found else 0

    def not_found(self, text: str, field: str | None = None) -> Refusal:
        words = self.name.lower()
        return NOT_FOUND(field=field or f"{words}_id", kind=words.replace("_", " "), id=text[:40])
