import re
from html import unescape

from console.kit.labels import sections
from console.pages.contracts.forms import ACTIONS
from domain.webhooks.events import EventType
from tests.support.applications import apply
from tests.support.client import new_supply_point
from tests.support.console import faults, hidden_fields, signed_in, words
from tests.support.journeys import DECEMBER, FEBRUARY, HALUENE, JANUARY, haluene_customer, listed

TABS = ("summary", "bills", "payments", "statement", "usage", "timeline", "notices", "facts", "more")
PERIOD = {"periodStart": DECEMBER[0], "periodEnd": DECEMBER[1]}


async def billed(yakkan):
    """It owes 8,956 yen, for 300 kWh."""
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    return contract


async def do(desk, path, typed=(), **more):
    page = await desk.submit(path, typed, **more)
    assert page.history, words(page)
    return page


async def link(desk, path, ending):
    found = re.findall(rf'href="/console([^"]*{ending}[^"]*)"', (await desk.get(path)).text)
    return unescape(found[0])


def test_every_event_has_words():
    assert set(sections()["EventType"]) == set(EventType)


async def test_search_forgives_width_and_hyphens_and_an_invoice_number_opens_the_invoice(yakkan):
    details = {"name": "見本 花子", "kana": "ミホン ハナコ", "phone": "090-0000-1234", "number": "K-0042"}
    customer = (await yakkan.mutate("createCustomer", "customer { id }", **details))["id"]
    await yakkan.mutate("createCustomer", name="見本 未契約")
    point = new_supply_point(HALUENE)
    contract = await haluene_customer(yakkan, customerId=customer, supplyPoint=point)
    await yakkan.bill(contract, *DECEMBER, 300)
    [invoice] = await yakkan.invoices(contract, "id number")
    desk = await signed_in(yakkan, "VIEWER")

    for text in ("花子", "ﾊﾅｺ", "みほんはなこ", "０９０ー００００", "ｋ００４２", f"{point[:2]}-{point[2:]}"):
        assert f'/contracts/{contract}"' in (await desk.get(f"/search?q={text}")).text, text
    assert "Customers with no contract" in words(await desk.get("/search?q=未契約"))
    for text in ("%25", "-", "あ" * 300):
        assert "Nothing matches" in words(await desk.get(f"/search?q={text}")), text
    applied = await apply(yakkan, name="見本 髙志", kana="ミホン タカシ", phone="090-0000-5678")
    for text in ("高志", "みほん たかし", "ﾀｶｼ", "５６７８", "%2B81 90 0000 5678"):
        assert f'/applications/{applied}"' in (await desk.get(f"/search?q={text}")).text, text
    await yakkan.mutate("withdrawApplication", applicationId=applied, reason="見本")
    assert "Nothing matches" in words(await desk.get("/search?q=高志"))
    found = await desk.get(f"/search?q={invoice['number'].lower().replace('-', '')}")
    assert found.url.path == f"/console/invoices/{invoice['id']}"
    assert "見本 花子" in words(await desk.get(f"/contracts?status=ACTIVE&plan={HALUENE}"))
    assert "No contracts match" in words(await desk.get("/contracts?overdueDays=１"))

    for tab in TABS:
        page = await desk.get(f"/contracts/{contract}?tab={tab}")
        assert page.status_code == 200
        offered = set(re.findall(rf'/contracts/{contract}/([^"]*)', page.text))
        assert offered <= {"plans"}, "a viewer is offered no action, only the comparison of plans"
    for step in ACTIONS:
        assert (await desk.get(f"/contracts/{contract}/{step.format(part='x')}")).status_code == 403


