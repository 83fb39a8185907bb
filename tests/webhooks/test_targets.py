"""Only the receivers that a test starts are contacted; every other address meets a fake transport."""

import asyncio
import ssl
import subprocess
from ipaddress import ip_address

import httpx
import pytest

from domain.webhooks.addresses import Reach
from domain.webhooks.deliveries import DeliveryFailure, Reply
from services.webhooks import http_post
from services.webhooks.http_post import Network, Receiver
from services.webhooks.webhooks import MAX_WEBHOOKS
from tests.support.journeys import refusal
from tests.webhooks.receivers import FakeNetwork, deliver, listening, log, subscribe

LOOPBACK = "127.0.0.1 127.1 2130706433 0x7f.1 0177.0.0.1 localhost A.LocalHost. [::1] [::ffff:127.0.0.1]"
PRIVATE = """10.0.0.1 172.16.0.1 192.168.1.1 169.254.1.1 100.64.0.1 192.0.0.8 0.0.0.0 0 224.0.0.1 0xa000001
    [::] [fe80::1] [fec0::1] [fd00::1] [ff0e::1] [::ffff:a00:1] [::10.0.0.1] [64:ff9b::a00:1]
    [2002:7f00:1::]"""
MALFORMED = """hooks.example ftp://hooks.example file:///x https:// https://me:pw@hooks.example/ http://[::1
    https://hooks.example:99999/ https://hooks.example:0/ https://a..example/ https://1.2.3.4.5/
    https://xn--/ https://%31.example/ http://[fe80::1%25eth0]/"""
SELF_SIGNED = """openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout - -days 1
    -subj /CN=hooks.example -addext subjectAltName=DNS:hooks.example"""


async def post(url, network, reach=Reach.LOOPBACK_TOO):
    receiver = Receiver(url, network)
    try:
        return await receiver.post(b"{}", {}, reach)
    finally:
        await receiver.close()


async def test_a_live_system_refuses_inward_targets_until_an_admin_allows_them(start):
    live = await start(None, market=False, worker=False)
    for host in (LOOPBACK + " " + PRIVATE).split():
        refused = await refusal(live.mutate("createWebhook", url=f"http://{host}/"))
        assert (refused.code, refused.field) == ("INVALID_INPUT", "url"), host
        assert refused.cause == "forbidden_webhook_target" or host == "0177.0.0.1", host
    for url in MALFORMED.split():
        assert (await refusal(live.mutate("createWebhook", url=url))).cause == "bad_webhook_url", url

    fake = FakeNetwork(inner=["8.8.4.4", "10.0.0.1"])
    hook, _ = await subscribe(live, "https://inner.example/", eventTypes=["contract.created"])
    moving = live.mutate("updateWebhook", webhookId=hook, url="http://10.0.0.1/")
    assert (await refusal(moving)).cause == "forbidden_webhook_target"
    await live.sign_up(supplyStart=await live.today())
    await deliver(live, fake)
    assert ([one["failure"] for one in await log(live, hook)], fake.requests) == (["FORBIDDEN_TARGET"], [])

    await live.mutate("setPolicy", privateWebhookTargets=True)
    await live.mutate("updateWebhook", webhookId=hook, url="http://10.0.0.1/")
    await deliver(live, fake)
    assert [str(sent.url) for sent in fake.requests] == ["http://10.0.0.1/"]


async def test_a_sandbox_allows_loopback_alone_and_bad_requests_are_named(yakkan):
    for host in PRIVATE.split():
        refused = await refusal(yakkan.mutate("createWebhook", url=f"http://{host}/"))
        assert refused.cause == "forbidden_webhook_target", host
    typo = yakkan.mutate("createWebhook", url="http://localhost/", eventTypes=["invoice.isued"])
    assert "'invoice.isued'" in (await refusal(typo)).message
    for _ in range(MAX_WEBHOOKS):
        await subscribe(yakkan, "http://localhost/")
    assert (await refusal(yakkan.mutate("createWebhook", url="http://localhost/"))).code == "LIMIT_EXCEEDED"


