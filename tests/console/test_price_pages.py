import re

from tests.support.console import hidden_fields, signed_in, words
from tests.support.journeys import DECEMBER, set_index


async def finished(yakkan, desk, page):
    """A job's page once the job has run, and the job's id."""
    job = page.url.path.rsplit("/", 1)[1]
    await yakkan.wait(job)
    return words(await desk.get(f"/jobs/{job}")), job


async def test_a_corrected_index_is_approved_by_another_and_then_repriced(start):
    yakkan = await start("2024-12-10")
    await set_index(yakkan, "SUBSIDY", "2024-12", "0")
    bill = await yakkan.bill(await yakkan.sign_up(), *DECEMBER, 100)
    await yakkan.mutate("setPolicy", indexApproval=True)
    desk, second = await signed_in(yakkan), await signed_in(yakkan, "OPERATOR")

    entry = "/indexes/new?name=subsidy"
    assert "check its unit" in words(await desk.submit(entry, fromMonth="2024-12", value="250"))
    assert "replaces a value" in words(
        await desk.submit(entry, fromMonth="2024-12", value="2", confirm=False)
    )
    await desk.submit(entry, fromMonth="2024-12", value="２．５")
    for who, answer in ((desk, "someone else must approve"), (second, "bills now use them")):
        page = await who.get("/indexes/waiting")
        ticked = {"ids": re.findall(r'name="ids" value="(\w+)"', page.text), "decision": "approve"}
        assert answer in words(await who.post("/indexes/waiting", hidden_fields(page) | ticked))
    assert "December 2024 2.5 In use" in words(await desk.get("/indexes?name=SUBSIDY"))

    search = await desk.submit("/repricings/new", fromMonth="2024-12", toMonth="2024-12")
    outcome, job = await finished(yakkan, desk, search)
    assert "Overcharged ¥250" in outcome  # 2.5 yen off 100 kWh
    assert "-¥250 Undecided" in words(await desk.get(f"/repricings/{job}"))
    assert f'/repricings/{job}"' in (await desk.get("/")).text
    settle = (f"/repricings/{job}/settle", {"decision": "REISSUE", "reason": "値引きの入力漏れ"})
    assert "Undecided 1 Undercharged ¥0 Overcharged ¥250" in words(await desk.submit(*settle, confirm=False))
    settling = await desk.submit(*settle)
    assert "Settled 1 " in (await finished(yakkan, desk, settling))[0]
    assert "Undecided 0 Undercharged ¥0 Overcharged ¥0" in words(await desk.submit(*settle, confirm=False))
    assert f'/repricings/{job}"' not in (await desk.get("/")).text
    assert "A credit note has cancelled" in words(await desk.get(f"/invoices/{bill['id']}"))
    assert "December 2024" in words(await desk.get("/repricings"))

    asked = f"/quote?plan=airwater/example-b&kwh=100&periodStart={DECEMBER[0]}&periodEnd={DECEMBER[1]}"
    assert f"Total ¥{int(bill['total']) - 250:,}" in words(await desk.get(f"{asked}&capacity=30"))
    refused = (await desk.get(f"{asked}&capacity=33")).text
    assert re.search(r'name="capacity"[^>]*aria-invalid', refused)
    assert refused.count("not 33") == 1
    assert "For each 10 A 402.60 yen/month" in words(await desk.get("/plans/airwater/example-b"))
    assert "airwater/example-b" not in words(await desk.get("/plans?area=kyushu"))
    export = await desk.submit("/invoices/export", billMonth="2024-12")
    assert "Invoices 3 " in (await finished(yakkan, desk, export))[0]


async def test_a_change_of_terms_goes_out_in_the_retailers_own_words(start):
    yakkan = await start("2024-12-10")
    await yakkan.sign_up()
    desk, wording = await signed_in(yakkan), "/notices/templates/TERMS_CHANGING"

    assert "aria-invalid" in (await desk.submit(wording, title="改定", body="${nonsense}")).text
    assert "Your own" in words(await desk.submit(wording, title="改定", body="内容:\r\n${detail}"))
    given = {"plans": "airwater", "effectiveOn": "令和7年4月1日", "detail": "<b>単価</b>"}
    assert "Contracts 1 " in words(await desk.submit("/notices/announcements/new", given, confirm=False))
    outcome, job = await finished(yakkan, desk, await desk.submit("/notices/announcements/new", given))
    assert "Notices recorded 1" in outcome
    listed = await desk.get("/notices?kind=TERMS_CHANGING")
    notice = re.search(r'href="/console(/notices/\w+)">改定', listed.text)[1]
    assert "内容: <b>単価</b>" in words(await desk.get(notice))

    outcome, batch = await finished(yakkan, desk, await desk.submit("/notices/print", kind="TERMS_CHANGING"))
    assert "Letters 1 " in outcome
    assert f"/download/letters/{batch}.zip" in (await desk.get("/notices/batches")).text
    withdrawal = await desk.submit(f"/notices/announcements/{job}/withdraw")
    assert "Notices withdrawn 0" in (await finished(yakkan, desk, withdrawal))[0]
    assert "Withdrawn" in words(await desk.get("/notices/announcements"))
    assert "Your own" not in words(await desk.submit(f"{wording}/reset"))