async def test_money_moves_only_once_its_effect_is_confirmed(yakkan):
    contract, desk = await billed(yakkan), await signed_in(yakkan, "OPERATOR")
    at = f"/contracts/{contract}"

    shown = await desk.submit(f"{at}/payment", amount="５，０００", paidOn="令和6年12月10日", confirm=False)
    assert "Balance ¥8,956 -¥5,000 ¥3,956" in words(shown)
    assert (await yakkan.contract(contract))["balance"] == "8956"
    confirmed = hidden_fields(shown) | {"amount": "5000", "paidOn": "2024-12-10"}
    confirmed["confirm"] = re.search(r'name="confirm" value="(\w+)"', shown.text)[1]
    for _ in range(2):
        await desk.post(f"{at}/payment", confirmed)
    assert await listed(yakkan, contract, "payments", "amount") == [("5000",)]

    reverse = await link(desk, f"{at}?tab=payments", "/reverse")
    assert (await desk.get(reverse.replace(contract, await haluene_customer(yakkan)))).status_code == 404
    await do(desk, reverse, reason="wrong contract")
    await do(desk, f"{at}/waive", amount="956", reason="goodwill")
    await do(desk, f"{at}/write-off", amount="1000", reason="lost")
    await yakkan.advance("2024-12-21")  # a deposit of the same day would pay before the write-off
    await do(desk, f"{at}/deposit", amount="3000", expectedMonthlyCharge="9000")
    await do(
        desk, f"{at}/payment", amount="8500", paidOn="2024-12-21"
    )  # 7,000 is open, and 1,000 is recovered
    assert (await yakkan.contract(contract))["balance"] == "-500"
    await do(desk, f"{at}/refund")
    assert await yakkan.contract(contract) == {"balance": "0", "depositBalance": "3000", "refundDue": "0"}
    assert "Payment reversed ¥5,000" in words(await desk.get(f"{at}?tab=timeline"))
    assert "closing ¥0" in words(await desk.get(f"{at}?tab=statement&fromDay=2024/12/1"))


async def test_a_correction_shows_what_the_bill_would_become_and_issues_nothing(yakkan):
    contract, desk = await billed(yakkan), await signed_in(yakkan, "OPERATOR")
    usage = await link(desk, f"/contracts/{contract}?tab=usage", r"/usage\?")

    shown = words(await desk.submit(usage, PERIOD, kwh="200", confirm=False))

    assert "December 2024 ¥8,956 ¥6,042 -¥2,914" in shown
    assert "would become ¥6,042" in shown
    assert "once billed -¥2,914" in shown
    assert await listed(yakkan, contract, "meterPeriods", "kwh") == [("300",)]
    await do(desk, usage, PERIOD, kwh="200")
    assert await listed(yakkan, contract, "invoices", "total") == [("8956",)]
    await yakkan.run("startBillRun", billMonth="2024-12")
    numbers, totals = zip(*await listed(yakkan, contract, "invoices", "number total"), strict=True)
    assert totals == ("8956", "-8956", "6042")
    assert [int(number[-4:]) for number in numbers] == [1, 2, 3]


async def test_an_application_that_fails_a_check_needs_a_reason_which_is_kept(yakkan):
    desk = await signed_in(yakkan, "OPERATOR")
    form = await do(desk, "/customers/new", name="見本 次郎", phone="０１１－０００－００００")
    path = form.url.path.removeprefix("/console")
    await yakkan.sign_up("haluene/power-h", "44", site="見本工場")
    plan = HALUENE
    typed = {
        "plan": plan,
        "supplyPoint": new_supply_point(plan),
        "capacity": "６０",
        "supplyStart": "2024/11/8",
    }
    typed |= {
        "paymentMethod": "DIRECT_DEBIT",
        "bankAccount.bankCode": "0001",
        "bankAccount.branchCode": "001",
    }

    assert faults(await desk.submit(path, typed)) == [
        f"bankAccount.{part}" for part in ("accountType", "accountNumber", "accountHolder")
    ]
    typed |= {"bankAccount.accountType": "1", "bankAccount.accountNumber": "1234567"}
    typed |= {"bankAccount.accountHolder": "ミホン ジロウ"}
    assert faults(await desk.submit(path, typed, capacity="35")) == ["capacity"]
    assert "overrideReason" in faults(await desk.submit(path, typed, site="見本工場"))
    page = await do(desk, path, typed, site="見本工場", overrideReason="agreed with the grid")

    assert "Ordinary 1234567" in words(page)
    assert "agreed with the grid" in words(
        await desk.get(f"/contracts/{page.url.path.split('/')[-1]}?tab=facts")
    )


