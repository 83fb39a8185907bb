import asyncio
from contextlib import closing
from http.client import HTTPConnection

import orjson

from tests.support.client import ADMIN_TOKEN
from tests.support.listeners import listening


async def test_a_client_that_sends_all_before_it_reads_is_told_why_its_upload_is_refused(start, monkeypatch):
    monkeypatch.setattr("yakkan.web.app.MAX_FILE_BYTES", 1_000)
    yakkan, body = await start(market=False, worker=False), b"0" * 20_000_000

    def answer(url, content, token):
        with closing(HTTPConnection(url, timeout=20)) as client:
            headers = {"Authorization": f"Bearer {token}", "Connection": "close"}
            client.request("POST", "/imports/usage", content, headers)
            reply = client.getresponse()
            return reply.status, orjson.loads(reply.read())["errors"][0]["extensions"]["code"]

    async with listening(yakkan) as url:
        for content in (body, iter([body])):
            assert await asyncio.to_thread(answer, url, content, ADMIN_TOKEN) == (413, "LIMIT_EXCEEDED")
        assert await asyncio.to_thread(answer, url, body, "wrong") == (401, "UNAUTHENTICATED")
    assert await yakkan.sql("SELECT FROM files") == []
