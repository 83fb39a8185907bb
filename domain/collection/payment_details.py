"""How a contract is paid. Bank details are kept out of every repr, and so out of logs."""

import re
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

from stdnum import luhn

from domain.api_inputs import api_input
from domain.collection import yucho
from domain.collection.payment_methods import METHODS, PaymentMethod
from domain.problems import Cause, ErrorCode
from domain.texts import fold, shaped, text

ACCOUNT_FIELDS = (
    "bank_code",
    "branch_code",
    "account_type",
    "account_number",
    "account_holder",
    "yucho_symbol",
)
"""The parts of a bank account that are stored."""

DEBITED_TYPES = (1, 2, 3, 9)
REFUNDED_TYPES = (1, 2, 4, 9)

NOT_DEBITABLE = Cause(
    "account_type_not_debited",
    ErrorCode.INVALID_INPUT,
    "A savings account (貯蓄預金) cannot be debited; ask for another account.",
    "貯蓄預金からは口座振替できません。別の口座を確認してください。",
)
NOT_REFUNDABLE = Cause(
    "account_type_not_refunded",
    ErrorCode.INVALID_INPUT,
    "A tax reserve account (納税準備預金) cannot be paid into; ask for another account.",
    "納税準備預金には振り込めません。別の口座を確認してください。",
)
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


def checked_bank_code(typed: str) -> str:
    return shaped(typed, "bank_code", r"\d{4}", "0001")


def checked_branch_code(typed: str) -> str:
    return shaped(typed, "branch_code", r"\d{3}", "001")


def checked_account_number(typed: str) -> str:
    return shaped(typed, "account_number", r"\d{1,7}", "1234567").zfill(7)


@api_input("BankAccountInput", secret=True)
class BankAccount:
    """An account to debit, and to pay refunds into."""

    bank_code: str = ""
    """Four digits. Left out with `yuchoSymbol`."""
    branch_code: str = ""
    """Three digits. For Japan Post Bank, in the form for debits or for transfers."""
    account_type: int = 1
    """1 for an ordinary account (普通), 2 for a current one (当座), or 9 for another kind. Debits also take 3
    (納税準備), and refunds 4 (貯蓄)."""
    account_number: str = ""
    """Up to seven digits. Left out with `yuchoNumber`."""
    account_holder: str
    """In kana, as the bank has it."""
    yucho_symbol: str | None = None
    """For Japan Post Bank, the 記号: five digits."""
    yucho_number: str | None = None
    """For Japan Post Bank, the 番号: up to eight digits."""

    def checked(self) -> "BankAccount":
        """Returns the account in the form for transfers, with Japan Post Bank's 記号 where that is known."""
        if self.yucho_symbol or self.yucho_number:
            return self._converted(yucho.checked_symbol(self.yucho_symbol or ""))
        account = self._plain()
        if account.lacks_symbol and account.account_type not in (1, 2):
            raise yucho.DISAGREES(field="account_type")
        if account.lacks_symbol and (symbol := yucho.symbol_of(account.branch_code, account.account_type)):
            return account._converted(symbol)
        return account

    @property
    def key(self) -> str:
        return f"{self.bank_code} {self.branch_code} {self.account_type} {self.account_number}"

    @property
    def lacks_symbol(self) -> bool:
        return self.bank_code == yucho.BANK_CODE and not self.yucho_symbol

    def knowing(self, old: "BankAccount | None") -> "BankAccount":
        """Keeps the 記号 when the same account is given again without it."""
        same = old and self.lacks_symbol and old.key == self.key
        return replace(self, yucho_symbol=old.yucho_symbol) if old and same else self

    def _converted(self, symbol: str) -> "BankAccount":
        numbered = self.yucho_number or not self.account_number
        account = replace(
            self,
            bank_code=yucho.BANK_CODE,
            branch_code=yucho.transfer_branch(symbol),
            account_type=yucho.account_type(symbol),
            account_number=yucho.account_number(symbol, self.yucho_number or "")
            if numbered
            else self.account_number,
        )._plain()
        agreeing = {
            "bank_code": [account.bank_code],
            "branch_code": [account.branch_code, yucho.debit_branch(symbol)],
            "account_number": [account.account_number],
        }
        for field, forms in agreeing.items():
            if (given := fold(getattr(self, field))) and given.zfill(len(forms[0])) not in forms:
                raise yucho.DISAGREES(field=field)
        return replace(account, yucho_symbol=symbol)

    def _plain(self) -> "BankAccount":
        return BankAccount(
            bank_code=checked_bank_code(self.bank_code),
            branch_code=checked_branch_code(self.branch_code),
            account_type=int(shaped(str(self.account_type), "account_type", "[12349]", "1, 2, 3, 4, 9")),
            account_number=checked_account_number(self.account_number),
            account_holder=text(self.account_holder, "account_holder"),
        )


