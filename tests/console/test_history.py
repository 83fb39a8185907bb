"""The timeline and the audit trail say what happened."""

import re
from html import unescape

from console.kit.labels import sections
from db.access.summaries import SOURCES
from domain.ids import Kind
from tests.console.portfolio import small_portfolio
from tests.support.bank import ACCOUNT
from tests.support.console import signed_in, words
from tests.support.journeys import DECEMBER, JANUARY, haluene_customer


async def test_the_timeline_names_penalties_old_values_paid_invoices_holders_and_exclusions(start):
    yakkan = await start("2025-02-20")
    contract = await haluene_customer(yakkan)
    own, desk = {"contractId": contract}, await signed_in(yakkan, "OPERATOR")
    first, second = [await yakkan.bill(contract, *period, 300) for period in (DECEMBER, JANUARY)]
    await yakkan.run("assessPenalty", **own, periods=[{"billMonth": "2024-12", "kwh": "400"}])
    await yakkan.pay(contract, int(first["total"]) + 100)
    await yakkan.mutate("changeContract", **own, on="2025-02-25", capacity="40", overrideReason="見本")
    await desk.submit(f"/months/2025-02/missing/{contract}/exclude", reason="meter removed")
    heir = (await yakkan.mutate("createCustomer", "customer { id }", name="見本 花子"))["id"]
    await yakkan.mutate("transferContract", **own, customerId=heir, consented=True)
    await yakkan.mutate("updateCustomer", customerId=heir, name="見本 華子")

    told = words(await desk.get(f"/contracts/{contract}?tab=timeline"))
    assert re.search(r"Invoice issued \S+ · 違約金 · ¥", told)
    assert re.search(r"30 A → .*? 40 A · asked for 2025-02-25 · applies from 2025-03-08", told)
    assert "expected to apply from 2025-03-08" in told
    assert f"pays {first['number']} ¥8,956 · pays {second['number']} ¥100" in told
    assert "Handed to a successor 見本 太郎 → 見本 華子" in told
    assert re.search(r"Name · 見本 花子 · \S+ → 見本 華子", told)
    assert "Reading excluded February 2025 · 見本 Operator · meter removed" in told
    assert f"{second['number']} ¥100" in words(await desk.get(f"/contracts/{contract}?tab=payments"))

    excluded = await desk.get("/months/2025-02/excluded")
    assert "見本 Operator meter removed" in words(excluded)
    undo = unescape(re.search(r'href="/console([^"]+include-reading[^"]+)"', excluded.text)[1])
    assert "No reading is excluded" in words(await desk.submit(undo, billMonth="2025-02"))


async def test_every_record_in_the_audit_trail_has_a_name_and_a_link_and_a_setting_its_earlier_values(yakkan):
    assert set(SOURCES) == set(Kind) - {Kind.EVENT}
    assert set(SOURCES) <= set(sections()["AuditRecord"])
    await small_portfolio(yakkan)
    every_kind = [kind.id(1) for kind in Kind]
    found = await yakkan.query("query($ids: [ID!]!) { recordSummaries(ids: $ids) { id } }", ids=every_kind)
    assert {"id": "idx_1"} in found
    await yakkan.sql("UPDATE system SET policy = (policy::jsonb - 'approve_own_accounts')::json")
    moved = ACCOUNT | {"accountType": 1, "accountNumber": "7654321"}
    await yakkan.mutate("setRemitter", retailer="airwater", consignorCode="2", bankAccount=moved)
    await yakkan.mutate(
        "setPaymentDetails", contractId="ct_1", paymentMethod="DIRECT_DEBIT", bankAccount=moved
    )
    await yakkan.mutate("createToken", name="会計連携", role="VIEWER")
    desk, pages, links = await signed_in(yakkan), {}, set()

    for entry, action in await yakkan.sql("SELECT max(id), action FROM audit GROUP BY action"):
        page = await desk.get(f"/audit/aud_{entry}")
        pages[action] = words(page)
        links |= set(re.findall(r'href="/console([^"]+)" title=', page.text))
    bare = {action: re.findall(rf"\b(?:{'|'.join(Kind)})_\d+", said) for action, said in pages.items()}
    assert {action for action, ids in bare.items() if ids} == {"waive_charge"}  # a waived charge is gone
    for link in {re.sub(r"\d+", "", link): link for link in sorted(links)}.values():
        assert (await desk.get(unescape(link))).status_code == 200, link

    assert f"****{ACCOUNT['accountNumber'][-3:]} ****321" in pages["set_remitter"]
    assert "0000000001 0000000002" in pages["set_remitter"]
    assert "7654321" not in pages["set_remitter"]
    assert re.search(r"\*{4}567 .* \*{4}321", pages["set_payment_details"])
    assert "Token 会計連携 · Viewer" in pages["create_token"]
    assert any("Index value Renewable levy · 2024-11 · 4" in said for said in pages.values())
