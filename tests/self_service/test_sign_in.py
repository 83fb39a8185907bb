import re

import pytest

from domain.contracts.customers import same_number, same_phone
from services.self_service import sign_in
from tests.support.client import new_supply_point
from tests.support.households import HANAKO, new_customer
from tests.support.journeys import DECEMBER, HALUENE, haluene_customer, refusal

WHO = "{ viewer { role applicant customer { id } } }"
STRANGER = "stranger@example.com"


async def is_signed_out(client):
    return (await refusal(client.query(WHO))).code == "UNAUTHENTICATED"


async def test_a_customer_and_a_stranger_get_the_same_answer_and_the_same_mail(post):
    yakkan, customer = post.yakkan, await new_customer(post.yakkan, email="Hanako@Example.com")
    await yakkan.mutate("setMyPage", name="見本でんき", url="https://example.com/my")

    hanako, stranger = await post.sign_in(HANAKO), await post.sign_in(STRANGER)

    assert await hanako.query(WHO) == {"role": "CUSTOMER", "applicant": None, "customer": {"id": customer}}
    assert await stranger.query(WHO) == {"role": "APPLICANT", "applicant": STRANGER, "customer": None}
    (first,), (second,) = await post.mails_to(HANAKO), await post.mails_to(STRANGER)
    masked = {re.sub(r"\d{8}\r|enter/\S+", "", mail.get_content()) for mail in (first, second)}
    assert (len(masked), first["Subject"]) == (1, "【見本でんき】ログイン用の確認コード")
    kept = str(await yakkan.sql("SELECT a::text FROM audit a UNION ALL SELECT c::text FROM audit_changes c"))
    assert [said for said in ("stranger", "hanako", await post.code(HANAKO)) if said in kept.lower()] == []


async def test_a_code_works_once_for_its_own_address_and_only_while_it_is_the_newest(post):
    async def tried(code, address=HANAKO):
        return (await refusal(post.guest.mutate("signIn", email=address, oneTimeCode=code))).cause

    await post.guest.mutate("requestSignIn", email=HANAKO)
    old = await post.code(HANAKO)
    await post.guest.mutate("requestSignIn", email=HANAKO)
    new = await post.code(HANAKO)
    assert [await tried(old), await tried(new, STRANGER), await tried("")] == ["wrong_code"] * 3

    full_width = f"{new[:4]} {new[4:]}".translate({ord("0") + n: ord("０") + n for n in range(10)})
    await post.guest.mutate("signIn", email="ＨＡＮＡＫＯ@example.com", oneTimeCode=full_width)
    assert await tried(new) == "wrong_code"

    await post.guest.mutate("requestSignIn", email=HANAKO)
    late = await post.code(HANAKO)
    await post.yakkan.sql("UPDATE account_mails SET expires_at = expires_at - interval '15 min'")
    assert await tried(late) == "wrong_code"


async def test_guesses_and_mails_are_limited_but_a_stranger_cannot_spoil_the_link(post):
    await post.yakkan.mutate("setMyPage", url="https://example.com/my/")
    await post.guest.mutate("requestSignIn", email=HANAKO)
    (mail,) = await post.mails_to(HANAKO)
    link = re.search(r"https://example.com/my/enter/(\S+)", mail.get_content())[1]
    for _ in range(4):
        await post.guest.mutate("requestSignIn", email=HANAKO)
    assert (await refusal(post.guest.mutate("requestSignIn", email=HANAKO))).code == "LIMIT_EXCEEDED"

    guesses = ["00000000"] * 5 + [await post.code(HANAKO)]
    causes = [
        (await refusal(post.guest.mutate("signIn", email=HANAKO, oneTimeCode=g))).cause for g in guesses
    ]

    assert causes == ["wrong_code"] * 5 + ["too_many_tries"]
    assert await post.guest.mutate("signIn", "secret", link=link)
    assert (await refusal(post.guest.mutate("signIn", link=link))).cause == "spent_customer_link"


