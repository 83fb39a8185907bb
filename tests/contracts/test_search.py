"""What a front end looks things up with: `viewer`, search, filters and sorting."""

from tests.support.client import nodes

SEARCH = "query($text: String!, $first: Int) { search(text: $text, first: $first) { id } }"
CONTRACTS = """query($filter: ContractFilter, $order: ContractOrder) {
    contracts(filter: $filter, order: $order) { totalCount edges { node { id } } } }"""
INVOICES = """query($filter: InvoiceFilter, $order: InvoiceOrder) {
    invoices(filter: $filter, order: $order) { totalCount edges { node { id } } } }"""
WIDE = {code: code + 0xFEE0 for code in range(0x21, 0x7F)}


async def ids(client, document, order=None, **conditions):
    page = await client.query(document, filter=conditions, order=order)
    assert page["totalCount"] == len(page["edges"])
    return [node["id"] for node in nodes(page)]


async def searched(client, text, first=None):
    return [found["id"] for found in await client.query(SEARCH, text=text, first=first)]


async def customer(client, **details):
    return (await client.mutate("createCustomer", "customer { id }", **details))["id"]


async def test_search_forgives_width_and_hyphens_and_keeps_to_the_scope(yakkan):
    partner, rival = [await yakkan.acting_as("PARTNER", partner=name) for name in ("mihon", "other")]
    await customer(yakkan, name="見本 一郎")  # matches first, and has no contract
    others = [await yakkan.sign_up() for _ in range(2)]
    who = await customer(partner, name="見本 誠", kana="ミホン マコト", phone="011-000-1234")
    own = await partner.sign_up(
        customerId=who, supplyPoint="0177700000000000000001", supplyStart="2024-12-21"
    )
    await yakkan.advance("2025-01-25")
    number = (await yakkan.bill(own, "2024-12-21", "2025-01-21", 230))["number"]
    herself = await yakkan.acting_as("CUSTOMER", customerId=who)

    of_customer = (
        "見本　誠",
        "本誠",
        "誠",
        "みほん",
        "ﾐﾎﾝ ﾏｺ",
        "マコト",
        "0110001234",
        "０１１－０００",
    )
    of_contract = (
        "01-7770-0000-0000-0000-0001",
        "０１７７７",
        number,
        number.lower().translate(WIDE),
        number.replace("-0000000", ""),
    )
    for text in (*of_customer, *of_contract):
        for client, expected in ((yakkan, [own]), (partner, [own]), (rival, [])):
            assert await searched(client, text) == await ids(client, CONTRACTS, search=text) == expected, text
    by_name = "query($text: String) { customers(search: $text) { edges { node { id } } } }"
    for text in of_customer:
        assert [nodes(await c.query(by_name, text=text)) for c in (partner, rival)] == [[{"id": who}], []]
    for text in ("", " - ", "%", "_", "' OR true --", "見本" * 500):
        assert await searched(yakkan, text) == [], text

    numbered = await yakkan.sign_up(customerId=await customer(yakkan, name="例 次郎", number="AB-0042"))
    assert [await searched(client, "ａｂ００４２") for client in (yakkan, partner)] == [[numbered], []]

    assert await searched(yakkan, "見本") == [*others, own]
    assert [len(await searched(yakkan, "見本", first)) for first in (0, 1, 2)] == [0, 1, 2]
    assert await searched(partner, "見本", 1) == await searched(herself, "01", 1) == [own]

    viewer = "{ viewer { role partner customer { id } } }"
    assert await partner.query(viewer) == {"role": "PARTNER", "partner": "mihon", "customer": None}
    assert await herself.query(viewer) == {"role": "CUSTOMER", "partner": None, "customer": {"id": who}}


