"""My Page's switch, its sessions and its settings, without a browser."""

from tests.support.console import hidden_fields, signed_in, words
from tests.support.households import new_customer
from tests.support.journeys import DECEMBER

PNG = b"\x89PNG\r\n\x1a\n...."
SCRIPT = "<script>見本</script>"


async def enter(yakkan, customer):
    link = f"/my/enter/{await yakkan.mutate('createMyPageLink', 'secret', customerId=customer)}"
    return await yakkan.http.post(link, data=hidden_fields(await yakkan.http.get(link)))


async def test_a_live_system_serves_nothing_until_an_admin_turns_it_on_in_the_console(start):
    yakkan = await start(None, market=False, worker=False)
    paths = ("/my/", "/my/sign-in", "/my/plans", "/my/colour.css", "/my/logo")
    assert {(await yakkan.http.get(path)).status_code for path in paths} == {404}
    desk = await signed_in(yakkan, "ADMIN")

    await desk.submit("/settings/my-page/edit", enabled="on", name=SCRIPT, colour="#7a0b2e")
    token = {"csrf": hidden_fields(await desk.get("/settings/my-page"))["csrf"]}
    refused, _ = [
        await desk.http.post(
            "/console/settings/my-page/logo", data=token, files={"file": ("logo.png", image)}
        )
        for image in (b"<svg/>", PNG)
    ]

    home, _, _, colour, logo = [await yakkan.http.get(path) for path in paths]
    assert "PNG or JPEG image of at most" in words(refused)
    assert "&lt;script&gt;見本" in home.text
    assert ("#7a0b2e" in colour.text, logo.content, logo.headers["content-type"]) == (True, PNG, "image/png")
    assert home.headers["content-security-policy"].startswith("default-src 'none'")


async def test_a_form_needs_its_sessions_token_and_staff_tokens_are_no_sessions(start):
    yakkan = await start(market=False, worker=False)
    customer, http = await new_customer(yakkan, name=SCRIPT, address="東京都見本区1"), yakkan.http
    as_admin = await http.get("/my/account", headers={"Cookie": f"yakkan_my_session={yakkan.token}"})
    assert as_admin.headers["location"] == "/my/sign-in?next=%2Faccount"

    entered = await enter(yakkan, customer)
    (cookie,) = [one for one in entered.headers.get_list("set-cookie") if "yakkan_my_session" in one]
    assert {"HttpOnly", "Path=/my", "SameSite=lax"} <= set(cookie.split("; "))
    assert "<script>" not in (await http.get("/my/account")).text
    form = hidden_fields(await http.get("/my/account/contact")) | {"address": "東京都見本区2"}
    assert (await http.post("/my/account/contact", data=form | {"csrf": "0"})).status_code == 403
    assert (await http.post("/my/account/contact", data=form)).status_code == 303
    assert (await http.get("/my/language/ja?next=//example.com")).headers["location"] == "/my/"

    await yakkan.mutate("endCustomerSessions", customerId=customer)
    assert (await http.get("/my/account")).status_code == 303


async def test_a_household_is_offered_no_former_holder_s_pdf_and_is_told_nothing_of_roles(yakkan):
    former, heir = await new_customer(yakkan), await new_customer(yakkan, name="見本 次郎")
    contract, http = await yakkan.sign_up(customerId=former), yakkan.http
    bill = f"/my/bills/{(await yakkan.bill(contract, *DECEMBER, 230))['id']}"
    await enter(yakkan, former)
    assert "/download/invoices/" in (await http.get(bill)).text

    await yakkan.mutate("transferContract", contractId=contract, customerId=heir, consented=True)
    await enter(yakkan, heir)
    page = await http.get(bill)
    assert (page.status_code, "/download/" in page.text) == (200, False)

    ending = f"/my/contracts/{contract}/end"
    page = await http.post(ending, data=hidden_fields(await http.get(ending)) | {"on": "2024-12-19"})
    assert "You cannot ask for a day before today (2024-12-19) online." in words(page)
