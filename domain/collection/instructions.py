"""How to pay, in the words that invoices, reminders and other notices share."""

from domain.billing.issuers import Issuer
from domain.collection.payment_methods import METHODS, PaymentMethod

Rows = list[tuple[str, str]]
PAYER_CODE = "振込依頼人コード"


def instructions(
    method: PaymentMethod, issuer: Issuer | None, payer_code: str | None = None, debit_day: str | None = None
) -> Rows:
    """Shows the bank account only to someone who is to bring or send money. A large bill gets no slip."""
    facts = METHODS[method]
    rows = [("お支払方法", facts.words.ja + facts.advice)]
    if facts.needs == "bank_account" and debit_day:
        rows.append(("振替日", debit_day))
    if not facts.needs:
        account = issuer.payment_instructions if issuer else None
        rows.append(("お振込先", account or "当社までお問い合わせください。"))
        rows += [(PAYER_CODE, payer_code)] if payer_code else []
    return rows


def contact(issuer: Issuer) -> Rows:
    where = f"電話 {issuer.phone}" if issuer.phone else issuer.address
    return [("お問い合わせ", "　".join(filter(None, (issuer.name, where))))]


def as_text(rows: Rows) -> str:
    return "\n".join(f"{label}: {value}" for label, value in rows)
