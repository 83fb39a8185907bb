import asyncio
from decimal import Decimal

from domain.billing.issuers import SAMPLE_REGISTRATION
from tests.support.client import Refused, new_supply_point, nodes, sums
from tests.support.journeys import (
    DECEMBER,
    FEBRUARY,
    HALUENE,
    JANUARY,
    days_of,
    haluene_customer,
    preview,
    refusal,
)

TODOCK, POWER, COCREA = "todock/basic-b-standard", "haluene/power-h", "cocrea/b-tokyo"
MEMBER = {"qualifications": ["coop-member"]}
INPUTS = {"application": "CreateContract", "change": "ChangeContract", "termination": "TerminateContract"}
VERDICT = (
    "accepted outcome effectiveOn capacity complete findings { outcome problem { cause clause message } }"
)


def ask(client, what, **given):
    document = f"query($i: {INPUTS[what]}Input!) {{ {what}Check(input: $i) {{ {VERDICT} }} }}"
    return client.query(document, i=given)


def causes(verdict):
    return [finding["problem"]["cause"] for finding in verdict["findings"]]


def end(client, contract, on, reason="CUSTOMER_REQUEST", **more):
    given = {"contractId": contract, "on": on, "reason": reason, **more}
    return client.mutate("terminateContract", "contract { supplyEnd }", **given)


def change(client, contract, on, **more):
    return client.mutate("changeContract", "contract { changes { id } }", contractId=contract, on=on, **more)


def complete(client, contract, on, **more):
    given = {"contractId": contract, "completedOn": on, **more}
    return client.mutate("recordGridCompletion", "contract { supplyEnd capacity }", **given)


async def customer(client):
    return (await client.mutate("createCustomer", "customer { id }", name="見本 商店"))["id"]


async def application(client, plan, **more):
    given = {"supplyPoint": new_supply_point(plan), "supplyStart": "2024-12-20", "paymentMethod": "CARD"}
    return {"customerId": await customer(client), "plan": plan, **given, **more}


async def flags(client, cause):
    found = await client.query(
        "{ exceptions(first: 100) { edges { node { cause state contract { id } } } } }"
    )
    return [n["contract"]["id"] for n in nodes(found) if (n["cause"], n["state"]) == (cause, "OPEN")]


async def overrides(client, contract):
    found = await client.contract(contract, "overrides { cause reason }")
    return [tuple(one.values()) for one in found["overrides"]]


async def test_a_main_breaker_gives_the_capacity(yakkan):
    for plan, amperes, wiring, capacity in (
        (POWER, 30, "THREE_PHASE", "10"),  # 10.392
        (POWER, 60, "THREE_PHASE", "21"),  # 20.784
        (POWER, 5, "TWO_WIRE_100V", "0.5"),
        ("airwater/example-c", 60, "THREE_WIRE", "12"),
        ("cocrea/c-tokyo", 75, "TWO_WIRE_100V", "8"),
    ):
        contract = await yakkan.sign_up(plan, None, breaker={"amperes": amperes, "wiring": wiring})
        assert await yakkan.contract(contract, "capacity") == {"capacity": capacity}

    breaker = {"amperes": 50, "wiring": "TWO_WIRE_200V"}
    await change(yakkan, contract, "2024-12-20", breaker=breaker)
    assert await yakkan.contract(contract, "changes { capacity }") == {"changes": [{"capacity": "10"}]}
    for plan, capacity, amperes, cause in (
        (HALUENE, None, 50, "no_breaker"),
        (POWER, "10", 50, "capacity_twice"),
        (POWER, None, 300, "no_such_capacity"),
        (POWER, None, 0, "out_of_range"),
    ):
        given = await application(yakkan, plan, capacity=capacity, breaker=breaker | {"amperes": amperes})
        assert causes(await ask(yakkan, "application", **given)) == [cause]


