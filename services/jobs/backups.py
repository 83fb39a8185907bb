"""Backs up a running system as it stands at one moment, and restores it in one transaction."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

from db.core.connection import BAD_ROWS, Database, lock
from db.core.migrate import hold_version, migrate, require_known
from db.jobs import table_copy
from domain.problems import Cause, ErrorCode
from formats import backups
from formats.backups import Backup, Manifest, Table

Report = Callable[[int, int], None]

NOT_EMPTY = Cause(
    "not_empty",
    ErrorCode.CONFLICT,
    "The database already has tables, so nothing was restored; use a new data folder or an empty database.",
    "データベースにすでに表があるため、何も復元していません。"
    "新しいデータフォルダーか空のデータベースを使ってください。",
)
UNFIT_BACKUP = Cause(
    "unfit_backup",
    ErrorCode.CONFLICT,
    "The backup's table {table} does not fit the schema of migration {migration}, so nothing was restored. "
    "The file was edited, or its database's schema was.",
    "バックアップの表 {table} がマイグレーション {migration} の定義に合わないため、何も復元していません。"
    "ファイルか、元のデータベースの定義が変更されています。",
)


async def back_up(
    database: Database, path: Path, report: Report = lambda *_: None, encrypt_to: Sequence[str] = ()
) -> Manifest:
    """Writes a backup, without migrating first. `report` receives the tables done and their total."""
    async with database.snapshot() as conn:
        await hold_version(conn)
        taken_at, migration = datetime.now(UTC), await require_known(conn)
        wanted, done = await table_copy.tables(conn), dict[str, Table]()
        with backups.writing(path, encrypt_to) as backup:
            for name, columns in wanted.items():
                with backup.new_table(name) as member:
                    rows = await table_copy.copy_out(conn, name, columns, member.write)
                done[name] = Table(columns=columns, rows=rows)
                report(len(done), len(wanted))
            sequences = await table_copy.sequences(conn)
            manifest = Manifest(taken_at=taken_at, migration=migration, tables=done, sequences=sequences)
            backup.finish(manifest)
    return manifest


async def restore(
    database: Database, backup: Backup, manifest: Manifest, report: Report = lambda *_: None
) -> list[str]:
    """Builds the schema that the backup had, fills it, and migrates it. `report` counts rows.

    Returns the backup's tables that it left out, as they are not Yakkan's.
    """
    total, done = sum(table.rows for table in manifest.tables.values()), 0

    def counting(pieces: Iterator[bytes]) -> Iterator[bytes]:
        nonlocal done
        for piece in pieces:
            yield piece
            done += piece.count(b"\n")
            report(done, total)

    async with database.transaction() as conn:
        await lock(conn, "migrate")
        if await table_copy.tables(conn):
            raise NOT_EMPTY()
        await migrate(conn, up_to=manifest.migration)
        ours = await table_copy.tables(conn)
        for name, columns in ours.items():
            if name not in manifest.tables or set(manifest.tables[name].columns) != set(columns):
                raise UNFIT_BACKUP(table=name, migration=manifest.migration)
        try:
            async with table_copy.loading(conn):
                for name in ours:
                    pieces = counting(backup.table(name))
                    await table_copy.copy_in(conn, name, manifest.tables[name].columns, pieces)
        except BAD_ROWS as error:  # its own message would quote the row
            table = getattr(error, "table_name", None) or name
            raise UNFIT_BACKUP(table=table, migration=manifest.migration) from None
        await table_copy.set_sequences(conn, manifest.sequences)
        await migrate(conn)
        await table_copy.take_over(conn)
    return [name for name in manifest.tables if name not in ours]
