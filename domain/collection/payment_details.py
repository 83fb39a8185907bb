"""How a contract is paid. Bank details are kept out of every repr, and so out of logs."""

import re
from dataclasses import dataclass, fields
from datetime import date
from typing import Any, NamedTuple

from stdnum import luhn

from domain.api_inputs import api_input
from domain.collection.payment_methods import PaymentMethod
from domain.problems import Cause, ErrorCode
from domain.texts import shaped, text

CARD_NUMBER = Cause(
    "card_number",
    ErrorCode.INVALID_INPUT,
    "card_token looks like a card number, which Yakkan never stores; give the processor's token.",
    "card_token がカード番号のようです。カード番号は保存できません。"
    "決済代行会社のトークンを指定してください。",
)


def card_digits(written: str) -> str | None:
    """Returns the digits of a text that has as many as a card number, and otherwise only separators."""
    digits = re.sub(r"[ .-]", "", written)
    return digits if re.fullmatch(r"[0-9]{13,19}", digits) else None


@api_input("BankAccountInput", secret=True)
class BankAccount:
    """An account to debit, and to pay refunds into."""

    bank_code: str
    """Four digits."""
    branch_code: str
    """Three digits."""
    account_type: int = 1
    """1 for an ordinary account (普通), 2 for a current one (当座)."""
    account_number: str
    """Up to seven digits."""
    account_holder: str
    """In kana, as the bank has it."""

    def checked(self) -> "BankAccount":
        return BankAccount(
            bank_code=shaped(self.bank_code, "bank_code", r"\d{4}", "0001"),
            branch_code=shaped(self.branch_code, "branch_code", r"\d{3}", "001"),
            account_type=int(shaped(str(self.account_type), "account_type", "[12]", "1, 2")),
            account_number=shaped(self.account_number, "account_number", r"\d{1,7}", "1234567").zfill(7),
            account_holder=text(self.account_holder, "account_holder"),
        )


@dataclass(frozen=True, slots=True, repr=False)
class PaymentInstrument:
    method: PaymentMethod
    bank_account: BankAccount | None = None
    card_token: str | None = None
    payer_code: str | None = None
    """振込依頼人コード, by which a transfer is matched."""

    def checked(self) -> "PaymentInstrument":
        token = shaped(self.card_token or None, "card_token", r"[\w.:= -]{1,100}", "tok_mihon")
        if (digits := card_digits(token or "")) and luhn.is_valid(digits):
            raise CARD_NUMBER(field="card_token")
        code = shaped(self.payer_code or None, "payer_code", r"(?!0+$)\d{1,10}", "0000012345")
        account = self.bank_account.checked() if self.bank_account else None
        return PaymentInstrument(self.method, account, token, code and code.zfill(10))

    def as_details(self, contract_id: int, since: date) -> "PaymentDetails":
        bank = {field.name: getattr(self.bank_account, field.name, None) for field in fields(BankAccount)}
        rest: dict[str, Any] = {"card_token": self.card_token, "payer_code": self.payer_code, **bank}
        return PaymentDetails(0, contract_id, self.method, since=since, **rest)


class PaymentDetails(NamedTuple):
    """One stored version of a contract's payment method and its account or card."""

    id: int
    contract_id: int
    method: PaymentMethod
    bank_code: str | None
    branch_code: str | None
    account_type: int | None
    account_number: str | None
    account_holder: str | None
    card_token: str | None
    payer_code: str | None
    since: date

    def __repr__(self) -> str:
        return f"PaymentDetails(id={self.id})"

    @property
    def bank_account(self) -> BankAccount | None:
        if not (self.bank_code and self.branch_code and self.account_type and self.account_number):
            return None
        return BankAccount(
            bank_code=self.bank_code,
            branch_code=self.branch_code,
            account_type=self.account_type,
            account_number=self.account_number,
            account_holder=self.account_holder or "",
        )

    @property
    def means(self) -> PaymentInstrument:
        return PaymentInstrument(self.method, self.bank_account, self.card_token, self.payer_code)
