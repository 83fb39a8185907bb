import asyncio
import zipfile

import orjson
import pytest
from typer.testing import CliRunner

from db.core import migrate
from db.jobs import table_copy
from domain.problems import Refusal
from formats.backups import reading
from services.core.setup import prepare
from services.jobs.backups import back_up
from tests.receivables.soundness import faults
from tests.releases.sample import FIRST, RELEASED, opened, restore_file, settings_of
from tests.support.client import nodes
from tests.support.databases import administer, empty_database
from tests.support.systems import running
from tests.webhooks.receivers import FakeNetwork, deliver, subscribe
from yakkan.cli import app

LATEST = max(migrate.migrations())
FEED = "query($after: String) { events(after: $after, first: 100) { edges { cursor node { id type } } } }"
SCHEMA = """SELECT pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid > 16383
        AND indrelid::regclass::text NOT LIKE 'pg_toast%'
    UNION ALL SELECT conname || pg_get_constraintdef(oid) FROM pg_constraint
    UNION ALL SELECT pg_get_triggerdef(oid) || tgenabled::text FROM pg_trigger WHERE NOT tgisinternal
    ORDER BY 1"""


async def sql(url, statement):
    async with opened(url) as database, database.connection() as conn:
        return [tuple(row) for row in await conn.fetch(statement)]


async def refused(attempt):
    with pytest.raises(Refusal) as caught:
        await attempt
    return caught.value.problem.cause.key


def repacked(path, changes):
    """The kept backup, with some of its members changed and their checksums right."""
    with zipfile.ZipFile(FIRST) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, changes.get(name, bytes)(old.read(name)))
    return path


def with_manifest(path, **changed):
    return repacked(path, {"yakkan-backup.json": lambda text: orjson.dumps(orjson.loads(text) | changed)})


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.backup")), ids=lambda path: path.stem)
async def test_every_released_database_restores_migrates_verifies_and_bills_on(
    test_servers, path, monkeypatch
):
    """If this fails after a migration was edited before its release, run `make released-database`."""
    later = """ALTER TABLE contracts ADD later text; UPDATE contracts SET later = plan;
        ALTER TABLE contracts ALTER later SET NOT NULL"""
    known = migrate.migrations() | {LATEST + 1: later}
    monkeypatch.setattr(migrate, "migrations", lambda: known)
    async with empty_database(test_servers) as url:
        await restore_file(path, url)
        async with running(settings_of(url, test_servers)) as yakkan:
            await yakkan.run("startBillRun", billMonth="2025-01")

            assert await faults(yakkan) == set()
            assert await yakkan.sql("SELECT FROM contracts WHERE later = 'cocrea/b-tokyo'")
            bills = await yakkan.invoices("ct_2")
            assert [bill["total"] for bill in bills] == ["8956", "-8956", "6042", "12113"]
            assert (bills[-1]["number"][-2:], bills[-1]["unpaid"]) == ("04", str(12_113 + 6_042 - 8_956))
            assert await yakkan.contract("ct_1") == {
                "balance": "9491",
                "depositBalance": "10000",
                "refundDue": "0",
            }
            assert (await yakkan.contract("ct_3"))["balance"] == str(9_491 - 12_000 + 509)


async def test_a_backup_of_a_running_system_goes_on_where_it_was_under_a_role_that_is_no_superuser(
    test_servers, sample_url, tmp_path, monkeypatch
):
    path, before, since = tmp_path / "night.backup", FakeNetwork(), FakeNetwork()
    async with (
        empty_database(test_servers, "sample") as source,
        running(settings_of(source, test_servers), worker=False) as original,
    ):
        await original.sql("UPDATE system SET tx_offset = tx_offset + 1e15")  # a server of far greater age
        await original.sql("CREATE TABLE someone_elses AS SELECT 1")
        viewer = await original.acting_as("VIEWER")
        await subscribe(original, eventTypes=["payment.recorded", "invoice.issued"])
        await original.pay("ct_4", 100)
        await deliver(original, before)
        await original.pay("ct_4", 200)
        job = await original.mutate("startBillRun", "job { id }", billMonth="2025-01")
        await original.sql("UPDATE tasks SET status = 'RUNNING', due_at = 'infinity' WHERE status = 'QUEUED'")
        seen = (await original.query(FEED))["edges"]
        copy_out = table_copy.copy_out

        async def meanwhile(conn, table, *rest):
            if table == "ledger":
                await original.pay("ct_4", 400)
            return await copy_out(conn, table, *rest)

        monkeypatch.setattr(table_copy, "copy_out", meanwhile)
        await back_up(original.runtime.database, path)

    assert (list(tmp_path.iterdir()), path.stat().st_mode & 0o777) == ([path], 0o600)
    await administer(test_servers, "CREATE ROLE plain LOGIN")
    async with empty_database(test_servers, "template0 OWNER plain") as url:
        url = url.replace("user=yakkan", "user=plain")
        assert await restore_file(path, url) == ["someone_elses"]
        assert await sql(url, SCHEMA) == await sql(sample_url, SCHEMA)
        async with running(settings_of(url, test_servers)) as copy:
            assert (await copy.wait(job["id"]))["status"] == "SUCCEEDED"
            await copy.pay("ct_4", 800)
            await deliver(copy, since)

            assert await faults(copy) == set()
            assert (await copy.query(FEED))["edges"][: len(seen)] == seen
            new = nodes(await copy.query(FEED, after=seen[-1]["cursor"]))
            assert [event["type"] for event in new][-2:] == ["invoice.issued", "payment.recorded"]
            copy.token = viewer.token
            assert await copy.query("{ viewer { role } }") == {"role": "VIEWER"}

    def amounts(fake):
        return sorted(body["data"].get("amount") or body["data"]["total"] for body in fake.bodies)

    assert (amounts(before), amounts(since)) == ([100], [200, 800, 12_113])


