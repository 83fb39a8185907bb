import re

from console.pages.access.audit import differences
from console.pages.access.records import Vocabulary
from tests.support.client import nodes
from tests.support.console import NEW_PASSWORD, PASSWORD, Desk, hidden_fields, signed_in, words
from tests.support.journeys import DECEMBER
from tests.webhooks.receivers import FakeNetwork, deliver


def secret_on(page):
    return re.search(r'class="secret">([^<]+)<', page.text)[1]


async def test_settings_are_saved_and_the_trail_shows_them_before_and_after(yakkan):
    desk = await signed_in(yakkan)
    refused = await desk.submit("/settings/issuers/todock", name="見本電力", registrationNumber="T1")
    assert re.search(r'name="registrationNumber"[^>]*aria-invalid', refused.text)
    await desk.submit(
        "/settings/issuers/todock", name="見本でんき", registrationNumber="Ｔ７０００００００００００２"
    )
    await desk.submit("/settings/accounts/SALES", title="電灯料")
    page = words(await desk.submit("/settings/policy", indexApproval="on", unusualFactor="７"))

    for saved in ("見本でんき", "Sales 電灯料", "index values On", "7 times"):
        assert saved in page
    listed = await desk.get("/audit?action=set_policy&actor=stf_1&fromDay=2024-01-01")
    entry = re.search(r'href="/console(/audit/aud_\d+)"', listed.text)[1]
    assert "Index approval No Yes" in words(await desk.get(entry))
    assert "指標の承認 いいえ はい" in words(await desk.get(entry, **{"Accept-Language": "ja"}))
    assert "No entries match" in words(await desk.get("/audit?toDay=2024-01-01"))


def test_nested_values_are_named_by_their_path_and_unchanged_ones_left_out():
    before = {"role": "VIEWER", "disabled": False}
    after = {"role": "ADMIN", "disabled": False, "name": "***", "periods": [{"kwh": "1200"}]}
    after |= {"scope": "mihon/kyushu"}

    assert differences("stf_1", before, after, Vocabulary("ja", {"mihon": "見本でんき"}, {})) == [
        ("ロール", ["閲覧者"], ["管理者"]),
        ("名前", [], ["（記録しません）"]),
        ("期間 / 1 / 使用量（kWh）", [], ["1,200"]),
        ("対象", [], ["見本でんき 九州"]),
    ]


async def test_an_admin_adds_and_disables_staff_and_a_token_s_secret_shows_once(yakkan):
    desk, newcomer = await signed_in(yakkan), Desk(yakkan)
    hanako = {"name": "見本 花子", "login": "hanako", "role": "VIEWER"}
    slip = await desk.submit("/staff/new", hanako | NEW_PASSWORD, password=f"{PASSWORD}x")
    assert "The two differ" in words(slip)
    await desk.submit("/staff/new", hanako | NEW_PASSWORD)
    await newcomer.submit("/sign-in?next=/jobs", login="hanako", password=PASSWORD)
    assert (await newcomer.get("/staff")).status_code == 403
    await desk.submit("/staff/stf_2/edit", name="見本 花子", role="VIEWER", disabled="on")
    assert (await newcomer.get("/jobs")).url.path == "/console/sign-in"

    form = hidden_fields(await desk.get("/tokens/new")) | {"name": "会計", "role": "VIEWER", "days": "30"}
    secret = secret_on(await desk.post("/tokens/new", form))
    assert secret not in (await desk.post("/tokens/new", form)).text
    (token,) = nodes(await yakkan.query("{ tokens(role: VIEWER) { edges { node { id } } } }"))
    assert "会計 Viewer Valid" in words(await desk.get("/tokens"))
    await desk.submit(f"/tokens/{token['id']}/revoke")
    assert "会計 Viewer Revoked" in words(await desk.get("/tokens?all=1"))


async def test_a_webhook_is_managed_from_its_page(yakkan):
    desk, hook, url = await signed_in(yakkan), "/webhooks/wh_1", "https://hooks.example/in"
    first = secret_on(await desk.submit("/webhooks/new", url=url))
    await desk.submit(f"{hook}/edit", {"url": url, "events.INVOICE_ISSUED": "on"})
    assert re.search(r'name="events.INVOICE_ISSUED"[^>]* checked', (await desk.get(f"{hook}/edit")).text)
    assert secret_on(await desk.submit(f"{hook}/rotate", overlapSeconds="3600")) != first
    assert "Webhook Paused" in words(await desk.submit(f"{hook}/pause"))
    await yakkan.bill(await yakkan.sign_up(), *DECEMBER, 230)
    assert "Webhook Active" in words(await desk.submit(f"{hook}/resume"))
    receiver = FakeNetwork()
    receiver.answer = 404
    await deliver(yakkan, receiver)

    log = words(await desk.get(hook))
    assert "Events invoice.issued The old secret signs until" in log
    assert "404 Rejected" in log
    receiver.answer = 204
    await desk.submit("/webhooks/deliveries/dlv_1/replay")
    await deliver(yakkan, receiver)
    assert "見本 太郎 Delivered 2" in words(await desk.get(hook))
    assert "will be sent again" in words(await desk.submit(f"{hook}/replay"))
    assert "There are no webhooks" in words(await desk.submit(f"{hook}/delete"))


async def test_an_open_session_is_no_way_to_guess_its_password(yakkan):
    desk = await signed_in(yakkan, "VIEWER")
    await desk.submit("/password", NEW_PASSWORD, currentPassword="wrong")
    await yakkan.sql("UPDATE sign_in_attempts SET attempts = 10")

    assert "too many attempts" in words(
        await desk.submit("/password", NEW_PASSWORD, currentPassword=PASSWORD)
    )
