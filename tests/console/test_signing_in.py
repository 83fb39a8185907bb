import httpx
import pytest

from console.kit.routes import safe_path
from resolvers import staff
from tests.support.console import PASSWORD, Desk, add_staff, hidden_fields, is_in, signed_in, words
from tests.support.journeys import refusal


async def test_a_session_starts_with_a_password_and_ends_by_signing_out_or_by_time(yakkan):
    await add_staff(yakkan)
    desk = Desk(yakkan, "https://billing.example")
    asked = await desk.get("/jobs?status=FAILED")
    assert "default-src 'none'" in asked.headers["content-security-policy"]

    typed = hidden_fields(asked) | {"login": "ＡＤＭＩＮ", "password": PASSWORD}
    page = await desk.http.post(asked.url, data=typed)

    assert str(page.url).endswith("/console/jobs?status=FAILED")
    assert {"HttpOnly", "Secure", "SameSite=lax"} <= set(page.history[0].headers["set-cookie"].split("; "))
    assert (await yakkan.sql("SELECT password_hash FROM staff"))[0][0].startswith("$argon2id$")
    kept = dict(desk.http.cookies)
    await desk.post("/sign-out", hidden_fields(page))
    desk.http.cookies = kept
    assert not await is_in(desk)
    for ageing in ("seen_at = now() - interval '61 minutes'", "expires_at = now()"):
        desk.http.cookies.clear()
        await desk.submit("/sign-in", login="admin", password=PASSWORD)
        assert await is_in(desk)
        await yakkan.sql(f"UPDATE staff_sessions SET {ageing}")
        assert not await is_in(desk)


async def test_five_failures_lock_a_login_from_that_place_until_it_has_a_new_password(yakkan):
    member, desk = await add_staff(yakkan), Desk(yakkan)
    unknown = await desk.submit("/sign-in", login="nobody\0", password="wrong")
    for _ in range(5):
        wrong = await desk.submit("/sign-in", login="admin", password="wrong")
    assert words(wrong) == words(unknown)

    assert "Too many attempts" in words(await desk.submit("/sign-in", login="admin", password=PASSWORD))
    await yakkan.mutate("updateStaff", staffId=member, password=f"{PASSWORD}2")
    await desk.submit("/sign-in", login="admin", password=f"{PASSWORD}2")
    assert await is_in(desk)
    assert PASSWORD not in str(await yakkan.sql("SELECT before::text, after::text FROM audit"))


async def test_a_strangers_guesses_lock_nobody_else_out(yakkan, monkeypatch):
    monkeypatch.setattr("services.access.sign_in.MAX_ATTEMPTS_FROM_AN_ADDRESS", 6)
    own, stranger, elsewhere = await signed_in(yakkan), Desk(yakkan), Desk(yakkan)
    elsewhere.http._transport = httpx.ASGITransport(yakkan.http._transport.app, client=("192.0.2.1", 1))
    await own.post("/sign-out", hidden_fields(await own.get("/password")))
    for _ in range(7):
        last = await stranger.submit("/sign-in", login="admin", password="wrong")
    assert "Too many attempts" in words(last)

    for desk in (own, elsewhere):
        await desk.submit("/sign-in", login="admin", password=PASSWORD)
        assert await is_in(desk)


async def test_a_link_works_once_and_a_disabled_account_is_out_at_once(yakkan):
    admin, member = await add_staff(yakkan), await add_staff(yakkan, "OPERATOR")
    link = await yakkan.mutate("createSignInLink", "secret", staffId=member)
    first, second = Desk(yakkan), Desk(yakkan)
    await second.get(f"/enter/{link}")  # as a mail scanner would
    await second.post(f"/enter/{link}", {})  # as another site's form would
    for desk in (first, second):
        await desk.submit(f"/enter/{link}")
    assert (await is_in(first), await is_in(second)) == (True, False)

    await yakkan.mutate("updateStaff", staffId=member, disabled=True)

    assert not await is_in(first)
    assert (await refusal(yakkan.mutate("updateStaff", staffId=admin, role="VIEWER"))).cause == "last_admin"


async def test_a_form_needs_its_own_session_s_token_and_keeps_what_was_typed(yakkan):
    desk, other = await signed_in(yakkan), await signed_in(yakkan, "VIEWER")
    own, foreign = hidden_fields(await desk.get("/clock")), hidden_fields(await other.get("/password"))
    move = {"to": "令和６年１２月２５日"}

    assert (await desk.post("/clock", move)).status_code == 403
    assert (await desk.post("/clock", move | foreign)).status_code == 403
    assert (
        await desk.post("/clock", move | own, headers={"Sec-Fetch-Site": "cross-site"})
    ).status_code == 403
    assert (await other.post("/clock", move | foreign)).status_code == 403
    for bad in ("12/25/2024", "2024-12-01"):
        page = await desk.post("/clock", own | {"to": bad})
        assert f'value="{bad}"' in page.text
        assert 'aria-invalid="true"' in page.text
    assert str(await yakkan.today()) == "2024-12-20"
    await desk.post("/clock", move | own)
    assert str(await yakkan.today()) == "2024-12-25"


@pytest.mark.parametrize(
    "path", ["//elsewhere.example", "/../graphql", "https://elsewhere.example", "/%2e%2e/x"]
)
def test_the_way_back_never_leaves_the_console(path):
    assert safe_path(path) == "/"


async def test_code_written_for_the_first_release_still_signs_staff_in(yakkan):
    link = await yakkan.mutate("createSignInLink", "secret", staffId=await add_staff(yakkan))
    runtime = yakkan.runtime
    for secret in (
        await staff.sign_in(runtime, "admin", PASSWORD, ""),
        await staff.follow_link(runtime, link),
    ):
        assert (await staff.admit(runtime, secret, "en", "")).caller.role == "ADMIN"
