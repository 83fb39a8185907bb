"""A month of half hours for many supply points, against merely parsing the same file.

The references are the standard library's parsers, giving each value as a Decimal and keeping nothing.
"""

import asyncio
import csv
import random
import time
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import iterparse
from zipfile import ZIP_DEFLATED, ZipFile

import asyncpg

from bench import portfolio
from bench.month import move_in
from bench.portfolio import FIRST_MONTH, saved
from bench.report import figure, rate
from bench.system import running
from formats.half_hourly import SLOT_COLUMNS, SLOTS
from formats.limits import MAX_ROWS

DAYS = 30
_KWH = [f"{hundredths / 100:.2f}" for hundredths in range(200)]


def _days(number: int) -> Iterator[tuple[date, list[str]]]:
    chance, first = random.Random(number), portfolio.reading_day(number, FIRST_MONTH.plus(-1))
    return ((first + timedelta(n), chance.choices(_KWH, k=SLOTS)) for n in range(DAYS))


def _entry(number: int) -> str:
    days, total = [], 0
    for day, values in _days(number):
        halves = "".join(
            f"<JPMR00014><JP06219>{n:02}</JP06219><JP06424>{kwh}</JP06424></JPMR00014>"
            for n, kwh in enumerate(values, 1)
        )
        days.append(f"<JPMR00013><JP06423>{day:%Y%m%d}</JP06423><JPM00014>{halves}</JPM00014></JPMR00013>")
        total += sum(int(kwh.replace(".", "")) for kwh in values)
    return (
        f"<JPMR00010><JP06400>{portfolio.supply_point(number)}</JP06400><JP06405>0</JP06405>"
        f"<JPM00013>{''.join(days)}</JPM00013><JP06426>{(total + 50) // 100}</JP06426></JPMR00010>"
    )


def write_message(path: Path, size: int) -> None:
    with (
        ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("W51220202412200000000.xml", "w") as file,
    ):
        file.write(b"<SBD-MSG><JPMGRP><JPTRM><JP06401>202412</JP06401><JPM00010>")
        file.writelines(_entry(number).encode() for number in range(size))
        file.write(b"</JPM00010></JPTRM></JPMGRP></SBD-MSG>")


def parse_message(path: Path) -> Iterator[Decimal]:
    with ZipFile(path) as archive, archive.open(archive.namelist()[0]) as file:
        for _, element in iterparse(file):
            if element.tag == "JP06424":
                yield Decimal(element.text)
            elif element.tag == "JPMR00013":
                element.clear()


def _wide(size: int) -> Iterator[str]:
    yield ",".join(["supply_point", "date", *(column.name for column in SLOT_COLUMNS)])
    for number in range(size):
        point = portfolio.supply_point(number)
        yield from (f"{point},{day},{','.join(values)}" for day, values in _days(number))


def _long(size: int) -> Iterator[str]:
    yield "supply_point,date,slot,kwh"
    for number in range(size):
        for day, values in _days(number):
            start = f"{portfolio.supply_point(number)},{day}"
            yield from (f"{start},{n},{kwh}" for n, kwh in enumerate(values, 1))


def parse_table(path: Path, first_value: int) -> Iterator[Decimal]:
    with path.open(encoding="utf-8", newline="") as file:
        rows = csv.reader(file)
        next(rows)
        for row in rows:
            for cell in row[first_value:]:
                yield Decimal(cell)


class Form(NamedTuple):
    name: str
    write: Callable[[Path, int], object]
    parse: Callable[[Path], Iterator[Decimal]]
    most_points: int | None = None
    """That one file can hold."""


FORMS = {
    "message": Form("zipped W51220", write_message, parse_message),
    "wide": Form("wide CSV", lambda path, size: saved(path, _wide(size)), lambda path: parse_table(path, 2)),
    "long": Form(
        "long CSV",
        lambda path, size: saved(path, _long(size)),
        lambda path: parse_table(path, 3),
        MAX_ROWS // (DAYS * SLOTS),
    ),
}


def _load(form: Form, size: int) -> int:
    """On a system of its own. Returns the largest process's peak, in bytes."""
    values = size * DAYS * SLOTS
    with running() as system:
        move_in(system, size)
        form.write(path := system.folder / "half-hours", size)
        started = time.perf_counter()
        total = sum(form.parse(path))
        parsing = time.perf_counter() - started
        system.peak_bytes = 0
        loading = system.load("usage", path)
        peak = system.peak_bytes
        if (stored := asyncio.run(_stored_wh(system.database_url))) != total * 1000:
            raise RuntimeError(f"{stored} Wh were stored of {total} kWh")
    rate(f"{form.name}, parsed only", values, parsing)
    rate(f"{form.name}, loaded", values, loading, f"{parsing / loading:.2f} of parsing's rate")
    return peak


async def _stored_wh(url: str) -> int:
    conn = await asyncpg.connect(url)
    try:
        return int(await conn.fetchval("SELECT sum(wh) FROM half_hours"))
    finally:
        await conn.close()


def measure(sizes: list[int], forms: list[str]) -> None:
    for form in (FORMS[key] for key in forms):
        peaks = []
        for size in sizes:
            if form.most_points and size > form.most_points:
                print(f"\nA {form.name} cannot hold {size:,} supply points for a month")
                continue
            print(f"\n{size:,} supply points' half hours, as a {form.name}")
            peaks.append(_load(form, size))
            growth = f"{peaks[-1] / peaks[0]:.2f} of the first size's" if len(peaks) > 1 else ""
            figure("largest Yakkan process", f"{peaks[-1] / 2**20:.0f} MB", growth)
