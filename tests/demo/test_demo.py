import asyncio
import os
import re
import socket
import subprocess
import sys
import tempfile
from datetime import date
from decimal import Decimal

import pytest

from domain.applications.application import ApplicationState
from domain.arrears.ladder import StepAction
from domain.billing.delivery import BillDelivery
from domain.collection.payment_methods import PaymentMethod
from domain.problems import Refusal
from schema.root import schema
from services.notices.letters import LETTERS_PER_PDF
from tests.receivables.soundness import faults
from tests.support.client import nodes
from tests.support.manual import PAGES, ROOT, examples
from tests.support.servers import data_folder
from yakkan.cli.demo import demo, free_port
from yakkan.cli.session import in_session
from yakkan.demo.highlights import highlights
from yakkan.demo.steps import contracts

API_PAGE = ROOT / "docs/reference/api.md"


@pytest.fixture
def folder():
    with data_folder() as made:
        made.chmod(0o755)
        yield made


def command(*arguments, **environment):
    return subprocess.run(
        [sys.executable, "-m", "yakkan", *map(str, arguments)],
        env=os.environ | {"LC_ALL": "C.UTF-8"} | environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=240,
    )


def test_the_demo_prints_what_the_readme_shows_and_keeps_a_sandbox_that_runs_the_manual(folder):
    """One test, since building the sample is what takes the time."""
    kept = folder / "sample"
    done = command(
        *("demo", "--data", kept),
        YAKKAN_DATA=str(folder / "live"),
        YAKKAN_DATABASE_URL=f"postgresql:///live?host={folder}/no-server",
    )

    assert done.returncode == 0, done.stderr
    printed = " ".join(done.stdout.split())
    sample = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    assert [line for line in sample.splitlines() if " ".join(line.split()) not in printed] == []
    assert list(folder.iterdir()) == [kept]

    async def look(session):
        await has_history(session)
        await has_work_left(session)
        await has_every_way_of_paying_and_chasing(session)
        await runs_the_manual(session)
        assert await faults(session) == set()

    in_session(kept, look)


def test_the_demo_removes_its_temporary_sandbox_even_when_the_sample_is_not_whole(folder, monkeypatch):
    used = []

    async def build_nothing(*_):
        used.extend(folder.iterdir())

    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setattr("yakkan.demo.story.build", build_nothing)

    with pytest.raises(Refusal, match="interrupted"):
        demo(serve=False)

    assert used
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(("sandbox", "reason"), [(None, "is live"), (date(2025, 1, 1), "another")])
def test_the_demo_refuses_a_folder_with_other_data(folder, sandbox, reason):
    in_session(folder, lambda session: session.query("{ today }"), sandbox)

    with pytest.raises(Refusal, match=reason):
        demo(data=folder, serve=False)


def test_a_taken_port_gives_way_to_a_later_one():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert free_port("127.0.0.1", port) > port


async def has_history(session):
    bills = await session.query('{ contract(id: "ct_6") { invoices { edges { node { billMonth } } } } }')
    months = [bill["billMonth"] for bill in nodes(bills["invoices"])]
    assert (months[0], months[-1], len(months)) == ("2023-12", "2024-12", 13)
    assert await session.query("{ closedThrough }") == "2024-11"
    days = await session.query(
        '{ usage(contractId: "ct_1", fromDay: "2024-11-10", endDay: "2024-12-27") { kwh provisional } }'
    )
    assert [day["provisional"] for day in days] == [False] * 30 + [True] * 17
    assert sum(Decimal(day["kwh"]) for day in days[:30]) == 230
    runs = await session.query("{ parallelRuns { edges { node { parallelRun { groups { cause } } } } } }")
    assert {group["cause"] for run in nodes(runs) for group in run["parallelRun"]["groups"]} == {"ROUNDING"}
    batches = nodes(
        await session.query("{ collectionBatches { edges { node { method count paidCount failedCount } } } }")
    )
    assert all(batch["paidCount"] + batch["failedCount"] == batch["count"] for batch in batches)
    assert {batch["method"] for batch in batches if batch["failedCount"]} == {"DIRECT_DEBIT", "CARD"}


async def has_work_left(session):
    applied = nodes(await session.query("{ applications { edges { node { state } } } }"))
    assert {one["state"] for one in applied} == set(ApplicationState)
    queue = {g["cause"]: g["count"] for g in await session.query("{ exceptionGroups { cause count } }")}
    held = {"unusual_bill": 2, "missing_half_hours": 1, "missing_index": 1}
    refused = {"bad_number": 1, "excel_damage": 1}
    assert queue.items() >= (held | refused | {"unknown_payer": 2}).items()
    status = await session.query('{ monthStatus(month: "2024-12") { missing held } }')
    assert status == {"missing": 5, "held": 4}
    to_print = await session.query("{ notices(state: TO_PRINT) { totalCount } }")
    assert 0 < to_print["totalCount"] <= LETTERS_PER_PDF
    assert all(band["invoices"] for band in await session.query("{ arrears { invoices } }"))
    assert int((await session.query('{ contract(id: "ct_5") { refundDue } }'))["refundDue"]) > 0


async def has_every_way_of_paying_and_chasing(session):
    found = (await contracts(session, "paymentMethod customer { billDelivery }")).values()
    assert {one["paymentMethod"] for one in found} == set(PaymentMethod)
    assert {one["customer"]["billDelivery"] for one in found} == set(BillDelivery)
    online = await session.query(
        "{ collectionBatches(first: 1) { edges { node { online paidCount failedCount } } } }"
    )
    assert nodes(online) == [{"online": True, "paidCount": 1, "failedCount": 1}]
    left_out = await session.query("{ transfers(state: EXCLUDED) { edges { node { amount } } } }")
    assert {one["amount"] for one in nodes(left_out)} == {"12", "48210"}
    debtors = await session.query(
        "{ debtors(first: 100) { edges { node { standing { lastStep { action } } } } } }"
    )
    steps = [one["standing"]["lastStep"] for one in nodes(debtors)]
    assert {step["action"] for step in steps if step} == set(StepAction)


async def runs_the_manual(session):
    found = await highlights(session)
    assert found.model_invoice["total"] == "9491"
    assert [example.yen > 0 for example in found.examples] == [True] * 4
    await run_examples(session, API_PAGE)
    assert (await highlights(session)).totals == found.totals
    for page in PAGES:
        if page != API_PAGE:
            await run_examples(session, page)


async def run_examples(session, page):
    for document in examples(page):
        if document.startswith("subscription"):
            results = await schema.subscribe(document, context_value=await session.context())
            (result,) = [{"data": last.data, "errors": last.errors} async for last in results]
        else:
            result = await session.execute(document, {})
        assert not result.get("errors"), document
        for value in result["data"].values():
            assert value, document
            assert not (isinstance(value, dict) and value.get("errors")), document
        while await session.query("{ pendingJobs }"):  # noqa: ASYNC110 (only the database knows)
            await asyncio.sleep(0.05)