async def test_a_post_goes_to_the_address_that_was_checked_and_follows_no_redirect(monkeypatch):
    monkeypatch.setattr(http_post, "ADDRESSES_KEPT_SECONDS", -1)
    fake = FakeNetwork(hooks=["2600::1", "8.8.4.4"])

    async def answer(request):
        if request.url.host == "2600::1":
            raise httpx.ConnectError("no route")
        return httpx.Response(307, headers={"location": "http://10.0.0.1/"})

    fake.answer, receiver = answer, Receiver("https://hooks.example:8443/in?a=1", fake.network)
    assert await receiver.post(b"{}", {}, Reach.PUBLIC) == Reply(307, DeliveryFailure.REDIRECTED)
    for rebound in ("127.0.0.1", "::ffff:169.254.1.1", "fd00::1"):
        fake.hosts["hooks"] = [rebound]
        assert (await receiver.post(b"{}", {}, Reach.PUBLIC)).failure is DeliveryFailure.FORBIDDEN_TARGET

    assert [(str(r.url), r.headers["host"], r.extensions["sni_hostname"]) for r in fake.requests] == [
        (f"https://{address}:8443/in?a=1", "hooks.example:8443", "hooks.example")
        for address in ("[2600::1]", "8.8.4.4")
    ]
    assert (await post("https://nowhere.example/", fake.network)).failure is DeliveryFailure.UNKNOWN_HOST


@pytest.mark.parametrize(
    ("head", "then", "reply"),
    [
        (b"HTTP/1.1 200 OK\r\n\r\n", b"x" * 65_536, Reply(200, None)),
        (b"HTTP/1.1 200 OK\r\n\r\n", b"", Reply(200, None)),
        (b"HTTP/1.1 200 OK\r\n", b"a: " + b"x" * 65_536 + b"\r\n", Reply(None, DeliveryFailure.BROKEN_REPLY)),
        (b"nonsense\r\n\r\n", b"", Reply(None, DeliveryFailure.BROKEN_REPLY)),
        (b"", b"", Reply(None, DeliveryFailure.TIMED_OUT)),
    ],
    ids=["endless body", "stalled body", "endless head", "not HTTP", "silence"],
)
async def test_a_reply_is_bounded_in_size_and_time(monkeypatch, head, then, reply):
    monkeypatch.setattr(http_post, "BODY_SECONDS", 15 if then else 0.05)

    async def answer(_, writer):
        writer.write(head)
        while then:
            writer.write(then)
            await writer.drain()
            await asyncio.sleep(0)

    async with listening(answer) as port:
        assert await post(f"http://127.0.0.1:{port}/", Network(reply_seconds=15 if head else 0.2)) == reply


async def on_loopback(_):
    return [ip_address("127.0.0.1")]


@pytest.fixture
def certificate(tmp_path):
    """For hooks.example, signed by itself, with its key in the same file."""
    made = subprocess.run(SELF_SIGNED.split(), capture_output=True, check=True)
    (path := tmp_path / "hooks.pem").write_bytes(made.stdout)
    return path


async def test_a_certificate_must_be_trusted_and_fit_the_name_though_an_address_is_dialled(certificate):
    async def answer(_, writer):
        writer.write(b"HTTP/1.1 204 No Content\r\n\r\n")

    tls, trusted = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), ssl.create_default_context(cafile=certificate)
    tls.load_cert_chain(certificate)
    trusting = Network(on_loopback, lambda: httpx.AsyncHTTPTransport(verify=trusted))
    refused = Reply(None, DeliveryFailure.NO_CONNECTION)

    async with listening(answer, tls) as port:
        assert await post(f"https://hooks.example:{port}/", trusting) == Reply(204, None)
        assert await post(f"https://other.example:{port}/", trusting) == refused
        assert await post(f"https://hooks.example:{port}/", Network(on_loopback)) == refused


async def test_proxy_settings_are_ignored(monkeypatch):
    heads = []

    async def answer(head, writer):
        heads.append(head)
        writer.write(b"HTTP/1.1 204 No Content\r\n\r\n")

    async def refuse(_, writer):
        writer.write(b"HTTP/1.1 502 Bad Gateway\r\ncontent-length: 0\r\n\r\n")

    async with listening(answer) as port, listening(refuse) as proxy:
        for name in ("http_proxy", "all_proxy", "no_proxy"):
            for spelling in (name, name.upper()):
                monkeypatch.setenv(spelling, "" if name == "no_proxy" else f"http://127.0.0.1:{proxy}")
        assert await post(f"http://hooks.example:{port}/in", Network(on_loopback)) == Reply(204, None)

    assert f"host: hooks.example:{port}".encode() in heads[0]
