"""A pytest plugin with a real SMTP server, on loopback."""

import asyncio
import socket
from contextlib import asynccontextmanager
from email import message_from_bytes, policy

import pytest
from aiosmtpd.smtp import SMTP

from tests.notices.notice_text import SENDER

REPLIES = {"gone@example.com": "550 5.1.1 No such user", "full@example.com": "452 4.2.2 Mailbox full"}


class Server:
    """It keeps its port while it is down, so nothing else can be reached in its place."""

    def __init__(self):
        self.socket = socket.socket()
        self.socket.bind(("127.0.0.1", 0))
        self.port = self.socket.getsockname()[1]
        self.received, self.drop_at, self.on_message = [], None, None
        self.refusal = None

    def settings(self, start="smtp://127.0.0.1"):
        return {"smtp_url": f"{start}:{self.port}", "mail_from": SENDER}

    @asynccontextmanager
    async def up(self, tls=None, **options):
        loop = asyncio.get_running_loop()
        async with await loop.create_server(
            lambda: SMTP(self, hostname="localhost", **options), sock=self.socket.dup(), ssl=tls
        ):
            yield

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if self.drop_at and len(self.received) >= self.drop_at:
            self.drop_at = None
            server.transport.abort()
        envelope.rcpt_tos.append(address)
        return self.refusal or REPLIES.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.received.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
        if self.on_message:
            await self.on_message()
        return "250 OK"


@pytest.fixture
def server():
    own = Server()
    with own.socket:
        yield own
