"""Debts other than the electricity charge: their interest, and when they can be claimed or end a contract."""

from datetime import date, timedelta

from tests.support.journeys import refusal, waiting

TODOCK = {"plan": "todock/basic-b-standard", "qualifications": ["coop-member"]}


async def test_a_todock_penalty_bears_interest_and_any_overdue_cost_is_a_ground_at_once(yakkan):
    contract = await yakkan.sign_up(**TODOCK)
    await yakkan.run("assessPenalty", contractId=contract, evadedWheelingCharge="10000")
    due = date.fromisoformat((await yakkan.invoices(contract))[0]["dueOn"])
    ending = {"contractId": contract, "on": str(due + timedelta(60)), "reason": "NON_PAYMENT"}

    await yakkan.advance(due)
    assert (await refusal(yakkan.mutate("terminateContract", **ending))).cause == "not_long_in_arrears"
    await yakkan.advance(due + timedelta(1))
    await yakkan.mutate("terminateContract", **ending)

    await yakkan.advance(due + timedelta(30))
    await yakkan.pay(contract, 30_000)
    assert await waiting(yakkan, contract) == [("LATE_INTEREST", 360)]  # 30,000 × 14.6% × 30 / 365


async def test_terms_without_days_of_grace_ask_only_for_an_overdue_invoice(yakkan):
    ending = {"contractId": await yakkan.sign_up(), "on": "2025-06-08", "reason": "NON_PAYMENT"}

    assert (await refusal(yakkan.mutate("terminateContract", **ending))).cause == "not_in_arrears"


async def test_airwater_passes_a_grid_settlement_on_only_where_it_would_surcharge(yakkan):
    async def settle(reason, stays=False):
        contract = await yakkan.sign_up(supplyStart="2024-11-08")
        await yakkan.mutate(
            "terminateContract", contractId=contract, on="2025-06-08", reason=reason, equipmentStays=stays
        )
        await yakkan.mutate("addCharge", contractId=contract, kind="GRID_SETTLEMENT", amount="3300")
        return await waiting(yakkan, contract)

    assert await settle("CUSTOMER_REQUEST") == [("GRID_SETTLEMENT", 3300)]
    for reason, stays, cause in [
        ("NOT_AT_FAULT", False, "settlement_free_reason"),
        ("BREACH", False, "settlement_free_reason"),
        ("SWITCH", True, "equipment_stays"),
    ]:
        refused = await refusal(settle(reason, stays))
        assert (refused.cause, refused.clause) == (cause, "34(3)")


async def test_todock_passes_a_grid_settlement_on_after_its_own_termination_too(yakkan):
    contract = await yakkan.sign_up(**TODOCK)
    await yakkan.mutate("terminateContract", contractId=contract, on="2025-01-08", reason="BREACH")
    await yakkan.mutate("addCharge", contractId=contract, kind="GRID_SETTLEMENT", amount="3300")

    assert await waiting(yakkan, contract) == [("GRID_SETTLEMENT", 3300)]