async def test_a_method_that_cannot_collect_is_warned_of_but_allowed(yakkan):
    contract, desk = await haluene_customer(yakkan), await signed_in(yakkan)
    path, warning = f"/contracts/{contract}/payment-details", "Nothing can be collected by "

    for method, named in (("DIRECT_DEBIT", "direct debit"), ("CARD", "card")):
        assert warning + named in words(await desk.submit(path, paymentMethod=method, confirm=False))
    assert await yakkan.contract(contract, "paymentMethod") == {"paymentMethod": "BANK_TRANSFER"}
    assert warning + "card" in words(await do(desk, path, paymentMethod="CARD"))
    assert warning not in words(await do(desk, path, cardToken="tok_mihon"))
    assert warning not in words(await desk.submit(path, paymentMethod="CARD", confirm=False))

    heir = (await yakkan.mutate("createCustomer", "customer { id }", name="見本 相続"))["id"]
    given = {"customerId": heir, "consented": "on", "paymentMethod": "CARD"}
    shown = await desk.submit(f"/contracts/{contract}/transfer?successor=相続", given, confirm=False)
    assert warning + "card" in words(shown)


async def test_a_preview_tells_its_own_effect_from_bills_that_were_waiting(yakkan):
    contract, desk = await haluene_customer(yakkan), await signed_in(yakkan)
    at = f"/contracts/{contract}"
    await do(desk, f"{at}/usage", PERIOD, kwh="300")

    later = await desk.submit(f"{at}/fact-suspension", firstDay="2024-12-19", confirm=False)
    assert "This does not change them." in words(later)
    corrected = await desk.submit(f"{at}/usage", PERIOD, kwh="200", confirm=False)
    assert "would change the balance by +¥8,956. This makes a difference of -¥" in words(corrected)

    await do(desk, f"{at}/estimate", periodStart=JANUARY[0], periodEnd="2024-12-20", billMonth="2025-01")
    form = await desk.get(f"{at}/settle-estimates")
    assert re.search(r'name="periodStart"[^>]*value="([^"]*)"', form.text)[1] == JANUARY[0]


async def test_changes_and_endings_can_be_made_and_withdrawn(yakkan):
    contract, desk = await billed(yakkan), await signed_in(yakkan)
    at = f"/contracts/{contract}"

    assert "A change is waiting" in words(await do(desk, f"{at}/change", on="2025-01-20", capacity="40"))
    assert "A change is waiting" not in words(await do(desk, await link(desk, at, "/changes/")))
    await do(desk, f"{at}/end", on="2025-01-20", reason="CUSTOMER_REQUEST", kwhPerDay="10")
    assert (await yakkan.contract(contract, "status"))["status"] == "ENDING"
    await do(desk, f"{at}/withdraw-ending")
    assert "no ending" in words(await desk.submit(f"{at}/grid", completedOn="2024-12-20"))
    await do(desk, f"{at}/payment-details", paymentMethod="CARD", cardToken="tok_mihon")
    await do(desk, f"{at}/site", site="見本ビル")
    await do(desk, await link(desk, at, "/edit"), name="見本 太郎", phone="011-000-0000")
    heir = (await yakkan.mutate("createCustomer", "customer { id }", name="見本 相続"))["id"]
    await do(desk, f"{at}/transfer?successor=相続", customerId=heir, consented="on")
    assert await yakkan.contract(contract, "status site customer { id }") == {
        "status": "ACTIVE",
        "site": "見本ビル",
        "customer": {"id": heir},
    }

    unwanted = await yakkan.sign_up(supplyStart="2025-02-01")
    customer = (await yakkan.contract(unwanted, "customer { id }"))["customer"]["id"]
    await do(desk, f"/contracts/{unwanted}/cancel")
    assert "Personal details erased on 2024-12-20" in words(await do(desk, f"/customers/{customer}/erase"))


