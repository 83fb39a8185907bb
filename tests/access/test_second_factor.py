import re
from datetime import UTC, datetime, timedelta

import pyotp

from tests.support.commands import commands
from tests.support.console import PASSWORD, Desk, add_staff, hidden_fields, is_in, signed_in, words
from tests.support.journeys import refusal


class Phone:
    """An authenticator app that shares its clock with the system."""

    def __init__(self, yakkan):
        self.now = datetime.now(UTC)
        yakkan.runtime.now = lambda: self.now

    async def enrol(self, desk):
        """Returns the recovery codes."""
        shown = await desk.submit("/second-factor")
        self.seed = re.search(r'class="secret">(\w+)<', shown.text)[1]
        form = hidden_fields(shown)
        assert "The code is wrong" in words(
            await desk.post("/second-factor/confirm", form | {"oneTimeCode": "1"})
        )
        return recovery_codes(
            await desk.post("/second-factor/confirm", form | {"oneTimeCode": self.next_code()})
        )

    def next_code(self):
        self.now += timedelta(seconds=30)
        return pyotp.TOTP(self.seed).at(self.now)


def recovery_codes(page):
    return re.findall(r"(?:\w{4}-){3}\w{4}(?=<br>)", page.text)


async def with_code(yakkan, code):
    desk = Desk(yakkan)
    asked = await desk.submit("/sign-in?next=/settings", login="admin", password=PASSWORD)
    assert asked.url.path == "/console/sign-in/code"
    assert not await is_in(desk)
    return await desk.post(f"/sign-in/code?{asked.url.query.decode()}", hidden_fields(asked) | {"code": code})


def got_in(page):
    return page.url.path == "/console/settings"


async def test_a_code_is_needed_however_one_signs_in_and_each_works_once(yakkan):
    desk, phone = await signed_in(yakkan), Phone(yakkan)
    codes = await phone.enrol(desk)
    stored = str(await yakkan.sql("SELECT staff::text FROM staff UNION ALL SELECT audit::text FROM audit"))
    assert len(set(codes)) == 10
    assert not any(secret in stored for secret in (phone.seed, codes[0], codes[0].replace("-", "")))

    code = phone.next_code()
    assert got_in(await with_code(yakkan, f"{code[:3]} {code[3:]}"))
    assert "has been used" in words(await with_code(yakkan, code))
    assert got_in(await with_code(yakkan, codes[0].upper()))
    assert not got_in(await with_code(yakkan, codes[0]))
    assert "Recovery codes left: 9" in words(await desk.get("/second-factor"))
    link = await yakkan.mutate("createSignInLink", "secret", staffId="stf_1")
    assert (await Desk(yakkan).submit(f"/enter/{link}")).url.path == "/console/sign-in/code"

    renewed = recovery_codes(await desk.submit("/second-factor/renew", oneTimeCode=phone.next_code()))
    assert not got_in(await with_code(yakkan, codes[1]))
    for _ in range(3):
        await with_code(yakkan, "000000")
    assert "Too many attempts" in words(await with_code(yakkan, phone.next_code()))
    await desk.submit("/second-factor/remove", oneTimeCode=renewed[0])
    assert got_in(await Desk(yakkan).submit("/sign-in?next=/settings", login="admin", password=PASSWORD))


async def test_a_required_factor_is_set_up_before_anything_else_and_an_admin_resets_it(
    yakkan, tmp_path, monkeypatch
):
    await add_staff(yakkan)
    desk, run = await signed_in(yakkan, "VIEWER"), commands(yakkan, tmp_path, monkeypatch)
    await yakkan.mutate("setPolicy", secondFactorRequired=True)
    for path in ("/jobs", "/download/months/2024-12/journal.csv", "/password"):
        assert "You need a second factor" in words(await desk.get(path))
    await Phone(yakkan).enrol(desk)
    assert await is_in(desk)

    await run("staff reset-second-factor viewer")

    assert (await desk.get("/jobs")).url.path == "/console/sign-in"
    again = await desk.submit("/sign-in", login="viewer", password=PASSWORD)
    assert again.url.path == "/console/second-factor"


async def test_without_its_key_only_a_recovery_code_works_and_without_any_none_is_required(yakkan):
    phone = Phone(yakkan)
    codes = await phone.enrol(await signed_in(yakkan))
    yakkan.runtime.keys = type(yakkan.runtime.keys)()

    assert "not in the key file" in words(await with_code(yakkan, phone.next_code()))
    assert got_in(await with_code(yakkan, codes[0]))
    assert (await refusal(yakkan.mutate("setPolicy", secondFactorRequired=True))).cause == "no_key_file"
