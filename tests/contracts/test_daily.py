from datetime import datetime

from tests.support.journeys import DECEMBER, days_of, haluene_customer, listed, refusal
from workers.daily import start_day_if_new

ISSUER = {"retailer": "haluene", "name": "見本電力", "registrationNumber": "T7000012050002"}


async def wake(yakkan, utc):
    yakkan.runtime.now = lambda: datetime.fromisoformat(f"{utc}Z")
    await start_day_if_new(yakkan.runtime)
    await yakkan.wait()


async def test_a_live_system_keeps_japans_days_bills_on_schedule_if_told_to_and_catches_up(start):
    yakkan = await start(None)
    await wake(yakkan, "2024-12-20T00:00")
    await yakkan.mutate("setIssuer", **ISSUER)
    contract = await haluene_customer(yakkan)
    await yakkan.mutate("recordDeposit", contractId=contract, amount="9000", expectedMonthlyCharge="9000")
    await yakkan.record(contract, *DECEMBER, 300)
    assert (await refusal(yakkan.advance("2030-01-01"))).code == "FORBIDDEN"

    await wake(yakkan, "2024-12-21T00:00")
    await yakkan.mutate("setPolicy", scheduledBillRuns=True)
    await wake(yakkan, "2024-12-21T14:59")
    assert await yakkan.invoices(contract) == []
    await wake(yakkan, "2024-12-21T15:00")
    assert await yakkan.invoices(contract, "issuedOn total") == [{"issuedOn": "2024-12-22", "total": "8956"}]

    await wake(yakkan, "2025-03-15T00:00")
    assert await listed(yakkan, contract, "notices", "kind datedOn") == [
        ("USAGE", "2024-12-22"),
        ("REMINDER", "2025-02-01"),
    ]
    assert await listed(yakkan, contract, "payments", "kind paidOn") == [("DEPOSIT_OFFSET", "2025-02-07")]


async def test_each_term_renews_on_its_own_day_and_a_quiet_day_reads_no_contract(yakkan):
    airwater = await yakkan.sign_up()
    cocrea = await yakkan.sign_up("cocrea/b-tokyo")
    haluene = await haluene_customer(yakkan)

    assert (await yakkan.advance("2025-03-01"))["total"] == 0
    assert (await yakkan.advance("2025-03-02"))["total"] == 1  # the notice ahead of airwater's renewal
    assert (await yakkan.advance("2025-03-31"))["total"] == 0
    assert (await yakkan.advance("2025-04-01"))["total"] == 1
    await yakkan.advance("2027-02-01")

    assert await days_of(yakkan, airwater, "contract.renewed") == ["2025-04-01", "2026-04-01"]
    assert await days_of(yakkan, cocrea, "contract.renewed") == ["2025-11-08", "2026-11-08"]
    assert await days_of(yakkan, haluene, "contract.renewed") == ["2027-02-01"]
    assert (await yakkan.contract(haluene, "termEnd"))["termEnd"] == "2030-01-31"
