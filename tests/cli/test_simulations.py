"""The commands that compare, on one contract whose December bill is 8,956 yen."""

import orjson
import pytest

from domain.tariffs.publication import TariffState
from tests.support.commands import commands
from tests.support.journeys import DECEMBER, HALUENE, add_tariff, haluene_customer


@pytest.fixture
async def run(yakkan, tmp_path, monkeypatch):
    await yakkan.bill(await haluene_customer(yakkan), *DECEMBER, 300)
    return commands(yakkan, tmp_path, monkeypatch)


async def test_what_if_shows_a_draft_or_other_prices_and_refuses_a_doubtful_price(yakkan, run, tmp_path):
    draft = await add_tariff(yakkan, "haluene", {"= 291.60": "= 391.60"}, TariffState.DRAFT)

    assert "all 1 8,956 9,256 300" in await run(f"what-if 2024-11 2024-12 --tariff {draft} -o changes.csv")
    assert f"{HALUENE},1,8956,9256,300" in (tmp_path / "changes.csv").read_text(encoding="utf-8")
    by_price, by_percent = [
        await run(f"what-if 2024-12 --index {to}") for to in ("spot:kyushu=30", "spot=＋200％")
    ]
    assert by_price == by_percent
    assert "0 contracts would pay the same" in by_price
    assert "No bill" in await run("what-if 2023-12 --index lng=-5%")
    for wrong in ("spot=+5", "spot=dear", "levy=3"):
        await run(f"what-if 2024-12 --index {wrong}", code=2)


async def test_best_plan_lists_the_cheapest_first_and_marks_the_present_one(yakkan, run):
    point = (await yakkan.contract("ct_1", "supplyPoint"))["supplyPoint"]

    assert "8,956 0 8,956 present plan" in await run(f"best-plan {point}")
    totals = [int(one["total"]) for one in orjson.loads(await run("best-plan ct_1 --json"))["plans"]]
    assert (len(totals) > 1, totals) == (True, sorted(totals))
    assert "no contract" in await run("best-plan ct_2", code=1)