@dataclass(frozen=True, slots=True, repr=False)
class PaymentInstrument:
    method: PaymentMethod
    bank_account: BankAccount | None = None
    card_token: str | None = None
    payer_code: str | None = None
    """振込依頼人コード, by which a transfer is matched."""
    mandate_number: str | None = None
    """口座振替顧客番号, by which the bank knows the mandate."""
    mandate_account: str | None = None
    """The key of the account that the mandate number was given with."""
    mandate_pending: bool = False
    """Whether the bank has yet to confirm the mandate. `method` is then how it pays meanwhile."""

    def with_mandate(self, number: str | None) -> "PaymentInstrument":
        """Records that the bank holds a mandate of this number for this account. A blank removes it."""
        number = shaped(number or None, "mandate_number", r"(?!0+$)\d{1,20}", "00000000000000012345")
        if not (number or self.mandate_number or self.mandate_account):
            return self
        account = self.bank_account.key if number and self.bank_account else None
        return replace(self, mandate_number=number and number.zfill(20), mandate_account=account)

    @property
    def needs_symbol(self) -> bool:
        """Whether it is debited from a Japan Post Bank account whose 記号 is unknown."""
        debited = METHODS[self.method].needs == "bank_account"
        return bool(debited and self.bank_account and self.bank_account.lacks_symbol)

    def checked(self) -> "PaymentInstrument":
        token = shaped(self.card_token or None, "card_token", r"[\w.:= -]{1,100}", "tok_mihon")
        if token and (digits := card_digits(token)) and luhn.is_valid(digits):
            raise CARD_NUMBER(field="card_token")
        code = shaped(self.payer_code or None, "payer_code", r"(?!0+$)\d{1,10}", "0000012345")
        account = self.bank_account.checked() if self.bank_account else None
        if (
            account
            and METHODS[self.method].needs == "bank_account"
            and account.account_type not in DEBITED_TYPES
        ):
            raise NOT_DEBITABLE(field="account_type")
        return replace(self, bank_account=account, card_token=token, payer_code=code and code.zfill(10))

    def as_details(self, contract_id: int, since: date) -> "PaymentDetails":
        bank: dict[str, Any] = {name: getattr(self.bank_account, name, None) for name in ACCOUNT_FIELDS}
        return PaymentDetails(
            id=0,
            contract_id=contract_id,
            method=self.method,
            card_token=self.card_token,
            payer_code=self.payer_code,
            since=since,
            mandate_number=self.mandate_number,
            mandate_account=self.mandate_account,
            mandate_pending=self.mandate_pending,
            **bank,
        )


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
    yucho_symbol: str | None = None
    mandate_number: str | None = None
    mandate_account: str | None = None
    mandate_pending: bool = False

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
            yucho_symbol=self.yucho_symbol,
        )

    @property
    def means(self) -> PaymentInstrument:
        return PaymentInstrument(
            self.method,
            self.bank_account,
            self.card_token,
            self.payer_code,
            self.mandate_number,
            self.mandate_account,
            self.mandate_pending,
        )