async def test_applications_that_the_terms_refuse_cite_their_clause_and_cannot_be_overridden(yakkan):
    point, since = new_supply_point(TODOCK), {"usedWithoutContractSince": "2024-10-01"}
    await yakkan.sign_up(TODOCK, supplyPoint=point, **MEMBER)

    for plan, more, code, clause in (
        (TODOCK, {"supplyPoint": point, **MEMBER}, "CONFLICT", "第8条"),
        (TODOCK, {"remoteIsland": True, **MEMBER}, "AGAINST_TERMS", "別紙2"),
        (HALUENE, {"remoteIsland": True}, "AGAINST_TERMS", "1"),
        ("airwater/example-b", {"remoteIsland": True}, "AGAINST_TERMS", "1(2)"),
        (TODOCK, since | MEMBER, "AGAINST_TERMS", "第6条4"),
        (TODOCK, since | MEMBER | {"earlierUse": "BACKDATE"}, "INVALID_INPUT", None),
    ):
        given = await application(yakkan, plan, capacity="30", overrideReason="見本の理由", **more)
        verdict = await ask(yakkan, "application", **given)
        refused = await refusal(yakkan.mutate("createContract", **given))
        assert (refused.code, refused.clause) == (code, clause)
        assert (verdict["accepted"], verdict["outcome"]) == (False, "REFUSE")
        assert verdict["findings"][0]["problem"]["message"] == refused.message

    assert (await refusal(yakkan.sign_up(TODOCK))).cause == "unqualified"
    assert (await refusal(yakkan.sign_up("shirokuma/b-tokyo", appliedOn="2023-08-18"))).cause == "closed"
    await yakkan.sign_up(TODOCK, "30", "2024-10-01", earlierUse="BACKDATE", **since, **MEMBER)
    await yakkan.sign_up(TODOCK, earlierUse="DEFAULT_SUPPLIER", **since, **MEMBER)
    await yakkan.sign_up(COCREA, remoteIsland=True, **since)
    assert (await yakkan.query("{ contracts { totalCount } }"))["totalCount"] == 4


async def test_60_amperes_and_44_kw_at_one_site_need_a_waiver(yakkan):
    lighting = await yakkan.sign_up(HALUENE, "60", site="見本工場")
    given = await application(yakkan, POWER, capacity="44", site="見本工場")

    verdict = await ask(yakkan, "application", **given)
    assert (verdict["accepted"], verdict["outcome"]) == (False, "OVERRIDE")
    assert (await ask(yakkan, "application", **given | {"capacity": "43"}))["findings"] == []
    assert (await ask(yakkan, "application", **given, overrideReason="承認済み"))["accepted"]
    refused = await refusal(yakkan.mutate("createContract", **given, overrideReason=" "))
    assert (refused.cause, refused.clause) == ("over_site_limit", "15(1)イ")

    power = (await yakkan.mutate("createContract", "contract { id }", **given, overrideReason="承認済み"))[
        "id"
    ]
    assert await overrides(yakkan, power) == [("over_site_limit", "承認済み")]
    assert (await refusal(change(yakkan, power, "2025-01-10", capacity="45"))).cause == "over_site_limit"
    await change(yakkan, lighting, "2025-01-10", capacity="50")


async def test_the_site_limit_follows_days_demands_and_every_way_of_joining_a_site(yakkan):
    lighting = await yakkan.sign_up(HALUENE, "60", site="甲")
    await end(yakkan, lighting, "2025-02-01")
    assert (await refusal(yakkan.sign_up(POWER, "44", "2025-01-31", site="甲"))).cause == "over_site_limit"
    await yakkan.sign_up(POWER, "44", "2025-02-01", site="甲")
    assert (
        await refusal(yakkan.mutate("withdrawTermination", contractId=lighting))
    ).cause == "over_site_limit"
    other = await yakkan.sign_up(HALUENE, "60")
    assert (await refusal(yakkan.mutate("setSite", contractId=other, site="甲"))).cause == "over_site_limit"
    assert await yakkan.mutate("setSite", "contract { site }", contractId=other, site="乙") == {"site": "乙"}

    early = {"appliedOn": "2023-08-01", "site": "丙"}
    measured = await yakkan.sign_up("shirokuma/power-tokyo", None, **early)
    await yakkan.record(measured, *DECEMBER, 900, maxDemandKw="43.5")
    assert (await refusal(yakkan.sign_up("shirokuma/b-tokyo", "60", **early))).cause == "over_site_limit"

    both = (yakkan.sign_up(plan, size, site="丁") for plan, size in ((HALUENE, "60"), (POWER, "44")))
    results = await asyncio.gather(*both, return_exceptions=True)
    assert [one.cause for one in results if isinstance(one, Refused)] == ["over_site_limit"]


