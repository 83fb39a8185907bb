"""The matters that only flag or notify."""

from tests.support.bank import flags
from tests.support.client import nodes
from tests.support.journeys import DECEMBER, HALUENE, JANUARY, listed, refusal

TODOCK = {"plan": "todock/basic-b-standard", "qualifications": ["coop-member"]}


async def record(yakkan, contract, kind, **more):
    return await yakkan.mutate(
        "recordConcern", "concern { id clause }", contractId=contract, kind=kind, **more
    )


async def notices(yakkan, contract, kind):
    return [body for found, body in await listed(yakkan, contract, "notices", "kind body") if found == kind]


async def test_haluene_may_end_an_unsuitable_contract_15_days_after_its_notice(start):
    yakkan = await start("2025-01-10")
    contract, airwater = await yakkan.sign_up(HALUENE), await yakkan.sign_up()

    async def end(which, on):
        await yakkan.mutate("terminateContract", contractId=which, on=on, reason="UNSUITABLE_CAPACITY")

    assert (await refusal(end(contract, "2025-03-01"))).cause == "no_notice_given"
    assert (await refusal(record(yakkan, contract, "UNSUITABLE_CAPACITY"))).field == "detail"
    for one in (contract, airwater):
        await record(yakkan, one, "UNSUITABLE_CAPACITY", detail="60Aが必要です。", on="2024-12-01")

    (letter,) = await notices(yakkan, contract, "UNSUITABLE_CAPACITY")
    assert all(words in letter for words in ("60Aが必要です。", "2025年1月25日", "特定小売供給"))
    assert ["解約" in body for body in await notices(yakkan, airwater, "UNSUITABLE_CAPACITY")] == [False]
    assert await flags(yakkan) == {"unsuitable_capacity": 2}
    assert (await refusal(end(airwater, "2025-03-01"))).cause == "not_a_ground"
    early = await refusal(end(contract, "2025-01-24"))
    assert (early.cause, early.clause) == ("notice_still_runs", "26")
    await yakkan.advance("2025-01-25")
    await end(contract, "2025-01-25")
    assert await yakkan.contract(contract, "endReason") == {"endReason": "UNSUITABLE_CAPACITY"}


async def test_grounds_and_lapses_are_flagged_with_their_clause_until_they_are_closed(start):
    yakkan = await start("2025-01-10")
    todock, airwater = await yakkan.sign_up(**TODOCK, partner="見本"), await yakkan.sign_up()
    for cause, attempt in {
        "no_such_concern": record(yakkan, airwater, "SEIZURE"),
        "not_suspended": record(yakkan, todock, "UNCURED_SUSPENSION"),
        "nothing_overdue": record(yakkan, todock, "ARREARS_REPORTED"),
        "qualification_not_needed": record(yakkan, todock, "LAPSED_QUALIFICATION", qualification="kerosene"),
    }.items():
        assert (await refusal(attempt)).cause == cause
    before = await yakkan.bill(todock, *DECEMBER, 300)
    await yakkan.mutate("recordFact", contractId=airwater, kind="SUSPENSION", firstDay="2025-01-09")

    made = [
        await record(yakkan, todock, "SEIZURE"),
        await record(yakkan, todock, "INSOLVENCY"),
        await record(yakkan, todock, "LAPSED_QUALIFICATION", qualification="coop-member", on="2024-12-08"),
        await record(yakkan, airwater, "OTHER_ARREARS", detail="ガス料金"),
        await record(yakkan, airwater, "UNCURED_SUSPENSION"),
    ]
    assert [one["clause"] for one in made[:2] + made[3:]] == [
        "第28条1(7)",
        "第28条1(8)",
        "35(1)ニ",
        "35(1)イ",
    ]
    assert await flags(yakkan) == {"ground_for_termination": 4, "lapsed_qualification": 1}
    assert (await refusal(record(yakkan, todock, "SEIZURE"))).cause == "concern_already_open"
    assert (await yakkan.bill(todock, *JANUARY, 300))["total"] == before["total"]

    assert (await refusal(yakkan.mutate("withdrawFact", factId=made[0]["id"]))).cause == "is_a_concern"
    await yakkan.mutate("closeConcern", concernId=made[0]["id"], reason="解除された")
    await yakkan.mutate("closeConcern", concernId=made[1]["id"], reason="別人", mistaken=True)
    await yakkan.advance("2025-03-01")
    assert (await record(yakkan, todock, "ARREARS_REPORTED"))["clause"] == "第6条3"
    assert await flags(yakkan) == {"ground_for_termination": 2, "lapsed_qualification": 1}
    assert await listed(yakkan, todock, "concerns", "kind closedOn mistaken") == [
        ("SEIZURE", "2025-01-10", False),
        ("INSOLVENCY", "2025-01-10", True),
        ("LAPSED_QUALIFICATION", None, False),
        ("ARREARS_REPORTED", None, False),
    ]
    partner = await yakkan.acting_as("PARTNER", partner="見本")
    assert (await refusal(listed(partner, todock, "concerns", "kind"))).code == "FORBIDDEN"
    assert await partner.contract(todock, "facts { kind }") == {"facts": []}


async def test_a_delayed_start_is_explained_and_billed_from_the_new_day(yakkan):
    contract = await yakkan.sign_up(HALUENE)
    delay = {"kind": "START_DELAYED", "detail": "大雪のため。"}
    assert (await refusal(record(yakkan, contract, **delay, newStart="2024-11-01"))).cause == "bad_new_start"

    await record(yakkan, contract, **delay, newStart="2024-11-23")

    (letter,) = await notices(yakkan, contract, "START_DELAYED")
    assert all(words in letter for words in ("大雪のため。", "2024年11月23日"))
    assert (await yakkan.bill(contract, *DECEMBER, 100))["lines"][0]["amount"] == "437.40"
    assert (await refusal(record(yakkan, contract, **delay))).cause == "supply_began"


async def test_a_high_load_factor_is_flagged_and_billed_all_the_same(yakkan):
    for kwh, factor, flagged in ((720, "10.00", 0), (1440, "20.00", 0), (1441, "20.02", 1)):
        contract = await yakkan.sign_up("haluene/power-h", "10")
        await yakkan.bill(contract, *DECEMBER, kwh)
        assert await yakkan.invoices(contract, "loadFactor") == [{"loadFactor": factor}]
        assert (await flags(yakkan)).get("high_load_factor", 0) == flagged
    found = await yakkan.query("{ exceptions { edges { node { clause } } } }")
    assert nodes(found) == [{"clause": "15(1)ホ"}]


async def test_a_new_todock_deposit_is_flagged_once_supply_has_started_but_a_top_up_is_not(start):
    yakkan = await start("2024-12-10")
    contract, haluene = await yakkan.sign_up(**TODOCK), await yakkan.sign_up(HALUENE)

    async def deposit(which, amount, **more):
        await yakkan.mutate(
            "recordDeposit", contractId=which, amount=amount, expectedMonthlyCharge="9000", **more
        )

    await deposit(contract, "5000", receivedOn="2024-11-07")
    await deposit(haluene, "5000")
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.advance("2025-02-01")
    assert await flags(yakkan) == {"top_up": 1}
    await deposit(contract, "5000")
    assert await flags(yakkan) == {}
    await deposit(contract, "1000")
    assert await flags(yakkan) == {"late_deposit": 1}
