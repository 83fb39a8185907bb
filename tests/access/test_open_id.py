import httpx
import pytest
from joserfc.jwk import ECKey

from tests.support.console import PASSWORD, Desk, is_in, words
from tests.support.journeys import refusal
from tests.support.listeners import serving
from tests.support.open_id import CLIENT, SECRET, FakeProvider

TARO = {"sub": "u-1", "email": "Taro@example.com", "email_verified": True}
ACCOUNT = {"login": "taro@example.com", "name": "見本 太郎", "role": "OPERATOR"}


@pytest.fixture
async def company(start):
    provider = FakeProvider()
    async with serving(provider.app) as address, httpx.AsyncClient(trust_env=False) as provider.http:
        provider.issuer = f"http://{address}"
        provider.yakkan = await start(
            oidc_issuer=provider.issuer, oidc_client_id=CLIENT, oidc_client_secret=SECRET
        )
        provider.member = (await provider.yakkan.mutate("createStaff", "staffMember { id }", **ACCOUNT))["id"]
        yield provider


async def way_back(company, desk):
    there = await desk.http.get("/console/sign-in/provider?next=/jobs", follow_redirects=False)
    return (await company.http.get(there.headers["location"])).headers["location"]


async def arrives(company, **claims):
    company.claims, desk = claims, Desk(company.yakkan)
    page = await desk.http.get(await way_back(company, desk))
    assert await is_in(desk) == (page.url.path == "/console/jobs")
    return "in" if page.url.path == "/console/jobs" else words(page)


async def test_the_first_sign_in_ties_an_account_to_a_person_and_not_to_their_address(company):
    yakkan = company.yakkan
    assert "company account" in words(await Desk(yakkan).get("/sign-in"))
    assert "no account here" in await arrives(company, **TARO | {"email_verified": False})
    assert "no account here" in await arrives(company, **TARO | {"email": "other@example.com"})
    assert await arrives(company, **TARO) == "in"
    assert await arrives(company, **TARO | {"email": "renamed@example.com"}) == "in"
    assert "no account here" in await arrives(company, **TARO | {"sub": "u-2"})

    await yakkan.mutate("updateStaff", staffId=company.member, unlinkProvider=True, password=PASSWORD)
    company.user_info = TARO | {"sub": "u-2"}
    assert "no account here" in await arrives(company, sub="u-3")
    assert await arrives(company, sub="u-2") == "in"

    await yakkan.mutate("updateStaff", staffId=company.member, removePassword=True)
    for password in (PASSWORD, ""):
        assert "is wrong" in words(
            await Desk(yakkan).submit("/sign-in", login=ACCOUNT["login"], password=password)
        )
    await yakkan.mutate("updateStaff", staffId=company.member, disabled=True)
    assert "no account here" in await arrives(company, sub="u-2")


async def test_an_answer_counts_only_if_it_is_the_providers_own_and_for_this_browser(company):
    for wrong in (
        {"iss": "https://other.example"},
        {"aud": "other"},
        {"exp": 1},
        {"nonce": "x"},
        {"azp": "x"},
    ):
        assert "was not valid" in await arrives(company, **TARO | wrong), wrong
    company.claims, own, other = TARO, Desk(company.yakkan), Desk(company.yakkan)
    back = await way_back(company, own)
    assert "not started in this browser" in words(await other.http.get(back))
    assert (await own.http.get(back)).url.path == "/console/jobs"
    assert "was not valid" in words(await own.http.get(back))
    company.signing_key = ECKey.generate_key("P-256")
    assert "was not valid" in await arrives(company, **TARO)


async def test_without_a_provider_an_account_needs_a_password(yakkan):
    assert (await refusal(yakkan.mutate("createStaff", **ACCOUNT))).cause == "needs_password"
    assert "company account" not in words(await Desk(yakkan).get("/sign-in/provider"))
