from tests.support.client import LINES, sums
from tests.support.journeys import DECEMBER, FEBRUARY, HALUENE, JANUARY, haluene_customer, preview, refusal

DRAFT = f"kind billMonth kwh total {LINES}"


def cost(client, what="termination", per_day=None, **given):
    kind = {"termination": "TerminateContractInput", "change": "ChangeContractInput"}[what]
    wanted = f"total toPay problem {{ cause }} invoices {{ estimated {DRAFT} }}"
    document = f"query($i: {kind}!, $k: Decimal) {{ {what}Preview(input: $i, kwhPerDay: $k) {{ {wanted} }} }}"
    return client.query(document, i=given, k=per_day)


def figures(invoices):
    return [
        (one["kind"], one["billMonth"], one["total"], [(x["kind"], x["amount"]) for x in one["lines"]])
        for one in invoices
    ]


async def test_leaving_previews_every_invoice_to_come_and_what_is_left_after_the_deposit(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)  # 8,956, due on 31 January
    await yakkan.advance("2025-02-20")
    await yakkan.mutate(
        "recordDeposit",
        contractId=contract,
        amount="50000",
        expectedMonthlyCharge="20000",
        receivedOn="2025-02-20",
    )
    await yakkan.record(contract, *DECEMBER, 200)  # to be reissued at 6,042
    await yakkan.record(contract, *JANUARY, 400)  # 12,113, not yet billed
    asked = {"contractId": contract, "on": "2025-02-18", "reason": "SWITCH"}

    told = await cost(yakkan, per_day="10", **asked)

    assert [(one["kind"], one["kwh"], one["estimated"]) for one in told["invoices"]] == [
        ("CREDIT_NOTE", "-300", False),
        ("BILL", "200", False),
        ("BILL", "400", False),
        ("BILL", "310", True),
        ("BILL", "100", True),
    ]
    await yakkan.mutate("terminateContract", **asked)
    await yakkan.record(contract, *FEBRUARY, 310)
    await yakkan.record(contract, "2025-02-08", "2025-02-18", 100)
    for month in ("2025-01", "2025-02", "2025-03"):
        await yakkan.run("startBillRun", billMonth=month)
    issued = (await yakkan.invoices(contract))[1:]
    assert figures(issued) == figures(told["invoices"])
    refund = 50_000 - 8956 - sum(int(one["total"]) for one in issued)
    assert int(told["toPay"]) == -refund == -int((await yakkan.contract(contract))["refundDue"])


async def test_leaving_previews_waiting_interest_and_the_interest_that_the_deposit_gives_rise_to(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)  # due on 31 January
    await yakkan.advance("2025-01-10")
    await yakkan.bill(contract, *JANUARY, 300)  # due on 28 February
    await yakkan.advance("2025-03-02")
    await yakkan.pay(contract, 8956)  # 7,190 x 10% x 30/365 = 59
    await yakkan.mutate("recordDeposit", contractId=contract, amount="10000", receivedOn="2025-03-02")
    await yakkan.record(contract, *FEBRUARY, 300)
    asked = {"contractId": contract, "on": "2025-02-08", "reason": "NOT_AT_FAULT"}

    told = await cost(yakkan, **asked)

    # The deposit pays January's bill two days late: 7,190 x 10% x 2/365 = 3.
    assert [one["total"] for one in told["invoices"]] == [str(8956 + 59), "3"]
    assert (told["total"], told["toPay"]) == ("0", str(8956 + 8956 + 59 + 3 - 10_000))
    await yakkan.mutate("terminateContract", **asked)
    await yakkan.run("startBillRun", billMonth="2025-02")
    assert figures((await yakkan.invoices(contract))[2:]) == figures(told["invoices"])
    assert (await yakkan.contract(contract))["balance"] == told["toPay"]


async def test_unread_periods_follow_the_calendar_and_an_unknown_cost_is_never_zero(yakkan):
    days = {"2024-11": "2024-11-08", "2024-12": "2024-12-10", "2025-01": "2025-01-14"}
    rows = "".join(f"A,{month},{day}\n" for month, day in days.items())
    await yakkan.upload("calendar", f"reading_group,bill_month,reading_day\n{rows}")
    contract = await haluene_customer(yakkan, readingGroup="A")
    asked = {"contractId": contract, "on": "2025-01-11", "reason": "SWITCH"}

    unknown, told = await cost(yakkan, **asked), await cost(yakkan, per_day="10", **asked)

    assert unknown == {
        "total": "9800",
        "toPay": None,
        "invoices": None,
        "problem": {"cause": "no_usage_to_go_by"},
    }
    assert [(one["billMonth"], one["kwh"]) for one in told["invoices"]] == [
        ("2024-12", "320"),
        ("2025-01", "320"),
    ]
    assert told["invoices"][1]["lines"][0]["amount"] == "799.81"  # 874.80 x 32/35

    changed = await cost(yakkan, "change", "10", contractId=contract, on="2024-12-25", capacity="40")
    assert [one["billMonth"] for one in changed["invoices"]] == ["2024-12", "2025-01", "2025-02"]


async def test_a_preview_refuses_what_its_mutation_would_and_names_what_is_not_allowed(yakkan):
    customer = (await yakkan.mutate("createCustomer", "customer { id }", name="見本 花子"))["id"]
    contract = await yakkan.sign_up(HALUENE, customerId=customer)
    own, viewer = await yakkan.acting_as("CUSTOMER", customerId=customer), await yakkan.acting_as("VIEWER")

    for what, mutation, given, named in (
        ("termination", "terminateContract", {"on": "2025-01-15", "reason": "NOT_AT_FAULT"}, "NOT_AT_FAULT"),
        ("termination", "terminateContract", {"on": "2024-12-01", "reason": "SWITCH"}, "2024-12-01"),
        ("change", "changeContract", {"on": "2024-12-01", "capacity": "40"}, "2024-12-01"),
    ):
        shown = await refusal(preview(own, what, contractId=contract, **given))
        done = await refusal(own.mutate(mutation, contractId=contract, **given))
        assert (shown.code, shown.message) == ("FORBIDDEN", done.message)
        assert named in shown.message
        assert (await preview(viewer, what, contractId=contract, **given))["effectiveOn"]

    allowed = await cost(own, per_day="10", contractId=contract, on="2025-01-15", reason="SWITCH")
    assert int(allowed["toPay"]) == sum(int(one["total"]) for one in allowed["invoices"]) > 9800


async def test_a_preview_applies_the_checks_that_an_operator_may_set_aside(yakkan):
    contract = await yakkan.sign_up("todock/basic-b-standard", qualifications=["coop-member"])
    asked = {"contractId": contract, "on": "2025-02-20", "capacity": "20"}  # within a year of setting it

    shown = await refusal(preview(yakkan, "change", "10", **asked))

    assert shown.message == (await refusal(yakkan.mutate("changeContract", **asked))).message
    assert (await preview(yakkan, "change", "10", **asked, overrideReason="見本"))["bill"]


async def test_without_a_calendar_a_last_period_is_previewed_to_its_usual_reading_day(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)

    shown = await preview(yakkan, "termination", "10", contractId=contract, on="2025-01-05", reason="REBUILD")

    assert str(sums(shown["bill"])["BASIC"]) == "790.14"  # 874.80 x 28/31