async def test_arrears_are_flagged_and_a_partner_learns_nothing_of_other_contracts(yakkan):
    partner = await yakkan.acting_as("PARTNER", partner="mihon")
    applicant, point = await customer(partner), new_supply_point(HALUENE)
    owing = await haluene_customer(yakkan, customerId=applicant, supplyPoint=point)
    await yakkan.sign_up(HALUENE, "60", site="甲")
    await yakkan.bill(owing, *DECEMBER, 300)
    await yakkan.advance("2025-03-10")
    given = await application(partner, POWER, capacity="44", site="甲", customerId=applicant)

    for more in ({}, {"supplyPoint": point}):
        verdict = await ask(partner, "application", **given | more)
        assert (verdict["findings"], verdict["complete"]) == ([], False)
    verdict = await ask(yakkan, "application", **given | {"site": None})
    assert (verdict["accepted"], verdict["outcome"], verdict["complete"]) == (True, "FLAG", True)
    assert causes(await ask(partner, "termination", contractId=owing, on="2025-05-01", reason="SWITCH")) == [
        "not_found"
    ]
    assert await flags(yakkan, "applicant_in_arrears") == []

    made = (await partner.mutate("createContract", "contract { id }", **given))["id"]
    assert await flags(yakkan, "applicant_in_arrears") == [made]
    for attempt in (
        partner.sign_up(overrideReason="見本"),
        overrides(partner, made),
        end(partner, made, "2025-03-11", noticeOn="2025-01-01"),
        change(partner, made, "2025-03-11", capacity="5", noticeOn="2025-01-01"),
        ask(partner, "application", **given, overrideReason="見本"),
    ):
        assert (await refusal(attempt)).code == "FORBIDDEN"


async def test_payment_methods_have_defaults_and_narrow_once_receivables_are_assigned(yakkan):
    account = {"bankCode": "0001", "branchCode": "001", "accountNumber": "1", "accountHolder": "ミホン"}
    for plan, more, method in (
        (HALUENE, {"applicant": "INDIVIDUAL"}, "CARD"),
        (HALUENE, {"applicant": "COMPANY"}, "BANK_TRANSFER"),
        (HALUENE, {"applicant": "COMPANY", "bankAccount": account}, "DIRECT_DEBIT"),
        ("airwater/example-b", {}, "CARD"),
    ):
        contract = await yakkan.sign_up(plan, paymentMethod=None, **more)
        assert await yakkan.contract(contract, "paymentMethod") == {"paymentMethod": method}
    assert (await refusal(yakkan.sign_up(HALUENE, paymentMethod=None))).cause == "needs_applicant"
    assert (await refusal(yakkan.sign_up(COCREA, paymentMethod=None))).cause == "needs_method"

    await yakkan.sign_up(TODOCK, **MEMBER)
    issuer = {"name": "見本電力", "registrationNumber": SAMPLE_REGISTRATION, "creditor": "見本債権"}
    await yakkan.mutate("setIssuer", retailer="todock", **issuer)
    assert (await refusal(yakkan.sign_up(TODOCK, **MEMBER))).clause == "第15条1・3・7"
    contract = await yakkan.sign_up(TODOCK, paymentMethod="CARD", **MEMBER)
    by_transfer = yakkan.mutate("setPaymentDetails", contractId=contract, paymentMethod="BANK_TRANSFER")
    assert (await refusal(by_transfer)).cause == "method_not_taken"


async def test_todock_wants_30_days_for_a_capacity_and_consent_to_lower_it_within_a_year(yakkan):
    contract = await yakkan.sign_up(TODOCK, "40", "2024-02-01", **MEMBER)

    async def found(on, **more):
        return causes(await ask(yakkan, "change", contractId=contract, on=on, **more))

    assert await found("2025-01-18", capacity="50") == ["short_capacity_notice"]
    assert await found("2025-01-19", capacity="50") == []
    assert await found("2024-12-20", capacity="50", noticeOn="2024-11-20") == []
    assert await found("2024-12-20", plan="todock/renewable-b-standard") == []
    assert await found("2024-12-20", plan="todock/basic-c-standard", capacity="6") == [
        "short_capacity_notice"
    ]
    assert await found("2025-01-18", capacity="30") == ["short_capacity_notice", "early_reduction"]
    assert await found("2025-01-31", capacity="30") == ["early_reduction"]
    assert await found("2025-02-01", capacity="30") == []

    await change(yakkan, contract, "2025-02-01", capacity="60")
    assert (await refusal(change(yakkan, contract, "2026-01-31", capacity="50"))).clause == "第29条2"
    await change(yakkan, contract, "2026-01-31", capacity="50", overrideReason="同意済み")
    assert await overrides(yakkan, contract) == [("early_reduction", "同意済み")]


