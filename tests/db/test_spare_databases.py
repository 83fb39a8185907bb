"""The tests' own databases: one that is used again must be as good as new."""

from tests.support.databases import Spares
from tests.support.journeys import DECEMBER
from tests.support.systems import system


async def contents(spares):
    async with spares.lend("sandbox_with_market") as spare:
        tables = await spare.pool.fetch("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
        each = (f"SELECT '{name}', array_agg(t::text) FROM {name} t" for (name,) in tables)
        counters = await spare.pool.fetch("SELECT sequencename, last_value FROM pg_sequences")
        return spare.name, dict(await spare.pool.fetch(" UNION ALL ".join(each))), dict(counters)


async def test_rows_and_sequences_are_put_back_and_a_changed_schema_is_thrown_away(templates):
    spares = Spares(templates)
    name, *new = await contents(spares)

    async with system(spares) as yakkan:
        await yakkan.bill(await yakkan.sign_up(), *DECEMBER, 230)
        await yakkan.mutate("setIndex", index="LEVY", value="1", fromMonth="2024-12", toMonth="2024-12")
    assert await contents(spares) == (name, *new)

    for change in ("ALTER TABLE audit DISABLE TRIGGER USER", "ALTER TABLE files RENAME TO mislaid"):
        async with spares.lend("sandbox_with_market") as spare:
            await spare.pool.execute(change)
        assert not spares.idle
