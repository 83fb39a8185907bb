"""Stands in for the bank and the card processor: writes the files that they would send."""

import csv
import io
from collections.abc import Container, Sequence
from datetime import date
from typing import NamedTuple

from formats.zengin import debits, transfers_in
from formats.zengin.records import read_records
from yakkan.demo.steps import table

_PAID, _NO_FUNDS = 0, 1
_BEFORE_REIWA = 2018


class Transfer(NamedTuple):
    day: date
    amount: int
    payer_name: str
    payer_code: str = ""


def debit_results(request: bytes, short_accounts: Container[object]) -> bytes:
    (_, _, header), *rows, (_, _, trailer) = read_records(io.BytesIO(request), debits.DEBITS)
    records = [debits.HEADER.write(**header)]
    for _, _, row in rows:
        failed = row["account_number"] in short_accounts
        records.append(debits.DATA.write(**row | {"result": _NO_FUNDS if failed else _PAID}))
        trailer["failed_count" if failed else "paid_count"] += 1
        trailer["failed_amount" if failed else "paid_amount"] += row["amount"]
    return b"".join([*records, debits.TRAILER.write(**trailer), debits.DEBITS.end])


def card_results(request: bytes, declined_tokens: Container[object]) -> bytes:
    return table(
        [
            {
                "reference": row["reference"],
                "amount": row["amount"],
                "result": "declined" if row["card_token"] in declined_tokens else "paid",
            }
            for row in csv.DictReader(io.StringIO(request.decode()))
        ]
    )


def advice(transfers: Sequence[Transfer]) -> bytes:
    days = [transfer.day for transfer in transfers]
    span = {"made": _reiwa(max(days)), "from": _reiwa(min(days)), "to": _reiwa(max(days))}
    header = transfers_in.HEADER.write(
        **span, bank_code="9999", branch_code="999", account_type="1", account_number="9999999"
    )
    rows = [
        transfers_in.DATA.write(
            reference=f"{transfer.day:%d}{number:04}",
            booked=_reiwa(transfer.day),
            value_date=_reiwa(transfer.day),
            amount=transfer.amount,
            payer_code=transfer.payer_code,
            payer_name=transfer.payer_name,
            cancelled="",
        )
        for number, transfer in enumerate(sorted(transfers), 1)
    ]
    trailer = transfers_in.TRAILER.write(
        count=len(rows), amount=sum(t.amount for t in transfers), cancelled_count="", cancelled_amount=""
    )
    return b"".join([header, *rows, trailer, transfers_in.TRANSFERS_IN.end])


def statement(day: date, rows: Sequence[tuple[str, int]]) -> bytes:
    """Writes a day's download, as GMOあおぞら has it. A negative amount is money out."""
    balance, lines = 5_000_000, []
    for words, yen in rows:
        balance += yen
        amounts = {"入金金額": yen if yen > 0 else None, "出金金額": -yen if yen < 0 else None}
        lines.append({"日付": f"{day:%Y%m%d}", "摘要": words, **amounts, "残高": balance})
    return table(lines)


def _reiwa(day: date) -> str:
    return f"{day.year - _BEFORE_REIWA:02}{day:%m%d}"