async def test_todock_wants_no_notice_of_the_same_size_in_kva_or_of_a_change_that_it_demanded(yakkan):
    who = await customer(yakkan)
    contract = await yakkan.sign_up(TODOCK, "60", customerId=who, **MEMBER)
    at_once = {"contractId": contract, "on": "2024-12-20", "plan": "todock/basic-c-standard"}
    assert causes(await ask(yakkan, "change", capacity="6", **at_once)) == []

    await yakkan.mutate("recordConcern", contractId=contract, kind="UNSUITABLE_CAPACITY", detail="8kVAへ")
    themselves = await yakkan.acting_as("CUSTOMER", customerId=who)
    assert causes(await ask(themselves, "change", capacity="8", **at_once)) == ["short_capacity_notice"]
    assert causes(await ask(yakkan, "change", capacity="8", **at_once)) == []


async def test_cocrea_holds_a_customer_for_the_term_and_keeps_them_out_for_a_year(yakkan):
    who = await customer(yakkan)
    contract = await yakkan.sign_up(COCREA, customerId=who)
    at_term = await ask(yakkan, "termination", contractId=contract, on="2025-11-08", reason="OTHER_TERMS")
    assert at_term["findings"] == []
    assert (await refusal(end(yakkan, contract, "2025-01-08", "OTHER_TERMS"))).cause == "leaving_mid_term"
    await end(yakkan, contract, "2025-01-08", "OTHER_TERMS", overrideReason="設備の変更")

    refused = await refusal(yakkan.sign_up(COCREA, "30", "2026-01-07", customerId=who))
    assert refused.cause == "returning_too_soon"
    await yakkan.sign_up(COCREA, "30", "2026-01-08", customerId=who)
    assert await overrides(yakkan, contract) == [("leaving_mid_term", "設備の変更")]


async def test_a_term_to_31_march_is_stopped_by_1_march_at_todock_and_16_march_at_haluene(start):
    yakkan = await start("2025-03-16")
    who = await customer(yakkan)
    todock = await yakkan.sign_up(TODOCK, "30", "2024-04-01", **MEMBER)
    haluene = await yakkan.sign_up(HALUENE, "30", "2022-03-10", customerId=who)
    own = await yakkan.acting_as("CUSTOMER", customerId=who)

    async def found(contract, on="2025-04-01", **more):
        return causes(
            await ask(yakkan, "termination", contractId=contract, on=on, reason="NOT_RENEWED", **more)
        )

    assert await found(todock, noticeOn="2025-03-01") == []
    assert await found(todock, noticeOn="2025-03-02") == ["late_renewal_stop"]
    assert await found(haluene, on="2025-03-31") == ["not_term_end"]
    assert await end(own, haluene, "2025-04-01", "NOT_RENEWED") == {"supplyEnd": "2025-04-01"}
    await own.mutate("withdrawTermination", contractId=haluene)
    await yakkan.advance("2025-03-17")
    assert (await refusal(end(own, haluene, "2025-04-01", "NOT_RENEWED"))).clause == "7(2)ロ"

    await end(yakkan, haluene, "2025-04-01", "NOT_RENEWED", noticeOn="2025-03-16")
    await yakkan.advance("2025-04-02")
    assert await days_of(yakkan, haluene, "contract.renewed") == []
    assert await days_of(yakkan, todock, "contract.renewed") == ["2025-04-01"]


async def test_late_notice_at_haluene_is_flagged_and_ends_on_the_grid_operators_day(start):
    yakkan = await start("2025-06-11")
    timely, late, taken = [await yakkan.sign_up(HALUENE, "30", "2025-06-08") for _ in range(3)]
    await end(yakkan, timely, "2025-06-30", noticeOn="2025-06-10")
    for contract in (late, taken):
        assert await end(yakkan, contract, "2025-06-30") == {"supplyEnd": "2025-06-30"}
    assert set(await flags(yakkan, "late_notice")) == {late, taken}
    point = (await yakkan.contract(taken, "supplyPoint"))["supplyPoint"]
    await yakkan.sign_up(HALUENE, "30", "2025-06-30", supplyPoint=point)
    await yakkan.advance("2025-07-10")

    assert (await complete(yakkan, late, "2025-07-03"))["supplyEnd"] == "2025-07-03"
    assert await flags(yakkan, "late_notice") == [taken]
    bill = await yakkan.bill(late, "2025-06-08", "2025-07-08", 200)
    assert sums(bill)["BASIC"] == Decimal("729.00")  # 874.80 x 25/30
    for contract, on, cause in (
        (timely, "2025-07-03", "grid_sets_no_day"),
        (taken, "2025-07-03", "occupied"),
        (taken, "2025-06-10", "before_notice"),
        (taken, "2025-07-11", "future_day"),
    ):
        assert (await refusal(complete(yakkan, contract, on))).cause == cause

    await complete(yakkan, late, "2025-07-04")
    await yakkan.run("startBillRun", billMonth="2025-07")
    assert sums((await yakkan.invoices(late))[-1])["BASIC"] == Decimal("758.16")  # 874.80 x 26/30


