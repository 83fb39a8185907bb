"""The mails that a household's online account causes, and their wording."""

import unicodedata
from datetime import timedelta
from enum import StrEnum
from typing import NamedTuple

from domain.contracts.customers import checked_email

CODE_DIGITS = 8
CODE_MINUTES = 15


class Purpose(StrEnum):
    SIGN_IN = "SIGN_IN"
    OLD_ADDRESS = "OLD_ADDRESS"
    NEW_ADDRESS = "NEW_ADDRESS"
    APPLICATION_NEWS = "APPLICATION_NEWS"

    @property
    def life(self) -> timedelta:
        """How long its code works, or for news, how long it waits for the mail server."""
        return timedelta(days=3) if self is Purpose.APPLICATION_NEWS else timedelta(minutes=CODE_MINUTES)


class AccountMail(NamedTuple):
    id: int
    purpose: Purpose
    email: str | None  # None for a link that an admin made for a customer.
    customer_id: int | None


def mailbox(typed: str) -> str:
    """Returns an email address in the form by which it is looked up and mailed to."""
    return checked_email(typed).lower()


def code_as_typed(typed: str) -> str:
    return "".join(filter(str.isdigit, unicodedata.normalize("NFKC", typed[: CODE_DIGITS * 4])))


_LASTS = f"有効期限は{CODE_MINUTES}分です。コードは誰にも教えないでください。"
_NOT_YOU = "お心当たりがない場合は、このメールを破棄してください。"
_WORDING = {
    Purpose.SIGN_IN: (
        "ログイン用の確認コード",
        f"次の確認コードを画面に入力してください。{_LASTS}\n{_NOT_YOU}",
        "Enter this code to sign in. Tell it to nobody. If you did not ask for it, ignore this email.",
    ),
    Purpose.OLD_ADDRESS: (
        "メールアドレス変更の確認（現在のアドレス）",
        f"メールアドレスを変更するには、次の確認コードを画面に入力してください。{_LASTS}\n"
        "お心当たりがない場合は、マイページですべての端末からログアウトし、当社へご連絡ください。",
        "Enter this code to change your email address. If it was not you, sign out everywhere and call us.",
    ),
    Purpose.NEW_ADDRESS: (
        "メールアドレス変更の確認（新しいアドレス）",
        f"このアドレスを登録するには、次の確認コードを画面に入力してください。{_LASTS}\n{_NOT_YOU}",
        "Enter this code to use this email address. If you did not ask to, ignore this email.",
    ),
    Purpose.APPLICATION_NEWS: (
        "お申込みの状況のお知らせ",
        "電気のお申込みの状況が更新されました。このメールアドレスでログインして、ご確認ください。",
        "There is news of your application. Sign in with this email address to read it.",
    ),
}


def wording(purpose: Purpose, code: str, url: str | None, link: str) -> tuple[str, str]:
    """Returns the subject and the body, in Japanese and then English. `url` is the site's, if it is known."""
    subject, japanese, english = _WORDING[purpose]
    parts = [japanese, english]
    if purpose is not Purpose.APPLICATION_NEWS:
        parts.append(f"確認コード / Code: {code}")
    if url and purpose is Purpose.SIGN_IN:
        parts.append(f"次のリンクからもログインできます。 / Or open this link.\n{url}enter/{link}")
    if url and purpose is Purpose.APPLICATION_NEWS:
        parts.append(url)
    return subject, "\n\n".join(parts) + "\n"
