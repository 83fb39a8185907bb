import io
import random
from datetime import date, timedelta

import pytest

from domain.collection.payment_details import BankAccount
from domain.collection.remitters import sample_remitter
from domain.problems import Refusal
from formats.zengin import refunds
from formats.zengin.records import read_records
from formats.zengin.refunds import Payee, write_refunds
from formats.zengin.transfers_in import read_transfers
from tests.support.transfers import Sent, advice

REMITTER = sample_remitter("airwater", date(2024, 12, 1))


def read(content):
    return list(read_transfers(io.BytesIO(content)))


def some_name(rng, longest):
    kana = ("ｱ", "ｶﾞ", "ﾊﾟ", "ﾝ", "ｳﾞ", "A", "7", "(", "-", "ﾐ ﾎ")
    return "".join(rng.choices(kana, k=rng.randint(1, longest)))


def some_transfers(rng):
    days = [date(2019, 5, 1) + timedelta(rng.randrange(4_000)) for _ in range(rng.randint(0, 5))]
    return days, [
        Sent(
            reference=rng.randint(1, 999_999),
            amount=rng.randrange(1, 10 ** rng.randint(1, 10)),
            name=some_name(rng, 16),
            code=rng.choice((0, rng.randrange(10**10))),
            day=f"{day.year - 2018:02}{day:%m%d}",
            cancelled=rng.random() < 0.2,
        )
        for day in days
    ]


def damaged(rng, content):
    at, size = rng.randrange(len(content)), rng.choice((1, 1, 2, 202))
    digit = rng.choice([n for n, byte in enumerate(content) if chr(byte) in "0123456789"])
    return rng.choice(
        (
            content[:at],
            content[:at] + content[at + size :],
            content[:at] + content[at : at + size] + content[at:],
            content[:at] + rng.randbytes(1) + content[at + 1 :],
            content[:digit] + rng.choice("0123456789 -").encode() + content[digit + 1 :],
        )
    )


def test_transfers_are_read_as_they_were_sent_however_the_bank_parts_and_counts_them():
    rng = random.Random(1)
    for _ in range(200):
        days, sent = some_transfers(rng)
        content = advice(*sent, between=rng.choice(("\r\n", "\n", "")), counting_cancelled=rng.random() < 0.5)
        assert [row[2:] for row in read(content)] == [
            (str(s.reference), day, s.amount, f"{s.code:010}" if s.code else None, s.name, s.cancelled)
            for day, s in zip(days, sent, strict=True)
        ]


def test_a_damaged_advice_is_refused_or_gives_the_same_amounts():
    rng, refused = random.Random(2), 0
    for _ in range(2_000):
        _, sent = some_transfers(rng)
        try:
            rows = read(damaged(rng, advice(*sent, between=rng.choice(("\r\n", "")))))
        except Refusal as refusal:
            refused += bool(refusal.problem.message("ja"))
        else:
            assert [(row.amount, row.cancelled) for row in rows] == [(s.amount, s.cancelled) for s in sent]
    assert refused > 1_200


def test_an_advice_may_have_several_accounts_and_blank_fields():
    blank = advice(Sent(" " * 6, 5, day="081224")).replace(b"081224081224", b"081224      ")
    first, second = read(blank + advice(Sent(1, 6), account="1234567"))
    assert first[1:6] == ("999999919999999", "", date(2026, 12, 24), 5, None)
    assert (second.line, second.account) == (6, "999999911234567")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (advice(Sent(1, 5, day="061301")), "bad_bank_field"),
        (advice(Sent(1, 5, day="001201")), "bad_bank_field"),
        (advice(Sent(1, 0)), "bad_bank_field"),
        (advice(Sent(1, 5)).decode("cp932").encode(), "bad_bank_record"),
        (b"".join(write_refunds(REMITTER, date(2024, 12, 24), [])), "not_this_bank_file"),
    ],
    ids=["no such day", "no such year", "no money", "saved as UTF-8", "another type"],
)
def test_what_is_no_advice_is_refused_with_its_cause(content, cause):
    with pytest.raises(Refusal) as caught:
        read(content)
    assert caught.value.problem.cause.key == cause


def payee(name, amount, number="1234567"):
    account = BankAccount(bank_code="9999", branch_code="001", account_number=number, account_holder=name)
    return Payee(account, amount, 42)


def test_a_refund_file_has_each_field_in_its_place():
    lines = b"".join(write_refunds(REMITTER, date(2025, 1, 6), [payee("みほん　しょうじ", 1200)]))
    assert lines.decode("cp932").split("\r\n") == [
        f"12109999999999{'ﾐﾎﾝﾃﾞﾝﾘﾖｸ(ｶ':40}01069999{'':15}999{'':15}19999999{'':17}",
        f"29999{'':15}001{'':15}000011234567{'ﾐﾎﾝ ｼﾖｳｼﾞ':30}00000012000{42:020}7{'':8}",
        f"8000001000000001200{'':101}",
        "9".ljust(120),
        "",
    ]


def test_refunds_are_read_back_as_they_were_written_and_no_amount_is_cut():
    rng = random.Random(3)
    for _ in range(100):
        payees = [
            payee(
                some_name(rng, 30), rng.randrange(1, 10 ** rng.randint(1, 10)), f"{rng.randrange(10**7):07}"
            )
            for _ in range(rng.randint(1, 6))
        ]
        content = b"".join(write_refunds(REMITTER, date(2025, 1, 6), payees))
        _, *rows, trailer = (values for *_, values in read_records(io.BytesIO(content), refunds.REFUNDS))
        assert trailer == {"count": len(payees), "amount": sum(one.amount for one in payees)}
        for row, (account, amount, _) in zip(rows, payees, strict=True):
            assert (row["account_number"], row["amount"]) == (account.account_number, amount)
            name, kept = account.account_holder, row["payee"]
            assert name.startswith(kept)
            assert len(kept) >= min(len(name), 28)
            assert not name[len(kept) :].startswith(("ﾞ", "ﾟ"))
    for bad in (payee("ﾐﾎﾝ", 10**10), payee("ﾐﾎﾝ", -1), payee("見本", 1)):
        with pytest.raises(Refusal):
            list(write_refunds(REMITTER, date(2025, 1, 6), [bad]))
