"""What every form does with a clerk's mistakes, shown mostly on signing up."""

from console.pages.tariffs.plans import cheapest_open
from schema.mutation_documents import limits_tries
from tests.support.client import new_supply_point
from tests.support.console import faults, hidden_fields, signed_in, words
from tests.support.journeys import HALUENE, haluene_customer

BANK = {"branchCode": "001", "accountType": "1", "accountNumber": "1234567", "accountHolder": "ミホン"}
BAD_BANK = {f"bankAccount.{part}": value for part, value in (BANK | {"bankCode": "12345"}).items()}


async def test_a_form_reports_all_its_mistakes_at_once_and_warns_of_a_duplicate(yakkan):
    desk = await signed_in(yakkan, "OPERATOR")
    wrong = {"phone": "12", "email": "mihon", "postalCode": "000-0001", "number": "#00000009"}
    page = await desk.submit("/customers/new", wrong)
    assert faults(page) == ["name", *wrong]
    assert "Correct these 5 fields" in words(page)
    assert "Phone is not well formed" in words(page)

    first = hidden_fields(await desk.get("/customers/new")) | {"name": "髙橋 見本", "phone": "090-0000-1234"}
    path = (await desk.post("/customers/new", first)).url.path.removeprefix("/console")
    assert "already been done" in words(await desk.post("/customers/new", first))
    for alike in ({"name": "高橋見本"}, {"name": "例 花子", "phone": "+81 90 0000 1234"}):
        assert "髙橋 見本" in words(await desk.submit("/customers/new", alike, confirm=False))
    assert await yakkan.sql("SELECT count(*) FROM customers") == [(1,)]
    assert (await desk.submit("/customers/new", name="高橋 見本子", confirm=False)).history
    assert (await desk.submit("/customers/new", name="高橋 見本")).history

    typed = {"supplyPoint": "0123", "supplyStart": "13/45", "plan": HALUENE, "capacity": "35"}
    paying = {"sitePostalCode": "000-0001", "paymentMethod": "DIRECT_DEBIT", **BAD_BANK}
    mistakes = ["supplyPoint", "supplyStart", "capacity", "sitePostalCode", "bankAccount.bankCode"]
    assert faults(await desk.submit(path, typed | paying)) == mistakes

    typed = {"kind": "MOVE_IN", "channel": "DOOR", "name": "高橋 見本", "plan": HALUENE, "capacity": "35"}
    typed |= {"siteAddress": "見本市1", "wantedStart": "2024-12-25", "paymentMethod": "BANK_TRANSFER"}
    page = await desk.submit("/applications/new", typed, phone="1")
    assert faults(page) == ["consentedAt", "phone", "capacity"]
    typed |= {"capacity": "30", "consentedAt": "2024-12-20 9:00"}
    assert "may be a customer already" in words(await desk.submit("/applications/new", typed, confirm=False))
    made = "SELECT (SELECT count(*) FROM contracts) + (SELECT count(*) FROM supply_applications)"
    assert await yakkan.sql(made) == [(0,)]

    contract = f"/contracts/{await haluene_customer(yakkan)}"
    for capacity in ("35", "40A"):
        assert faults(await desk.submit(f"{contract}/change", on="2025-01-08", capacity=capacity)) == [
            "capacity"
        ]
    account = {"bankAccount.branchCode": "1", "bankAccount.accountNumber": "123456789"}
    page = await desk.submit(f"{contract}/payment-details", BAD_BANK | account)
    assert faults(page) == ["bankAccount.bankCode", *account]

    for page, list_path in (
        (await desk.get("/exceptions/exclude?kind=FLAG&cause=x&all="), "/exceptions"),
        (await desk.get("/arrears/hand-over"), "/arrears"),
        (await desk.get("/arrears/terminate"), "/arrears"),
        (await desk.post("/indexes/waiting", first), "/indexes/waiting"),
    ):
        assert (page.url.path, "no row is ticked" in words(page)) == (f"/console{list_path}", True)

    await yakkan.upload("usage", "supply_point,period_start,period_end,kwh\n1,,,\n")
    assert "These are the other items" in words(await desk.get("/exceptions?kind=HELD_BILL"))

    usage = "capacity=30&kwh=230&periodStart=2024-11-08&periodEnd=2024-12-08"
    assert "Cheapest open plan" in words(await desk.get(f"/quote?plan={HALUENE}&{usage}"))