async def test_a_reader_who_followed_the_original_past_the_backup_misses_nothing_of_the_copy(
    test_servers, sample_url
):
    with zipfile.ZipFile(FIRST) as backup:
        tx, number = map(int, backup.read("events.tsv").splitlines()[-1].split(b"\t")[:2])
    async with (
        empty_database(test_servers, "sample") as url,
        running(settings_of(url, test_servers), worker=False) as copy,
    ):
        await copy.pay("ct_4", 100)
        far_on = (tx + 10**10, number + 10**10)
        assert len(await copy.sql("SELECT FROM events WHERE tx > $1 AND id > $2", *far_on)) == 1


def test_a_damaged_or_newer_backup_is_refused_before_a_folder_is_made(tmp_path):
    whole = FIRST.read_bytes()
    with zipfile.ZipFile(FIRST) as backup:
        at = backup.getinfo("invoices.tsv").header_offset + 500
    spoilt = (b"", b"supply_point,kwh\n", whole[:-30], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
    for number, content in enumerate(spoilt):
        (tmp_path / f"damaged_backup.{number}").write_bytes(content)
    repacked(tmp_path / "damaged_backup.rows", {"ledger.tsv": lambda rows: rows.split(b"\n", 1)[1]})
    with_manifest(tmp_path / "newer_backup.schema", migration=LATEST + 1)
    with_manifest(tmp_path / "newer_backup.format", format=2, tables="otherwise")

    for path in list(tmp_path.iterdir()):
        done = CliRunner().invoke(app, ["restore", str(path), "--data", str(tmp_path / "data")])
        assert done.exception.problem.cause.key == path.stem, path
    for command in (["verify"], ["backup", str(tmp_path / "new")]):
        done = CliRunner().invoke(app, [*command, "--data", str(tmp_path / "data")])
        assert done.exception.problem.cause.key == "no_database"
    assert not (tmp_path / "data").exists()


async def test_a_restore_that_cannot_finish_leaves_its_target_as_it_was(test_servers, sample_url, tmp_path):
    assert await refused(restore_file(FIRST, sample_url)) == "not_empty"

    orphaned = repacked(tmp_path / "b", {"payments.tsv": lambda rows: rows.replace(b"1\t2\t", b"1\t99\t", 1)})
    async with empty_database(test_servers) as url:
        assert await refused(restore_file(orphaned, url)) == "unfit_backup"
        assert await sql(url, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'") == []


async def test_a_backup_and_a_migration_take_turns_and_an_older_database_is_saved_as_it_is(
    test_servers, sample_url, tmp_path, monkeypatch
):
    known, path = migrate.migrations() | {LATEST + 1: "CREATE TABLE later ()"}, tmp_path / "b"
    monkeypatch.setattr(migrate, "migrations", lambda: known)
    async with empty_database(test_servers, "sample") as url, opened(url) as database:
        await back_up(database, path)
        async with database.snapshot() as conn:
            await migrate.hold_version(conn)
            migrating = asyncio.create_task(prepare(url, None))
            while not (migrating.done() or await conn.fetch("SELECT FROM pg_locks WHERE NOT granted")):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
            assert not migrating.done()
        assert await migrating == [LATEST + 1]

        monkeypatch.undo()
        assert await refused(back_up(database, path)) == "newer_database"

    with reading(path, LATEST) as (_, manifest):
        assert (manifest.migration, manifest.tables["contracts"].rows) == (LATEST, 6)
