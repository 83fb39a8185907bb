import asyncio

import pytest

from tests.releases.sample import FIRST, restore_file
from tests.support.databases import administer, url_of


@pytest.fixture(scope="session")
def sample_url(test_servers):
    """The kept database, restored once. Copy it as the template `sample` to change it."""
    asyncio.run(administer(test_servers, "CREATE DATABASE sample"))
    asyncio.run(restore_file(FIRST, url_of(test_servers, "sample")))
    return url_of(test_servers, "sample")
