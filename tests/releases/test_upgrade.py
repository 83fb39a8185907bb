"""A sandbox that release 0.1.0 itself filled, up to 2025-03-19. Never make its backup again.

`FAULTY` lists the contracts that its faults touched. The rest are sound, with ordinary histories: a
carried and a waived repricing (ct_15, 16); part payments and interest that waits, was invoiced or was
waived (17); deposit offsets and a top-up (18); a corrected bill (19); a waiver and a write-off (20); a
settled estimate (21); 違約金 (22); a paid and a failed debit (23, 24); a surcharge (25); a refund paid and
one in an open batch (26, 27); and a reversed payment (28). December is closed. A bill run, an import, a
違約金, a collection and the daily job are queued and unstarted.
"""

import asyncio
import re
from collections import defaultdict

import orjson
import pytest
from typer.testing import CliRunner

from db.core import migrate
from db.jobs import table_copy
from services.core.setup import prepare
from tests.receivables.soundness import faults, total
from tests.releases.sample import RELEASED, opened, restore_file, settings_of
from tests.support.bank import flags
from tests.support.databases import administer, empty_database, url_of
from tests.support.journeys import listed, waiting
from tests.support.systems import running
from yakkan.cli import app

FAULTY = {
    # The causes, and the right balance, deposit and refund due. Bills are those of tests/support/journeys.py.
    # 6 kVA, below a first block of 10: 1,578.72 + 8,822.40 - 1,340.90 + 802.
    "ct_1": ("rerating", (9_862, 0, 0)),
    # A last period of 20 days in 30, in a month that was then repriced: 583.20 + 3,878 + 592 + 698.
    "ct_2": ("short_last_period", (5_751, 0, 0)),
    # A rise of 3,000 was let go at once (3) or while it waited (4), and the levy went back.
    "ct_3": ("adjustments", (25_223, 0, 0)),
    "ct_4": ("adjustments", (25_223, 0, 0)),
    # A rise of 3 yen was carried on 2,300 kWh, which was corrected to 230. See `WAITING`.
    "ct_5": ("adjustments", (16_391, 0, 0)),
    # Interest of 821 was waived, and its charge cancelled.
    "ct_6": ("account interest", (-110_000, 0, 0)),
    # A deposit of 30,000 was released, and the last bill rose to 22,211. The refund went out on ct_7 alone.
    "ct_7": ("refunded_in_debt", (0, 0, 0)),
    "ct_8": ("account", (0, 0, 7_789)),
    # Written off beside a deposit of 30,000.
    "ct_9": ("account", (0, 20_509, 0)),
    # Paid after a write-off. The money was sent back on ct_11.
    "ct_10": ("account", (0, 0, 0)),
    "ct_11": ("refunded_in_debt", (0, 0, 0)),
    # A transfer of 30,000 was entered again as a deposit.
    "ct_12": ("deposit_counted_twice", (0, 30_000, 0)),
    # Paid on time, and entered after the deposit had paid.
    "ct_13": ("account interest", (0, 20_000, 0)),
    # Its last reading was excluded. The deposit paid 8,956, and a charge of 1,100 and interest of 13 wait.
    "ct_14": ("left_open", (0, 0, 30_000 - 8_956 - 1_100 - 13)),
    # A last period of 28 days in 31: 790.14 + 3,878 + 592 + 698.
    "ct_29": ("short_last_period", (5_958, 0, 0)),
}
WAITING = {"ct_5": [("ADJUSTMENT", 9_491 + 690 - 16_391)]}
WRITTEN = ("invoices", "notices", "payments")
SOUND = [f"ct_{number}" for number in range(15, 29)]