async def test_a_penalty_shows_its_working_first_and_rarer_charges_and_facts_can_be_undone(yakkan):
    contract, desk = await billed(yakkan), await signed_in(yakkan, "OPERATOR")
    at, facts = f"/contracts/{contract}", f"/contracts/{contract}?tab=facts"

    shown = await desk.submit(f"{at}/penalty", {"true.2024-12": "400"}, confirm=False)
    assert "12,113円 - 8,956円）の合計 3,157円 × 3倍 = 9,471円" in words(shown)
    job = await do(desk, f"{at}/penalty", {"true.2024-12": "400"})
    await yakkan.wait()
    assert "¥9,471" in words(await desk.http.get(job.url))
    for ending in ("/cancel", "/waiting/"):
        await do(desk, f"{at}/charge", kind="DAMAGE", amount="11000", ownInvoice="no")
        await do(desk, await link(desk, facts if ending == "/cancel" else at, ending), reason="a mistake")
    assert await yakkan.contract(contract, "balance waitingCharges { id }") == {
        "balance": "18427",
        "waitingCharges": [],
    }

    menu = (await desk.get(f"{at}?tab=more")).text
    steps = ("penalty", "fact-levy-relief", "fact-paper-bill", "withdraw-ending")
    assert [f"{at}/{step}" in menu for step in steps] == [True, True, False, False]
    assert "“Paper bill”" in words(await desk.submit(f"{at}/fact-paper-bill", firstDay="2024-11-08"))
    assert "yen of unpaid invoice" in words(await desk.submit(f"{at}/refund"))
    assert "end it with “End the contract”." in words(await desk.get(f"{at}/cancel"))
    await do(desk, f"{at}/fact-levy-relief", firstDay="2024-11-08", reduction="0.8")
    await do(desk, await link(desk, facts, r"/facts/\w+/end"), on="2025-03-01")
    await do(desk, await link(desk, facts, r"/facts/\w+/withdraw"))
    await do(desk, f"{at}/concern", kind="UNSUITABLE_CAPACITY", detail="40 A is needed")
    page = await do(desk, await link(desk, facts, "/close"), reason="not so", mistaken="on")
    assert "Withdrawn" in words(page)
    assert "A mistake" in words(page)


async def test_a_skipped_first_reading_is_shared_by_days(yakkan):
    contract, desk = await yakkan.sign_up(HALUENE, "30", "2024-11-03"), await signed_in(yakkan, "OPERATOR")
    typed = {"periodStart": "2024-10-08", "skippedOn": "2024-11-08", "periodEnd": "2024-12-08", "kwh": "350"}

    await do(desk, f"/contracts/{contract}/skipped-reading", typed, way="BY_DAYS")

    assert await listed(yakkan, contract, "meterPeriods", "kwh") == [("50",), ("300",)]


async def test_usage_can_come_from_registers_an_estimate_or_an_agreement(yakkan):
    contract, desk = await haluene_customer(yakkan), await signed_in(yakkan, "OPERATOR")
    at = f"/contracts/{contract}"
    await yakkan.advance("2025-03-10")

    await do(desk, f"{at}/readings", PERIOD | {"meters.0.previous": "1000", "meters.0.current": "1300"})
    await do(desk, f"{at}/estimate", periodStart=JANUARY[0], periodEnd=JANUARY[1])
    await do(desk, f"{at}/settle-estimates", periodStart=JANUARY[0], periodEnd=FEBRUARY[1], kwh="620")
    await do(
        desk, f"{at}/agree-usage", periodStart=FEBRUARY[1], periodEnd="2025-03-08", method="STATED", kwh="250"
    )

    assert await listed(yakkan, contract, "meterPeriods", "kwh") == [("300",), ("310",), ("310",), ("250",)]