async def test_a_flood_of_unknown_addresses_is_not_mailed_and_customers_still_sign_in(post, monkeypatch):
    monkeypatch.setattr(sign_in, "CODES_TO_STRANGERS", sign_in.CODES_TO_STRANGERS._replace(most=1))
    monkeypatch.setattr(sign_in, "CODES_FROM_A_NETWORK", sign_in.CODES_FROM_A_NETWORK._replace(most=3))
    await new_customer(post.yakkan, email=HANAKO)
    for address in ("a@example.com", STRANGER, HANAKO):
        await post.guest.mutate("requestSignIn", email=address)

    assert (len(await post.mails_to(HANAKO)), await post.mails_to(STRANGER)) == (1, [])
    assert [row[0] for row in await post.yakkan.sql("SELECT cause FROM exceptions")] == [
        "strangers_not_mailed"
    ]
    assert (
        await refusal(post.guest.mutate("requestSignIn", email="b@example.com"))
    ).cause == "too_many_tries"
    await (await post.yakkan.acting_as("FRONT_END")).mutate("requestSignIn", email="b@example.com")


async def test_an_address_that_several_customers_share_asks_which(post):
    await new_customer(post.yakkan, email=HANAKO, number="C-1")
    second = await new_customer(post.yakkan, email=HANAKO, number="C-2")
    await new_customer(post.yakkan, email=STRANGER, number="C-3")

    asked = await refusal(post.sign_in(number="C-3"))

    assert (asked.cause, asked.message.split(": ")[1]) == ("which_customer", "C-1, C-2.")
    assert (await (await post.sign_in(number="c2")).query(WHO))["customer"] == {"id": second}


async def test_a_session_ends_by_signing_out_by_staff_by_a_new_address_and_in_time(post):
    yakkan, customer = post.yakkan, await new_customer(post.yakkan, email=HANAKO)
    of_staff = await yakkan.acting_as("CUSTOMER", customerId=customer)

    async def session():
        link = await yakkan.mutate("createMyPageLink", "secret", customerId=customer)
        return post.holding(await post.guest.mutate("signIn", "secret", link=link))

    phone, laptop, tablet = await session(), await session(), await session()
    await phone.mutate("signOut")
    assert await is_signed_out(phone)
    await laptop.mutate("signOut", everywhere=True)
    assert await is_signed_out(tablet)
    for end in (
        lambda: yakkan.mutate("endCustomerSessions", customerId=customer),
        lambda: yakkan.mutate("updateCustomer", customerId=customer, email="new@example.com"),
        lambda: yakkan.sql("UPDATE tokens SET expires_at = expires_at - interval '12 hours'"),
    ):
        current = await session()
        await current.mutate("updateCustomer", customerId=customer, phone="011-000-0001")
        await end()
        assert await is_signed_out(current)
    assert (await of_staff.query(WHO))["role"] == "CUSTOMER"


async def test_a_new_address_needs_the_codes_of_both(post):
    customer, new = await new_customer(post.yakkan, email=HANAKO), "new@example.com"
    hanako, elsewhere = await post.sign_in(), await post.sign_in()
    for direct in (new, ""):
        refused = await refusal(hanako.mutate("updateCustomer", customerId=customer, email=direct))
        assert refused.cause == "unconfirmed_email"

    await hanako.mutate("requestEmailChange", email=new)
    codes = {"oldAddressCode": await post.code(HANAKO), "newAddressCode": await post.code(new)}
    for field in codes:
        assert (await refusal(hanako.mutate("confirmEmailChange", **codes | {field: "0"}))).field == field
    as_sign_in = post.guest.mutate("signIn", email=new, oneTimeCode=codes["newAddressCode"])
    assert (await refusal(as_sign_in)).cause == "wrong_code"
    renewed = post.holding(await hanako.mutate("confirmEmailChange", "secret", **codes))

    assert await renewed.query("{ viewer { customer { email } } }") == {"customer": {"email": new}}
    assert await is_signed_out(elsewhere)
    assert (await (await post.sign_in(HANAKO)).query(WHO))["role"] == "APPLICANT"


