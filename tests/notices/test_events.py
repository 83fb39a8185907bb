"""Each notice that the terms call for is recorded at its event."""

from datetime import date

from domain.months import Month
from domain.notices.figures import recorded
from tests.notices.notice_text import TODOCK, customer, notices, sign_up
from tests.support.journeys import DECEMBER, haluene_customer

AIRWATER = "airwater/example-b"


def has(notice, *words):
    assert [one for one in words if one not in notice["body"]] == [], notice["body"]
    assert "$" not in notice["body"]


def test_days_and_months_are_written_the_japanese_way():
    assert [recorded(one) for one in (date(2025, 1, 8), Month(2025, 1), 12345)] == [
        "2025年1月8日",
        "2025年1月",
        "12,345",
    ]
    assert (
        recorded("2025-01-08の検針、2025-02分、電話 03-2024-11-08")
        == "2025年1月8日の検針、2025年2月分、電話 03-2024-11-08"
    )


async def test_a_contract_is_told_when_it_is_made_and_changed_but_not_when_it_is_moved_in(yakkan):
    contract = await sign_up(yakkan, supplyStart="2025-01-08", appliedOn="2024-12-18")
    moved_in = await sign_up(yakkan, supplyStart="2023-01-08", billFrom="2024-12-08")
    await yakkan.upload(
        "contracts",
        "supply_point,customer_name,plan,capacity,supply_start,payment_method,qualifications\n"
        f"0190000000000000000017,見本 旧,{TODOCK},30,2024-10-08,BANK_TRANSFER,coop-member\n"
        f"0190000000000000000027,見本 新,{TODOCK},30,2025-01-08,BANK_TRANSFER,coop-member\n",
    )

    made, imported = await notices(yakkan)
    assert await notices(yakkan, moved_in) == []
    assert (made["kind"], made["datedOn"], made["clause"]) == ("CONTRACT_MADE", "2024-12-20", "第3条4")
    has(made, "スタンダードプラン", "契約容量: 30 A", "供給開始日: 2025年1月8日", "2026年1月7日まで")
    has(made, "見本電力株式会社（todock）", "見本県見本市見本町1-2-3", "契約日: 2024年12月18日")
    has(imported, "0190000000000000000027")

    await yakkan.mutate("changeContract", contractId=contract, on="2025-02-08", capacity="50")
    (change,) = (await yakkan.contract(contract, "changes { id }"))["changes"]
    await yakkan.mutate("withdrawChange", changeId=change["id"])
    await yakkan.mutate("changeContract", contractId=contract, on="2025-02-08", capacity="40")
    await yakkan.advance("2025-02-09")

    _, withdrawn, planned, changed = await notices(yakkan, contract)
    assert [one["state"] for one in (withdrawn, planned)] == ["WITHDRAWN", "TO_PRINT"]
    assert (planned["kind"], changed["kind"], changed["clause"]) == (
        "CHANGE_PLANNED",
        "CHANGE_MADE",
        "第3条5",
    )
    has(planned, "40 A", "2025年2月8日")
    has(changed, "2025年2月8日から", "40 A", "契約日: 2024年12月18日", "供給地点特定番号: 01")


async def test_a_renewal_is_told_once_before_and_once_after_unless_the_contract_ends(yakkan):
    staying, leaving = [await sign_up(yakkan, AIRWATER) for _ in range(2)]
    await yakkan.mutate("terminateContract", contractId=leaving, on="2025-03-25", reason="CUSTOMER_REQUEST")
    await yakkan.advance("2025-03-01")
    assert await notices(yakkan) == []

    await yakkan.advance("2025-03-02")
    await yakkan.advance("2025-03-10")
    assert await notices(yakkan, leaving) == []
    late = await sign_up(yakkan, AIRWATER, supplyStart="2025-03-15")
    await yakkan.mutate("withdrawTermination", contractId=leaving)
    await yakkan.advance("2025-04-01")

    for contract, day in ((staying, "2025-03-02"), (leaving, "2025-03-10"), (late, "2025-03-10")):
        before, after = await notices(yakkan, contract)
        assert (before["kind"], before["datedOn"]) == ("RENEWAL_COMING", day)
        assert (after["kind"], after["datedOn"]) == ("RENEWED", "2025-04-01")
        has(before, "2025年4月1日から2026年3月31日まで")
        has(after, "2025年4月1日から2026年3月31日まで", "所在地: 見本県", "契約日: ")


