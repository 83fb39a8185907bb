"""A release holds for the total that was shown. Airwater's 30 A bills of 200 and 220 kWh come first."""

import re
from importlib.resources import files

from tests.support.client import nodes
from tests.support.console import CONFIRM, hidden_fields, signed_in, words
from tests.support.journeys import refusal, set_index

NOVEMBER = ("2024-10-08", "2024-11-08")


async def held_bill(yakkan):
    await yakkan.mutate("setPolicy", holdUnusualBills=True)
    contract = await yakkan.sign_up(supplyStart="2024-08-08")
    await yakkan.bill(contract, "2024-08-08", "2024-09-08", 200)
    await yakkan.bill(contract, "2024-09-08", "2024-10-08", 220)
    await yakkan.record(contract, *NOVEMBER, 3_000)
    assert await run(yakkan) == "held"
    return contract, await item(yakkan)


async def run(yakkan):
    job = await yakkan.run("startBillRun", billMonth="2024-11")
    return {(0, 1): "held", (1, 0): "billed", (0, 0): "nothing"}[job["done"], job["failed"]]


async def item(yakkan):
    held = "{ exceptions(filter: {kind: HELD_BILL}) { edges { node { id cause message total } } } }"
    (found,) = nodes(await yakkan.query(held))
    return found


def decide(yakkan, held, outcome="RELEASED"):
    return yakkan.mutate("resolveExceptions", ids=[held["id"]], outcome=outcome, reason="現地で確認")


async def test_a_hold_whose_usage_is_corrected_drops_its_total_and_cannot_be_released(yakkan):
    contract, first = await held_bill(yakkan)
    desk, release = await signed_in(yakkan), f"/exceptions/release?id={first['id']}"
    shown = await desk.submit(release, reason="確認", confirm=False)
    await yakkan.record(contract, *NOVEMBER, 9_000)

    assert f"{int(first['total']):,}" not in (await item(yakkan))["message"]
    assert (await refusal(decide(yakkan, first))).cause == "needs_mending"
    confirmed = hidden_fields(shown) | {"reason": "確認", "confirm": re.search(CONFIRM, shown.text)[1]}
    assert "run the month again" in words(await desk.post(release, confirmed))

    assert await run(yakkan) == "held"
    second = await item(yakkan)
    assert (await refusal(decide(yakkan, first))).code == "NOT_FOUND"
    await decide(yakkan, second)
    assert await run(yakkan) == "billed"
    assert (await yakkan.invoices(contract))[-1]["total"] == second["total"] != first["total"]


async def test_a_released_bill_is_held_again_if_a_price_moves_and_a_decision_can_be_taken_back(yakkan):
    _, first = await held_bill(yakkan)
    await decide(yakkan, first)
    await set_index(yakkan, "LEVY", "2024-11", "13.49")

    assert await run(yakkan) == "held"
    second = await item(yakkan)
    assert int(second["total"]) - int(first["total"]) == 30_000  # 10 yen on 3,000 kWh
    assert await yakkan.query('{ monthStatus(month: "2024-11") { held } }') == {"held": 1}

    def reopen(held):
        return yakkan.mutate("reopenException", exceptionId=held["id"], reason="誤操作")

    assert (await refusal(reopen(first))).cause == "raised_again"
    assert (await refusal(reopen(second))).cause == "not_closed_by_a_person"
    for outcome in ("RELEASED", "EXCLUDED"):
        await decide(yakkan, second, outcome)
        await reopen(second)
        assert await run(yakkan) == "held"
    await decide(yakkan, second)
    assert await run(yakkan) == "billed"
    assert (await refusal(reopen(second))).cause == "no_longer_held"


async def test_a_bill_released_before_an_upgrade_keeps_the_total_that_its_words_gave(yakkan):
    _, held = await held_bill(yakkan)
    await decide(yakkan, held)
    await yakkan.sql("UPDATE exceptions SET total = NULL")
    await yakkan.sql("UPDATE billing_queue SET released_total = NULL")

    (migration,) = (one for one in (files("db") / "migrations").iterdir() if "confirmations" in one.name)
    for statement in re.findall(r"^UPDATE .*?;$", migration.read_text("utf-8"), re.M | re.S):
        await yakkan.sql(statement)

    assert await run(yakkan) == "billed"