async def test_registering_needs_what_no_bill_shows_and_never_takes_over_an_account(post):
    yakkan, points = post.yakkan, [new_supply_point(HALUENE) for _ in range(3)]
    details = ({"phone": "090-0000-0001"}, {}, {"phone": "090-0000-0003", "email": "own@example.com"})
    customers = [await new_customer(yakkan, number=f"C-{n}", **one) for n, one in enumerate(details)]
    contracts = [
        await haluene_customer(yakkan, customerId=one, supplyPoint=point)
        for one, point in zip(customers, points, strict=True)
    ]
    totals = [(await yakkan.bill(one, *DECEMBER, 300))["total"] for one in contracts[:2]]
    visitor = await post.sign_in()
    wrong = (
        {"number": "C-0", "supplyPoint": points[0], "billTotal": totals[0]},
        {"number": "C-0", "supplyPoint": points[1], "phone": "090-0000-0001"},
        {"number": "C-1", "supplyPoint": points[1], "billTotal": "1"},
        {"number": "C-1", "supplyPoint": points[1]},
        {"number": "C-2", "supplyPoint": points[2], "phone": "090-0000-0003"},
        {"number": "C-9", "supplyPoint": new_supply_point(HALUENE), "phone": "090-0000-0001"},
    )
    assert len({(await refusal(visitor.mutate("register", **one))).message for one in wrong}) == 1

    right = {"number": "c0", "supplyPoint": points[0], "phone": "+81 90 0000 0001"}
    registered = post.holding(await visitor.mutate("register", "secret", **right))
    other = await post.sign_in(STRANGER)
    await other.mutate("register", number="C-1", supplyPoint=points[1], billTotal=totals[1])

    assert (await registered.query(WHO))["customer"] == {"id": customers[0]}
    assert await is_signed_out(visitor)
    assert (await (await post.sign_in(STRANGER)).query(WHO))["customer"] == {"id": customers[1]}
    third = await post.sign_in("third@example.com")
    causes = [(await refusal(third.mutate("register", **wrong[4]))).cause for _ in range(5)]
    assert causes == ["no_match"] * 4 + ["too_many_tries"]


async def test_a_front_end_identifies_by_a_whole_match_and_nothing_less(start):
    yakkan, point = await start(market=False, worker=False), new_supply_point(HALUENE)
    customer = await new_customer(yakkan, email=HANAKO, number="C-1", phone="011-000-0001")
    await haluene_customer(yakkan, customerId=customer, supplyPoint=point)
    for _ in range(2):
        await new_customer(yakkan, email="family@example.com")
    server = await yakkan.acting_as("FRONT_END")

    def found(**given):
        return server.query("query($i: IdentifyCustomerInput!) { identifyCustomer(input: $i) }", i=given)

    assert await found(email=HANAKO.upper()) == await found(number="C-1", supplyPoint=point) == customer
    assert await found(email="anako@example.com") is await found(email="%@example.com") is None
    assert await found(email=HANAKO, number="C") is await found(email="family@example.com") is None
    for little in ({"number": "C-1"}, {"supplyPoint": point}, {"number": "C-1", "phone": "011-000-0001"}, {}):
        assert (await refusal(found(**little))).cause == "too_little_to_identify"
    assert (await refusal(server.mutate("requestSignIn", email=HANAKO))).cause == "cannot_mail_codes"


async def test_erasure_takes_the_address_out_of_sessions_and_mails(post):
    await post.sign_in()
    customer = await new_customer(post.yakkan, email=HANAKO)
    await (await post.sign_in()).mutate("requestEmailChange", email="hanako.new@example.com")
    await post.guest.mutate("requestSignIn", email=HANAKO)

    await post.yakkan.mutate("eraseCustomer", customerId=customer)

    left = await post.yakkan.sql("SELECT t::text FROM tokens t UNION ALL SELECT m::text FROM account_mails m")
    assert "hanako" not in str(left)


@pytest.mark.parametrize(
    ("same", "stored", "typed", "expected"),
    [
        (same_number, "#00000042", "００００００４２", True),
        (same_number, "#00000042", "42", False),
        (same_number, None, "", False),
        (same_phone, "011-000-0001", "+81 (0)11 000 0001", True),
        (same_phone, "011-000-0001", "0001", False),
    ],
)
def test_a_detail_matches_however_it_is_typed_but_only_whole(same, stored, typed, expected):
    assert same(stored, typed) is expected