async def test_notice_after_the_end_and_an_abandoned_site(yakkan):
    airwater, left = await yakkan.sign_up(), await yakkan.sign_up()
    todock = await yakkan.sign_up(TODOCK, **MEMBER)
    asked = {"contractId": airwater, "on": "2024-12-10", "reason": "CUSTOMER_REQUEST"}

    assert (await ask(yakkan, "termination", **asked))["effectiveOn"] == "2024-12-10"
    assert (await preview(yakkan, "termination", "10", **asked, noticeOn="2024-12-15"))[
        "effectiveOn"
    ] == "2024-12-15"
    assert await end(yakkan, airwater, "2024-12-10", noticeOn="2024-12-15") == {"supplyEnd": "2024-12-15"}
    assert await end(yakkan, todock, "2024-12-10", noticeOn="2024-12-15") == {"supplyEnd": "2024-12-10"}

    await end(yakkan, left, "2024-12-27", "ABANDONED")
    assert (await complete(yakkan, left, "2024-12-18"))["supplyEnd"] == "2024-12-18"
    assert await days_of(yakkan, left, "contract.ended") == ["2024-12-18"]


async def test_an_ending_waits_until_the_site_can_be_disconnected(start):
    yakkan = await start("2025-06-09")
    plans = [(TODOCK, MEMBER), (HALUENE, {}), ("airwater/example-b", {}), (COCREA, {})]
    *waiting, cocrea = [await yakkan.sign_up(plan, "30", "2025-06-08", **more) for plan, more in plans]
    for contract in (*waiting, cocrea):
        await end(yakkan, contract, "2025-06-30")
    await yakkan.advance("2025-07-10")

    def delay(contract, on):
        return complete(yakkan, contract, on, disconnectionDelayed=True)

    assert (await refusal(delay(cocrea, "2025-07-03"))).cause == "grid_sets_no_day"
    for contract, clause in zip(waiting, ("第27条2(2)", "41(2)ロ", "33(2)ロ"), strict=True):
        refused = await refusal(delay(contract, "2025-06-30"))
        assert (refused.cause, refused.clause) == ("not_delayed", clause)
        assert (await delay(contract, "2025-07-03"))["supplyEnd"] == "2025-07-03"
    bill = await yakkan.bill(waiting[1], "2025-06-08", "2025-07-08", 200)
    assert sums(bill)["BASIC"] == Decimal("729.00")  # 874.80 x 25/30


async def test_a_switch_on_20_june_needs_an_application_by_8_june_or_17_with_a_smart_meter(start):
    yakkan = await start("2025-06-19")
    contract = await yakkan.sign_up()
    asked = {"contractId": contract, "on": "2025-06-20", "reason": "SWITCH"}

    for applied, smart, expected in (
        (None, None, []),
        ("2025-06-08", False, []),
        ("2025-06-09", False, ["missed_cut_off"]),
        ("2025-06-17", True, []),
        ("2025-06-18", True, ["missed_cut_off"]),
        ("2025-06-08", None, []),
        ("2025-06-09", None, ["needs_meter_kind"]),
    ):
        verdict = await ask(yakkan, "termination", **asked, newSupplierAppliedOn=applied, smartMeter=smart)
        assert causes(verdict) == expected, applied

    missed = end(yakkan, contract, "2025-06-20", "SWITCH", newSupplierAppliedOn="2025-06-18")
    assert (await refusal(missed)).clause == "33(2)ハ・ニ"
    ended = await end(yakkan, contract, "2025-06-20", "SWITCH", newSupplierStartsOn="2025-06-23")
    assert ended == {"supplyEnd": "2025-06-23"}