async def test_a_termination_is_on_paper_where_the_terms_want_writing(start, server):
    yakkan = await start(**server.settings())
    owner = (await customer(yakkan, email="mihon@example.com"))["id"]
    written, mailed = await haluene_customer(yakkan, customerId=owner), await yakkan.sign_up(customerId=owner)
    for contract in (written, mailed):
        await yakkan.mutate("terminateContract", contractId=contract, on="2025-01-04", reason="BREACH")

    letter, mail = await notices(yakkan, kind="TERMINATION")
    assert [(one["clause"], one["state"]) for one in (letter, mail)] == [
        ("43(2)", "TO_PRINT"),
        ("35(1)", "TO_MAIL"),
    ]
    has(letter, "2025年1月4日", "供給は止まります", "特定小売供給")

    await yakkan.mutate("withdrawTermination", contractId=written)
    assert [one["state"] for one in await notices(yakkan)] == ["WITHDRAWN", "TO_MAIL"]


async def test_a_bill_has_one_notice_for_all_that_is_told_of_it(yakkan):
    contract, silent = await sign_up(yakkan, AIRWATER), await sign_up(yakkan, "cocrea/b-hokkaido")
    await yakkan.record(contract, *DECEMBER, 200)
    await yakkan.run("startBillRun", billMonth="2024-12", dryRun=True)
    assert await notices(yakkan) == []

    await yakkan.bill(silent, *DECEMBER, 100)
    (first,) = await notices(yakkan)
    assert (first["kinds"], first["title"]) == (["USAGE", "UNIT_PRICES"], "電気ご使用量のお知らせ")
    has(first, "2024年12月分（2024年11月8日から2024年12月7日まで）のご使用量は 200 kWh")
    has(first, "燃料費調整単価: -5.", "離島ユニバーサルサービス調整単価: ", "賦課金単価: 3.49円/kWh")
    has(first, "平均原油価格（2024年7月～2024年9月）: 82,043円/kl", "93,635円/t", "23,209円/t")

    await yakkan.mutate("setPolicy", billReadyNotices=True)
    bill = await yakkan.bill(contract, *DECEMBER, 230)
    stale, corrected = await notices(yakkan)
    assert stale == first | {"state": "WITHDRAWN"}
    assert corrected["kinds"] == ["BILL_READY", "USAGE", "UNIT_PRICES"]
    has(corrected, bill["number"], "9,491円", "お支払期日: 2025年1月20日", "230 kWh")

    await yakkan.bill(silent, *DECEMBER, 110)
    assert [(one["kinds"], one["clause"]) for one in await notices(yakkan, silent)] == [
        (["BILL_READY"], None)
    ]
    found = await yakkan.query("{ notices(kind: UNIT_PRICES, state: TO_PRINT) { totalCount } }")
    assert found == {"totalCount": 1}

    owner = (await yakkan.contract(silent, "customer { id }"))["customer"]["id"]
    stranger = await yakkan.acting_as("CUSTOMER", customerId=owner)
    assert len(await notices(stranger)) == 1
    assert await stranger.query(f'{{ notice(id: "{first["id"]}") {{ id }} }}') is None


async def test_an_agent_names_the_licensed_retailer_too(yakkan):
    sold_as_agent, own = await sign_up(yakkan, AIRWATER), await sign_up(yakkan)
    await yakkan.mutate("changeContract", contractId=sold_as_agent, on="2025-01-10", capacity="40")
    await yakkan.run("announceTerms", retailer="airwater", effectiveOn="2025-02-01", detail="見本の変更")
    await yakkan.advance("2025-04-01")

    for kind in ("CHANGE_MADE", "TERMS_CHANGED", "RENEWED"):
        (notice,) = await notices(yakkan, sold_as_agent, kind=kind)
        has(notice, "1-2-3\n小売電気事業者: 北海道電力株式会社\n小売電気事業者の所在地: 札幌市")
    has(*await notices(yakkan, own, kind="CONTRACT_MADE"), "1-2-3\n契約日")
