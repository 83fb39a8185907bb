"""Reads the files that transfers come in: the bank's advice, its statement, or its download as a table."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from db.imports.spool import Item
from domain.collection.statements import Entry, EntryKind, StatementLayout
from domain.collection.transfers import ADVICE, Transfer
from domain.money import whole_yen
from domain.problems import Cause, ErrorCode, Refusal
from formats.bank_statements import open_statement
from formats.zengin.statements import read_statement
from formats.zengin.transfers_in import read_transfers
from services.imports.importer import Facts

CORRECTION = Cause(
    "statement_correction",
    ErrorCode.CONFLICT,
    "This row of {amount:,} yen on {day} corrects another, and does not say which, so no money moved. If it "
    "takes a transfer back, unmatch and exclude that one; if it is a customer's money, record the payment.",
    "{day} の {amount:,}円は訂正の明細で、対象が分からないため何も変更していません。振込の取消であれば、"
    "その消込を解除して除外してください。お客さまからの入金であれば、入金を登録してください。",
)
_ZENGIN = re.compile(rb"(?:\xef\xbb\xbf)?1([0-9]{2})[0-9]{7}")


class Row(NamedTuple):
    transfer: Transfer
    cancels: bool = False
    kind: EntryKind = EntryKind.RECEIPT


def read(
    path: Path, facts: Facts, named: Sequence[StatementLayout] = (), account: str | None = None
) -> Iterator[Item]:
    """Yields the rows by day, with like rows together and their cancellations last.

    `account` tells a download that does not name its account from another account's at that bank.
    """
    with path.open("rb") as file:
        zengin = _ZENGIN.match(file.read(16))
        file.seek(0)
        if not zengin:
            yield from _from_table(path, facts, named, account)
        elif zengin[1] == b"03":
            for line, entry in read_statement(file):
                yield _item(entry, "zengin-03", line)
        else:
            for row in read_transfers(file):
                about = (row.account, row.reference, row.paid_on, row.amount, row.payer_code, row.payer_name)
                yield _item(Entry(EntryKind.RECEIPT, *about), ADVICE, row.line, cancels=row.cancelled)


def _from_table(
    path: Path, facts: Facts, named: Sequence[StatementLayout], account: str | None
) -> Iterator[Item]:
    with open_statement(path, named) as statement:
        facts.update(headings=statement.table.headings, read_as=statement.table.layout.name)
        source = statement.source
        if account and "account" not in statement.headings:
            source += f" {account.replace('-', '').lstrip('0')}"
        for row in statement.table:
            try:
                if row.problem:
                    yield Item("", "", row.line, row.cells, None, row.problem)
                elif entry := statement.entry(row):
                    yield _item(entry, source, row.line)._replace(cells=row.cells)
            except Refusal as refusal:
                yield Item("", "", row.line, row.cells, None, refusal.problem.at_row(row.line))


def _item(entry: Entry, source: str, line: int, *, cancels: bool = False) -> Item:
    kind, account, reference, day, amount, code, name = entry
    same: tuple[object, ...] = (account, day, amount, code, name)
    same += () if source == ADVICE else (source, kind.value)
    likeness = f"{day:%Y%m%d}{hashlib.sha256(ascii(same).encode()).hexdigest()[:24]}"
    transfer = Transfer(0, likeness, reference, 0, day, amount, code, name, source=source)
    item = Item(likeness, f"{cancels:d}{reference:>6}", line, None, Row(transfer, cancels, kind))
    try:
        if kind is EntryKind.CORRECTION:
            raise CORRECTION(amount=amount, day=day)
        if kind is EntryKind.RECEIPT:
            whole_yen(amount, "amount")
    except Refusal as refusal:
        return item._replace(value=None, problem=refusal.problem.at_row(line))
    return item