async def test_a_change_at_haluene_waits_for_the_first_reading_after_the_grids_procedure(yakkan):
    held, unmarked = await haluene_customer(yakkan), await haluene_customer(yakkan)
    ids = {}
    for contract, more in ((held, {"awaitsGrid": True}), (unmarked, {})):
        await yakkan.record(contract, *DECEMBER, 300)
        ids[contract] = (await change(yakkan, contract, "2024-12-20", capacity="40", **more))["changes"][0][
            "id"
        ]
    await yakkan.run("startBillRun", billMonth="2024-12")
    assert (await refusal(change(yakkan, held, "2025-01-20", capacity="50"))).cause == "awaiting_grid"
    await yakkan.advance("2025-01-20")
    assert [(await yakkan.contract(one, "capacity"))["capacity"] for one in ids] == ["30", "40"]

    for contract, changed in ids.items():
        assert (await complete(yakkan, contract, "2025-01-09", changeId=changed))["capacity"] == "30"
    await yakkan.advance("2025-03-10")

    for contract in ids:
        periods = (JANUARY, FEBRUARY, ("2025-02-08", "2025-03-08"))
        basics = [sums(await yakkan.bill(contract, *period, 300))["BASIC"] for period in periods]
        assert basics == [Decimal("874.80"), Decimal("874.80"), Decimal("1166.40")]
    assert await days_of(yakkan, held, "contract.changed") == ["2025-02-08"]
    elsewhere = change(yakkan, await yakkan.sign_up(), "2025-03-10", capacity="40", awaitsGrid=True)
    assert (await refusal(elsewhere)).cause == "grid_sets_no_day"


async def test_todocks_termination_makes_every_debt_due_on_the_day_that_supply_ends(yakkan):
    expelled, leaving = [await yakkan.sign_up(TODOCK, **MEMBER) for _ in range(2)]
    for contract, reason in ((expelled, "BREACH"), (leaving, "CUSTOMER_REQUEST")):
        bill = await yakkan.bill(contract, *DECEMBER, 300)
        await end(yakkan, contract, "2025-01-04", reason)
    await yakkan.advance("2025-01-14")

    fields = "dueOn acceleratedTo status"
    assert [tuple((await yakkan.invoices(one, fields))[0].values()) for one in (expelled, leaving)] == [
        ("2025-01-20", "2025-01-04", "OVERDUE"),
        ("2025-01-20", None, "OPEN"),
    ]
    assert await days_of(yakkan, expelled, "invoice.overdue") == ["2025-01-05"]
    await yakkan.pay(expelled, bill["total"])
    (interest,) = (await yakkan.contract(expelled, "waitingCharges { line { explanation } }"))[
        "waitingCharges"
    ]
    assert "支払期日 2025-01-04" in interest["line"]["explanation"]
    assert "(10日)" in interest["line"]["explanation"]
    assert await days_of(yakkan, expelled, "invoice.accelerated") == ["2025-01-04"]


async def test_an_import_applies_the_same_checks(yakkan):
    await yakkan.sign_up(HALUENE, "60", site="甲")
    columns = "site,remote_island,breaker_amperes,breaker_wiring,override_reason"
    rows = [
        (POWER, "44", "甲,,,,"),
        (HALUENE, "60", "乙,いいえ,,,"),
        (POWER, "44", "乙,,,,"),
        (POWER, "45", "乙,,,,承認済み"),
        (HALUENE, "30", ",はい,,,承認済み"),
        (POWER, "", ",,30A,三相3線式,"),
        (POWER, "", ",,30,,"),
    ]
    table = f"supply_point,customer_name,plan,capacity,supply_start,payment_method,{columns}\n" + "".join(
        f"{new_supply_point(plan)},見本,{plan},{size},2024-11-08,CARD,{rest}\n" for plan, size, rest in rows
    )

    for dry_run in (True, False):
        job = await yakkan.upload("contracts", table, dry_run=dry_run)
        assert [(problem["row"], problem["cause"]) for problem in job["problems"]] == [
            (2, "over_site_limit"),
            (4, "over_site_limit"),
            (6, "remote_island"),
            (8, "part_of_breaker"),
        ]

    made = nodes(await yakkan.query("{ contracts { edges { node { capacity overrides { reason } } } } }"))
    assert [tuple(one.values()) for one in made[1:]] == [
        ("60", []),
        ("45", [{"reason": "承認済み"}]),
        ("10", []),
    ]
