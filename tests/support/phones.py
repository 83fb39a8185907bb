"""Drives My Page in a browser as narrow as a phone, and checks every page that it comes to."""

from urllib.parse import urlsplit

from axe_playwright_python.async_playwright import Axe

WIDTH = 390
_AXE = Axe()
_SERIOUS = ("serious", "critical")


async def violations(page):
    """Returns the serious faults that axe finds, each with the first element that has it."""
    found = (await _AXE.run(page, options={"resultTypes": ["violations"]})).response["violations"]
    return [f"{one['id']}: {one['nodes'][0]['html'][:120]}" for one in found if one["impact"] in _SERIOUS]


class Phone:
    """Links are found by where they lead and fields by their names, so one script serves both languages."""

    def __init__(self, page):
        self.page, self.faults, self.hosts, self._checked = page, [], set(), set()
        page.set_default_timeout(20_000)
        page.on("request", lambda request: self.hosts.add(urlsplit(request.url).hostname))

    @property
    def path(self):
        return urlsplit(self.page.url).path.removeprefix("/my")

    async def go(self, path):
        await self.page.goto(path if path.startswith("http") else f"/my{path}")
        await self.check()

    async def follow(self, part_of_address):
        await self._leave_by(self.page.locator(f'a[href*="{part_of_address}"]').first)

    async def send(self, **typed):
        """Fills in a form and sends it. `__` in a name stands for a dot."""
        for name, value in typed.items():
            control = self.page.locator(f'[name="{name.replace("__", ".")}"]')
            if isinstance(value, bool):
                await control.set_checked(value)
            elif await control.evaluate("control => control.tagName") == "SELECT":
                await control.select_option(value)
            else:
                await control.fill(value)
        await self._leave_by(self.page.locator("main form button:visible").first)

    async def confirm(self):
        await self._leave_by(self.page.locator("button[name=confirm]"))

    async def text(self, selector="main"):
        return " ".join(await self.page.locator(selector).all_inner_texts())

    async def _leave_by(self, control):
        async with self.page.expect_event("load"):  # keeping a draft counts as a navigation too
            await control.click()
        await self.check()

    async def check(self):
        """Runs axe once for each page and kind of content, since it is slow."""
        page = self.page
        if await page.evaluate("document.documentElement.scrollWidth") > WIDTH:
            self.faults.append((self.path, "scrolls sideways"))
        shape = (await page.title(), await page.locator(".fault, [name=confirm], .chart").count() > 0)
        if shape not in self._checked:
            self._checked.add(shape)
            self.faults += [(self.path, one) for one in await violations(page)]
