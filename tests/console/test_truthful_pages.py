"""A page's figures, headings and buttons agree with the books."""

import re
from html import unescape

from tests.support.bank import ACCOUNT
from tests.support.client import nodes
from tests.support.console import signed_in, words
from tests.support.journeys import DECEMBER, JANUARY, haluene_customer
from tests.support.transfers import Sent, advice

USAGE = "supply_point,period_start,period_end,kwh\n"


def link(page, text):
    return unescape(re.search(rf'href="/console([^"]+)">{text}', page.text)[1])


def typed(page, name):
    return re.search(rf'name="{name}"[^>]*? value="([^"]*)"', page.text)[1]


async def queue(yakkan, cause):
    found = await yakkan.query("{ exceptions(filter: {state: OPEN}) { edges { node { cause message } } } }")
    return [one["message"] for one in nodes(found) if one["cause"] == cause]


async def test_corrections_payments_transfers_and_what_ifs_lead_where_they_say(start):
    yakkan = await start("2025-01-20")
    contract, desk = await haluene_customer(yakkan), await signed_in(yakkan)
    older, newer = [await yakkan.bill(contract, *period, 300) for period in (DECEMBER, JANUARY)]

    page = await desk.get(f"/invoices/{newer['id']}")
    assert "Older ones have ¥8,956 unpaid" in words(page)
    form = link(page, "Take a payment, with older invoices")
    amount = typed(await desk.get(form), "amount")
    assert f"{newer['number']} Settled" in words(await desk.submit(form, amount=amount, paidOn="2025-01-20"))

    await yakkan.advance("2025-01-21")
    await yakkan.record(contract, *DECEMBER, 310)
    run = await yakkan.run("startBillRun", billMonth="2025-02")
    issued = words(await desk.get(link(await desk.get(f"/jobs/{run['id']}"), "See the invoices")))
    assert issued.count("December 2024 2025-01-21") == 2
    assert older["number"] not in issued
    assert "-¥8,956 ¥0 Credit note" in words(await desk.get(f"/contracts/{contract}?tab=bills"))

    await yakkan.upload("transfers", advice(Sent(1, 3_000, "ﾐﾎﾝ ｼﾖｳｺ")))
    await yakkan.mutate("matchTransfer", transferId="trn_1", contractId=contract, amount="1000")
    assert "2,000 yen is left" in words(await desk.get("/exceptions?kind=UNMATCHED_MONEY"))
    assert "1 item · ¥2,000" in words(await desk.get("/"))

    async def what_if(**prices):
        months = {"fromMonth": "2024-12", "toMonth": "2025-01"}
        return await desk.submit(
            "/what-if/new",
            months | {f"percent.{k}": v for k, v in prices.items() if k != "spot"},
            spot=prices.get("spot", ""),
        )

    assert "not both" in words(await what_if(SPOT="10", spot="30"))
    refused = await what_if(CRUDE="10", LNG="5000")
    assert re.findall(r'name="([\w.]+)"[^>]*aria-invalid', refused.text) == ["percent.LNG"]
    assert " LNG must be" in words(refused)
    cheaper = [{"index": "SPOT", "percent": "10"}, {"index": "SPOT", "value": "1"}]
    job = await yakkan.run("startWhatIf", fromMonth="2024-12", toMonth="2025-01", indexes=cheaper)
    report = words(await desk.get(f"/what-if/{job['id']}"))
    assert "+10%" not in report
    assert re.search("Customers who gain most .* 見本 太郎", report)

    plan = (await yakkan.contract(contract, "plan { code name }"))["plan"]
    odd = await desk.submit(
        f"/contracts/{contract}/change", plan=plan["code"], capacity="35", on="2025-03-08"
    )
    assert f"“{plan['name']}”" in words(odd)

    account = ACCOUNT | {"accountType": 1}
    await yakkan.mutate("setRemitter", retailer="haluene", consignorCode="1", bankAccount=account)
    assert typed(await desk.get("/settings/remitters/haluene"), "transferCode") == ""


async def test_a_top_up_is_all_that_the_deposit_lacks_and_an_ended_contract_needs_none_nor_readings(start):
    yakkan = await start("2025-01-10")
    contract = await haluene_customer(yakkan)
    own = {"contractId": contract}
    await yakkan.mutate("recordDeposit", **own, amount="12000", expectedMonthlyCharge="9000")
    for period in (DECEMBER, JANUARY):
        await yakkan.bill(contract, *period, 300)
    await yakkan.advance("2025-03-20")
    assert "short by 12,000 yen" in str(await queue(yakkan, "top_up"))
    await yakkan.pay(contract, (await yakkan.contract(contract))["balance"])
    await yakkan.mutate("recordDeposit", **own, amount="5000", expectedMonthlyCharge="9000", newMoney=True)
    assert "short by 7,000 yen" in str(await queue(yakkan, "top_up"))
    await yakkan.mutate(
        "terminateContract", **own, on="2025-03-20", reason="CUSTOMER_REQUEST", overrideReason="見本"
    )
    assert await queue(yakkan, "top_up") == []

    point = (await yakkan.contract(contract, "supplyPoint"))["supplyPoint"]
    await yakkan.advance("2025-04-25")
    job = await yakkan.upload("usage", f"{USAGE}{point},2025-03-20,2025-04-20,1\n")
    assert "ended on 2025-03-20" in job["problems"][0]["message"]
    again = await yakkan.upload("usage", (await yakkan.get(f"/jobs/{job['id']}/refused.csv")).text)
    assert again["totals"]["ignored_columns"] == []
