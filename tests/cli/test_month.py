"""The commands of the monthly routine that only a person's decisions call for."""

import pytest

from tests.accounting.test_month_in_files import CALENDAR, CONTRACTS, INDEXES, JIRO, SABURO, TRANSFERS
from tests.support.commands import commands


@pytest.fixture
async def month(start):
    yakkan = await start("2024-12-27", market=False)
    for kind, content in (("contracts", CONTRACTS), ("calendar", CALENDAR), ("transfers", TRANSFERS)):
        await yakkan.upload(kind, content)
    return yakkan


async def test_a_billing_lead_decides_about_indexes_readings_and_money(month, tmp_path, monkeypatch):
    run = commands(month, tmp_path, monkeypatch)

    assert "indexApproval true" in await run("policy --index-approval")
    await month.upload("indexes", INDEXES)
    assert "LEVY" in await run("index list")
    assert "Rejected 16 values." in await run("index reject --all")
    await month.upload("indexes", INDEXES)
    assert "Approved 16 values." in await run("index approve --all")
    await run(f"month exclude 2024-12 {JIRO} --reason 未検針")
    status = await run("month status 2024-12")
    assert (f"{SABURO} 見本 三郎 A 2024-12-08" in status, JIRO in status) == (True, False)
    assert "No open item" in await run("exception resolve excluded --cause mistyped --reason 誤り", code=1)

    assert "5,000 ﾐﾎﾝ ﾊﾅｺ ct_2 見本 花子" in await run("transfer list")
    assert "4,000 yen is still in suspense" in await run(f"transfer match trn_1 {SABURO} --amount 1000")
    assert "1 refund of 13,000 yen" in await run(
        f"refund create airwater --on 2024-12-27 --contract {SABURO}"
    )
    assert (tmp_path / "refunds-2024-12-27-rfb_1.txt").stat().st_size == 4 * 122
    figures = await run("month close 2024-12 --dry-run")
    assert ("10,000 13,491 13,000" in figures, "not closed" in figures) == (True, True)
    assert "suspense 2190" in await run("month accounts suspense 2190")
    assert "Today is 2025-01-06." in await run("clock --to 2025-01-06")