def test_a_mutation_that_limits_its_tries_is_known_so_that_it_is_not_rehearsed():
    assert [limits_tries(name) for name in ("confirmSecondFactor", "createCustomer")] == [True, False]


def test_the_cheapest_open_plan_is_one_that_anyone_may_take_counting_what_it_defers():
    def offer(code, total, deferred="0", **bars):
        free = dict.fromkeys(("closed", "needsQualification", "otherUse"), False)
        return {"plan": {"code": code}, "quote": {"total": total}, "deferred": deferred, **free, **bars}

    barred = [offer(bar, "1", **{bar: True}) for bar in ("closed", "needsQualification", "otherUse")]
    offers = [*barred, offer("later", "800", "300"), offer("a", "900"), offer("b", "900"), offer("c", "1000")]

    assert (cheapest_open(offers), cheapest_open(barred)) == (["a", "b"], [])


async def test_a_sign_up_by_keyboard_on_a_phone_survives_back_and_a_change_of_language(yakkan, browse):
    page = await browse(yakkan, "OPERATOR", "ja-JP")
    await page.set_viewport_size({"width": 390, "height": 800})
    keys, point = page.keyboard, new_supply_point(HALUENE)

    async def tab_to(selector):
        for _ in range(80):
            if await page.evaluate("(wanted) => document.activeElement.matches(wanted)", selector):
                return
            await keys.press("Tab")
        raise AssertionError(f"Tab does not reach {selector} on {page.url}")

    async def enter(selector):
        await tab_to(selector)
        async with page.expect_event("load"):
            await keys.press("Enter")

    async def fill(**typed):
        for name, value in typed.items():
            await tab_to(f"[name={name}]")
            await keys.type(value)

    async def values(*names):
        return [await page.input_value(f"[name={name}]") for name in names]

    assert not await page.locator("#menu").is_visible()
    for opener in ("[popovertarget]", "#menu summary"):
        await tab_to(opener)
        await keys.press("Enter")
    await enter('#menu a[href$="/contracts"]')
    await enter('main a[href$="/customers/new"]')
    await fill(name="見本 花子", phone="090-0000-4321")
    await enter("[name=phone]")
    await page.go_back()
    assert await values("name", "phone") == ["見本 花子", "090-0000-4321"]
    await enter("[name=name]")
    assert await yakkan.sql("SELECT count(*) FROM customers") == [(1,)]

    assert await page.locator("[name=plan] optgroup").count() > 1
    await fill(supplyPoint=point, supplyStart="2025/1/8")
    offered = await page.locator("[name=plan] option").evaluate_all("(all) => all.map((one) => one.value)")
    areas = {plan["code"]: plan["area"] for plan in await yakkan.query("{ plans { code area } }")}
    assert set(offered) - {""} == {code for code, area in areas.items() if area == areas[HALUENE]}
    await tab_to("[name=plan]")
    for _ in range(offered.index(HALUENE)):
        await keys.press("ArrowDown")
    await fill(capacity="35")
    await tab_to("[name=applicant]")
    await keys.press("ArrowDown")
    await enter("[name=capacity]")
    assert await page.evaluate("document.activeElement.name") == "capacity"
    await enter("#language")
    assert await page.get_attribute("html", "lang") == "en"
    assert await values("supplyPoint", "plan", "capacity") == [point, HALUENE, "35"]
    await fill(capacity="30")
    await enter("[name=capacity]")
    await enter("[name=confirm]")
    contract = page.url.partition("?")[0]
    await page.go_back()  # to what answered a POST, which a browser will not fetch again by itself
    assert await values("supplyPoint", "plan", "capacity") == [point, HALUENE, "30"]

    await page.goto("/console/jobs")
    await keys.press("/")
    await keys.type("4321")
    await enter("#search")
    await enter("main td a")
    assert page.url == contract
    await enter('main a[href*="/payment"]')
    await fill(amount="1000")
    await enter("[name=amount]")
    await enter("[name=confirm]")
    assert await yakkan.sql("SELECT amount FROM payments") == [(1000,)]
