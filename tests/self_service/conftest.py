import pytest

from tests.support.households import with_post


@pytest.fixture
async def post(start, server):
    async with with_post(start, server) as own:
        yield own
