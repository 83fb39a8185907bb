"""Naming a download's columns and an agent from the command line."""

import orjson

from tests.support.commands import commands


async def test_a_download_is_read_once_its_columns_and_its_agent_are_named(yakkan, tmp_path, monkeypatch):
    run = commands(yakkan, tmp_path, monkeypatch)
    (tmp_path / "bank.csv").write_text("取引日,入金,依頼人\n2024/12/19,800,ミホンシユウノウ\n", "utf-8")
    assert "statement columns" in await run("import transfers bank.csv", 1)
    await run("statement columns 見本銀行 --day 取引日 --money-in 入金 --payer 依頼人")
    await run("statement agent ミホンシュウノウ")

    shown = await run("statement show")
    assert ("見本銀行" in shown, "Agents: ﾐﾎﾝｼﾕｳﾉｳ." in shown) == (True, True)
    job = orjson.loads(await run("import transfers bank.csv --account 1234567 --json"))
    assert job["totals"]["agents_payouts_yen"] == 800

    await run("statement agent ミホンシュウノウ --retire")
    agents = orjson.loads(await run("statement show --json"))["agentPayers"]
    assert agents == [{"name": "ﾐﾎﾝｼﾕｳﾉｳ", "retired": True}]
