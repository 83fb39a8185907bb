"""Uses the console as a browser would, without one."""

import re
from html import unescape

import httpx

PASSWORD = "mihon-password-1"
NEW_PASSWORD = {"password": PASSWORD, "passwordAgain": PASSWORD}
CONFIRM = r'name="confirm" value="(\w+)"'


def hidden_fields(page):
    found = re.findall(r'<input type="hidden" name="([^"]+)" value="([^"]*)"', page.text)
    return {name: unescape(value) for name, value in found}


def faults(page):
    return re.findall(r'name="([^"]+)"[^>]*aria-invalid', page.text)


def words(page):
    """The text of a page's main part."""
    main = page.text[page.text.index("<main") :]
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", main)).split())


class Desk:
    """Paths are within the console."""

    def __init__(self, yakkan, base_url="http://127.0.0.1"):
        self.http = httpx.AsyncClient(
            transport=yakkan.http._transport, base_url=base_url, follow_redirects=True
        )

    async def get(self, path, **headers):
        return await self.http.get(f"/console{path}", headers=headers)

    async def post(self, path, data, **more):
        return await self.http.post(f"/console{path}", data=data, **more)

    async def submit(self, path, typed=(), /, *, confirm=True, **more):
        """Opens a form and sends it; if that shows an effect, confirms it."""
        data = hidden_fields(await self.get(path)) | dict(typed) | more
        page = await self.post(path, data)
        shown = re.search(CONFIRM, page.text)
        return await self.post(path, data | {"confirm": shown[1]}) if shown and confirm else page


async def add_staff(yakkan, role="ADMIN"):
    """Its login is its role, in lower case."""
    given = {"login": role.lower(), "name": f"見本 {role.title()}", "role": role, "password": PASSWORD}
    return (await yakkan.mutate("createStaff", "staffMember { id }", **given))["id"]


async def signed_in(yakkan, role="ADMIN"):
    link = await yakkan.mutate("createSignInLink", "secret", staffId=await add_staff(yakkan, role))
    desk = Desk(yakkan)
    await desk.submit(f"/enter/{link}")
    return desk


async def is_in(desk):
    return (await desk.get("/jobs")).url.path == "/console/jobs"