@pytest.fixture(scope="module")
def faulty(test_servers):
    """Makes the template `faulty`, which has none of the later migrations."""
    released = {number: text for number, text in migrate.migrations().items() if number <= 15}
    asyncio.run(administer(test_servers, "CREATE DATABASE faulty"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(migrate, "migrations", lambda: released)
        asyncio.run(
            restore_file(RELEASED.with_name("faulty") / "0.1.0.backup", url_of(test_servers, "faulty"))
        )
    return url_of(test_servers, "faulty")


async def contents(url):
    async with opened(url) as database, database.connection() as conn:
        rows = "SELECT array_agg(t::text ORDER BY t::text) FROM {} t"
        tables = {name: await conn.fetchval(rows.format(name)) for name in await table_copy.tables(conn)}
        return await migrate.version(conn), tables, await table_copy.sequences(conn)


async def standing(yakkan, contract):
    return tuple(map(int, (await yakkan.contract(contract)).values())), await waiting(yakkan, contract)


def test_verify_names_just_the_contracts_that_the_first_release_got_wrong_and_changes_nothing(faulty):
    before = asyncio.run(contents(faulty))

    done = CliRunner().invoke(app, ["verify", "--json"], env={"YAKKAN_DATABASE_URL": faulty})

    found, named = orjson.loads(done.stdout)["faults"], defaultdict(set)
    for fault in found:
        (contract,) = set(re.findall(r"\bct_\d+", f"{fault['record']} {fault['message']}"))
        named[contract].add(fault["cause"])
    assert named == {contract: set(causes.split()) for contract, (causes, _) in FAULTY.items()}
    assert "It bears -821 yen of late interest on ct_6, but its payments give 0." in done.stdout
    assert (done.exit_code, before[0]) == (1, 15)
    assert asyncio.run(contents(faulty)) == before


async def test_an_upgrade_finishes_the_queued_jobs_starts_nothing_and_lets_staff_mend_each_contract(
    test_servers, faulty
):
    async with empty_database(test_servers, "faulty") as url:
        await prepare(url, None)
        async with running(settings_of(url, test_servers), worker=False) as yakkan:
            queued = [row[0] for row in await yakkan.sql("SELECT id FROM jobs WHERE finished_at IS NULL")]
            last = {
                name: await total(yakkan, "id", f"(SELECT max(id) AS id FROM {name}) t") for name in WRITTEN
            }
        async with running(settings_of(url, test_servers)) as yakkan:
            await check_queued_jobs(yakkan, queued, last)
            assert await yakkan.query("{ ladders { id } }") == []
            assert await yakkan.query("{ policy { methodNotices } }") == {"methodNotices": False}
            sound = [await standing(yakkan, contract) for contract in SOUND]

            await mend(yakkan)

            for contract, (_, figures) in FAULTY.items():
                assert await standing(yakkan, contract) == (figures, WAITING.get(contract, [])), contract
            assert [await standing(yakkan, contract) for contract in SOUND] == sound
            assert await faults(yakkan) == set()


async def check_queued_jobs(yakkan, queued, last):
    """The run bills ct_23, the 違約金 is 3 x (12,113 - 8,956), and the import brings a balance of 3,000."""
    await yakkan.wait()
    await yakkan.advance("2025-03-25")
    jobs = await yakkan.sql(
        "SELECT kind FROM jobs WHERE id = ANY($1) AND (status, failed) = ('SUCCEEDED', 0)", queued
    )
    assert sorted(row[0] for row in jobs) == ["BILL_RUN", "COLLECTION", "DAILY", "IMPORT", "PENALTY"]
    new = {}
    for name, shown in zip(WRITTEN, ("total", "kind", "amount"), strict=True):
        rows = await yakkan.sql(f"SELECT contract_id, {shown} FROM {name} WHERE id > $1", last[name])
        new[name] = sorted(map(tuple, rows))
    assert new == {
        "invoices": [(22, 9_471), (23, 6_042), (30, 3_000)],
        "notices": [(23, "USAGE")],
        "payments": [],
    }


async def mend(yakkan):
    """The remedies of docs/guides/backups.md."""
    for contract in (*FAULTY, *SOUND):
        await yakkan.mutate("restateAccount", contractId=contract)
    found = await yakkan.run("findRepricings", fromMonth="2024-12", toMonth="2024-12")
    await yakkan.run("settleRepricings", jobId=found["id"], decision="REISSUE", reason="基本料金の訂正")
    assert not (await yakkan.run("startBillRun", billMonth="2025-03"))["problems"]

    await yakkan.pay("ct_7", 20_245)
    (write_off,) = [
        one for one, kind in await listed(yakkan, "ct_11", "payments", "id kind") if kind == "WRITE_OFF"
    ]
    await yakkan.mutate("reversePayment", paymentId=write_off, reason="免除に変更")
    await yakkan.mutate("waiveDebt", contractId="ct_11", reason="誤って返金")

    (twice,) = (await yakkan.contract("ct_12", "deposits { id }"))["deposits"]
    ((payment,),) = await listed(yakkan, "ct_12", "payments", "id")
    await yakkan.mutate("reverseDeposit", depositId=twice["id"], reason="二重")
    again = {"amount": "30000", "paymentId": payment, "expectedMonthlyCharge": "10000"}
    await yakkan.mutate("recordDeposit", contractId="ct_12", **again)


async def test_an_upgrade_numbers_and_indexes_customers_and_flags_yucho_accounts_without_their_symbol(
    test_servers, faulty
):
    async with empty_database(test_servers, "faulty") as url:
        async with opened(url) as database, database.connection() as conn:
            await conn.execute(
                """UPDATE customers SET number = NULL WHERE id = 1;
                UPDATE customer_details SET address = '見本市例示町1', phone = '090-0000-4321'
                    WHERE customer_id = 1;
                INSERT INTO search_terms VALUES ('髙橋', 1);
                UPDATE payment_details SET bank_code = '9900', branch_code = '238' WHERE contract_id = 23"""
            )
        await prepare(url, None)
        async with running(settings_of(url, test_servers), worker=False) as yakkan:
            for text in ("#00000001", "例示町", "4321", "高橋"):
                found = await yakkan.query(
                    f'{{ customers(search: "{text}") {{ edges {{ node {{ id number }} }} }} }}'
                )
                assert found["edges"] == [{"node": {"id": "cu_1", "number": "#00000001"}}], text
            flagged = await yakkan.sql(
                "SELECT contract_id FROM exceptions WHERE cause = 'yucho_symbol_unknown'"
            )
            assert [row[0] for row in flagged] == [23]
            await yakkan.mutate("setPaymentDetails", contractId="ct_23", paymentMethod="BANK_TRANSFER")
            assert "yucho_symbol_unknown" not in await flags(yakkan)