async def test_every_filter_and_order_picks_what_it_says(yakkan):
    who = await customer(yakkan, name="見本 花子")
    late = await yakkan.sign_up(
        customerId=who, supplyStart="2024-10-08", supplyPoint="0199900000000000000001"
    )
    paid = await yakkan.sign_up("haluene/business-h-b", partner="mihon")
    ending, ended = await yakkan.sign_up(), await yakkan.sign_up()
    coming = await yakkan.sign_up(supplyStart="2025-03-01")
    await yakkan.record(late, "2024-10-08", "2024-11-08", 100)
    settled = await yakkan.bill(paid, "2024-11-08", "2024-12-08", 100)
    await yakkan.pay(paid, settled["total"])
    for contract, day in ((ending, "2025-03-01"), (ended, "2025-01-20")):
        await yakkan.mutate("terminateContract", contractId=contract, on=day, reason="SWITCH")
    await yakkan.advance("2024-12-21")
    await yakkan.run("startBillRun", billMonth="2024-11")
    (overdue,) = await yakkan.invoices(late)
    await yakkan.advance("2025-02-10")

    for conditions, expected in (
        ({"supplyPoint": "０１-9990-0000-0000-0000-0001"}, [late]),
        ({"customerId": who}, [late]),
        ({"retailer": "haluene"}, [paid]),
        ({"plan": "haluene/business-h-b"}, [paid]),
        ({"partner": "mihon"}, [paid]),
        ({"paymentMethod": "DIRECT_DEBIT"}, []),
        ({"status": "ACTIVE", "paymentMethod": "BANK_TRANSFER"}, [late, paid]),
        ({"status": "ENDING"}, [ending]),
        ({"status": "ENDED"}, [ended]),
        ({"status": "UPCOMING"}, [coming]),
        ({"overdueDays": 1}, [late]),
        ({"overdueDays": 300}, []),
        ({"search": "花子", "retailer": "haluene"}, []),
    ):
        assert await ids(yakkan, CONTRACTS, **conditions) == expected, conditions

    first, second = settled["id"], overdue["id"]
    for conditions, expected in (
        ({"billMonth": "2024-11"}, [second]),
        ({"contractId": paid}, [first]),
        ({"kind": "CREDIT_NOTE"}, []),
        ({"kind": "BILL", "order": "NEWEST"}, [second, first]),
        ({"issuedFrom": "2024-12-21"}, [second]),
        ({"issuedTo": "2024-12-20"}, [first]),
        ({"unpaid": True}, [second]),
        ({"unpaid": False}, [first]),
        (
            {"order": "DUE_ON"},
            [bill["id"] for bill in sorted((settled, overdue), key=lambda bill: bill["dueOn"])],
        ),
    ):
        assert await ids(yakkan, INVOICES, **conditions) == expected, conditions


async def test_search_takes_what_a_caller_reads_out_until_it_changes_or_is_erased(yakkan):
    partner, rival = [await yakkan.acting_as("PARTNER", partner=name) for name in ("mihon", "other")]
    home = "東京都千代田区霞が関一丁目2番3号 見本ハイツ101"
    contact = {"phone": "090-0000-4321", "email": "Mihon.T@example.com", "address": home}
    who = await customer(partner, name="髙橋 見本", **contact)
    site = {"siteAddress": "北海道札幌市中央区大通西４－５", "supplyPoint": "0177700000000000098765"}
    own = await partner.sign_up(customerId=who, supplyStart="2025-01-21", **site)
    abroad = await customer(yakkan, name="札幌 渡辺\U000e0100子", phone="+81 (0)11 000 7777")
    other = await yakkan.sign_up(customerId=abroad)

    of_customer = ["高橋", "髙橋見本", "4321", "0000-4321", "+81 90 0000 4321", "＋８１ (0)90-0000"]
    of_customer += [
        "mihon.t@example.com",
        "MIHON.T@",
        "千代田区",
        "霞ヶ関1-2-3",
        "霞が関 １丁目２",
        "見本ハイツ",
        home,
    ]
    of_site = ["札幌市中央区", "大通西4丁目5番地"]
    for text in (*of_customer, *of_site, "8765", "09-8765"):
        for client, expected in ((yakkan, [own]), (partner, [own]), (rival, [])):
            assert await searched(client, text) == await ids(client, CONTRACTS, search=text) == expected, text
    for text in ("渡邉子", "011-000-7777", "+81110007777", "7777"):
        assert await searched(yakkan, text) == [other], text
    for text in ("321", "霞が関2", "t@example.com", "〒〒", "\U000e0100"):
        assert await searched(yakkan, text) == [], text
    assert await searched(yakkan, "札幌") == [other, own]  # a name comes before an address

    await yakkan.mutate("updateCustomer", customerId=abroad, phone="011-000-8888", address="見本市旧町1")
    await yakkan.mutate("updateCustomer", customerId=abroad, address="見本市新町1")
    await yakkan.mutate("updateContract", contractId=other, siteAddress="北海道見本郡例示町2")
    found = [await searched(yakkan, text) for text in ("7777", "旧町", "8888", "新町", "例示町")]
    assert found == [[], [], [other], [other], [other]]

    await yakkan.mutate("cancelContract", contractId=own)
    await yakkan.mutate("eraseCustomer", customerId=who)
    assert [text for text in (*of_customer, *of_site) if await searched(yakkan, text)] == []
    left = "SELECT term FROM customer_address_terms UNION ALL SELECT term FROM site_address_terms"
    assert not [term for (term,) in await yakkan.sql(left) if "ハイツ" in term or "大通" in term]
