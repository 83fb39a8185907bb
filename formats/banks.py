"""Checks a bank account against the list of banks and branches that `zengin-code` carries."""

from contextlib import suppress
from functools import cache

from domain.collection import yucho
from domain.collection.payment_details import BankAccount, PaymentInstrument
from domain.problems import Cause, ErrorCode, Refusal
from formats.zengin.names import holder_name, institution_name

NO_SUCH_BANK = Cause(
    "no_such_bank",
    ErrorCode.INVALID_INPUT,
    "No bank has that bank_code. Check it; a very new bank may not be listed here yet.",
    "その金融機関コードは見つかりません。新設の金融機関は、まだ登録されていない場合があります。",
)
NO_SUCH_BRANCH = Cause(
    "no_such_branch",
    ErrorCode.INVALID_INPUT,
    "That bank has no branch with that branch_code. Check it; a very new branch may not be listed here yet.",
    "その金融機関に、その支店コードはありません。新設の支店は、まだ登録されていない場合があります。",
)
NO_SUCH_SYMBOL = Cause(
    "no_such_yucho_symbol",
    ErrorCode.INVALID_INPUT,
    "Japan Post Bank has no branch for that 記号 or branch code; check it against the passbook.",
    "ゆうちょ銀行に、その記号（店番）はありません。通帳を確認してください。",
)


def checked_with_bank(instrument: PaymentInstrument) -> PaymentInstrument:
    if instrument.bank_account:
        check_account(instrument.bank_account)
    return instrument


def check_account(account: BankAccount) -> None:
    try:
        check_branch(account.bank_code, account.branch_code)
    except Refusal:
        if account.yucho_symbol:
            raise NO_SUCH_SYMBOL(field="yucho_symbol") from None
        raise
    holder_name(account.account_holder)


def check_branch(bank_code: str, branch_code: str) -> None:
    from zengin_code import Bank  # reads every branch in Japan, so only when it is needed

    if bank_code not in Bank.all:
        raise NO_SUCH_BANK(field="bank_code")
    if branch_code not in Bank[bank_code].branches:
        raise NO_SUCH_BRANCH(field="branch_code")


@cache
def names_of(bank_code: str, branch_code: str) -> tuple[str, str]:
    """Returns a bank's and its branch's names for a bank file, or blanks, as they are optional there."""
    from zengin_code import Bank

    with suppress(KeyError, Refusal):
        return institution_name(Bank[bank_code].kana), institution_name(
            Bank[bank_code].branches[branch_code].kana
        )
    return "", ""


def bank_fields(bank_code: str, branch_code: str, debited_symbol: str | None = None) -> dict[str, str]:
    """Returns a bank file's fields for a branch. A debit by 記号 has a branch of its own, with no name."""
    bank, branch = names_of(bank_code, branch_code)
    if debited_symbol:
        branch_code, branch = yucho.debit_branch(debited_symbol), ""
    return {"bank_code": bank_code, "bank_name": bank, "branch_code": branch_code, "branch_name": branch}
