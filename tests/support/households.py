"""Signs households in through a real mail server, as their apps would."""

import re
from contextlib import asynccontextmanager

from tests.support.client import Client
from workers.account_mail_sender import send_account_mails

HANAKO = "hanako@example.com"


class Post:
    """A system's guest, with the mailboxes that its codes arrive in."""

    def __init__(self, yakkan, server, guest):
        self.yakkan, self.server, self.guest = yakkan, server, guest

    async def mails_to(self, address):
        await send_account_mails(self.yakkan.runtime)
        return [mail for (to,), mail in self.server.received if to == address]

    async def code(self, address):
        bodies = "".join(mail.get_content() for mail in await self.mails_to(address))
        return re.findall(r"Code: (\d{8})", bodies)[-1]

    def holding(self, token):
        return Client(self.yakkan.http, self.yakkan.runtime, token)

    async def sign_in(self, address=HANAKO, **more):
        await self.guest.mutate("requestSignIn", email=address)
        given = {"email": address, "oneTimeCode": await self.code(address), **more}
        return self.holding(await self.guest.mutate("signIn", "secret", **given))


@asynccontextmanager
async def with_post(start, server, **options):
    yakkan = await start(**server.settings(), **options)
    async with server.up():
        yield Post(yakkan, server, await yakkan.acting_as("GUEST"))


async def new_customer(yakkan, **details):
    return (await yakkan.mutate("createCustomer", "customer { id }", **{"name": "見本 花子"} | details))["id"]
