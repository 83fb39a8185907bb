"""Mails sign-in codes and news of applications. They have a queue of their own, so that a month's invoices
never hold up a code."""

import secrets

import structlog
from aiosmtplib import SMTP

from db.self_service import account_mails, my_page
from domain.self_service.account_mails import CODE_DIGITS, wording
from formats.mail import Mail
from services.access.credentials import new_secret
from services.access.tokens import digest
from services.core.runtime import Runtime
from services.notices.smtp import ServerAway, send, session

log = structlog.get_logger()


async def send_account_mails(runtime: Runtime) -> None:
    """Sends all that is waiting. During an outage each mail waits until it expires."""
    if not (mail := runtime.mail):
        return
    async with runtime.database.connection() as conn:
        if not await account_mails.any_to_send(conn):
            return
    try:
        async with session(mail) as smtp:
            while await _send_next(runtime, mail, smtp):
                pass
    except ServerAway as away:
        log.warning("mail_server_away", error=str(away))


async def _send_next(runtime: Runtime, mail: Mail, smtp: SMTP) -> bool:
    """Sends one mail. A refused one is not tried again, since its reader can ask for another."""
    async with runtime.database.transaction() as conn:
        waiting = await account_mails.next_to_send(conn)
        if not (waiting and waiting.email):
            return False
        site = await my_page.settings(conn)
        code, link = f"{secrets.randbelow(10**CODE_DIGITS):0{CODE_DIGITS}}", new_secret(runtime.seal_key)
        subject, body = wording(waiting.purpose, code, site.url, link)
        message = mail.message(
            key=secrets.token_hex(16),
            sender_name=site.name,
            to=waiting.email,
            subject=f"【{site.name}】{subject}",
            body=body,
        )
        await account_mails.sent(conn, waiting.id, digest(code), digest(link))
        if rejection := await send(smtp, mail.sender, waiting.email, message):
            log.warning("account_mail_rejected", reply=rejection.reply)
    return True
