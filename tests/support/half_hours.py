"""Writes the grid's messages and half-hourly tables, for made-up usage."""

from datetime import date, timedelta
from decimal import Decimal
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

RANGES = [f"{n // 2}:{n % 2 * 30:02}～{(n + 1) // 2}:{(n + 1) % 2 * 30:02}" for n in range(48)]


def steady(first, *runs):
    """Days from the first, for each number of days and the kWh of each of their half hours."""
    values = [Decimal(kwh) for count, kwh in runs for _ in range(count)]
    return {date.fromisoformat(first) + timedelta(n): [kwh] * 48 for n, kwh in enumerate(values)}


def tag(name, *content):
    """Nothing, if there is nothing in it."""
    return "" if content == (None,) else f"<{name}>{''.join(map(str, content))}</{name}>"


def entry(point, days, kwh, *more):
    """A supply point's month in a W51220."""

    def day(on, values):
        halves = (
            tag("JPMR00014", tag("JP06219", f"{n:02}"), tag("JP06424", kwh))
            for n, kwh in enumerate(values, 1)
        )
        return tag("JPMR00013", tag("JP06423", f"{on:%Y%m%d}"), tag("JPM00014", *halves))

    within = tag("JPM00013", *(day(*each) for each in days.items()))
    return tag("JPMR00010", tag("JP06400", point), within, tag("JP06426", kwh), *more)


def withheld(point):
    return tag("JPMR00010", tag("JP06400", point), tag("JP06405", 1))


def _message(*content):
    return tag("SBD-MSG", tag("JPMGRP", tag("JPTRM", *content)))


def monthly(*entries, month="202412", kind="1220"):
    return _message(tag("JP06401", month), tag("JPM00010", *entries), tag("JP00002", kind))


def daily(day, by_point):
    """A W41120. A value of None is marked as absent, with a zero in its place."""

    def half_hour(number):
        points = (
            tag(
                "JPMR00011",
                tag("JP06400", point),
                tag("JP06122", int(values[number] is None)),
                tag("JP06125", values[number] or 0),
            )
            for point, values in by_point.items()
        )
        return tag("JPMR00010", tag("JP06219", number + 1), tag("JPM00011", *points))

    return _message(tag("JP06116", f"{day:%Y%m%d}"), tag("JPM00010", *map(half_hour, range(48))))


def zipped(files, compression=ZIP_DEFLATED):
    packed = BytesIO()
    with ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(ZipInfo(name), content, compression)
    return packed.getvalue()


def confirmed(*entries, revision=0, month="202412"):
    return zipped({f"W51220{month}08{revision:02}00000.xml": monthly(*entries, month=month)})


def provisional(point, days, revision=0):
    return zipped(
        {f"W41120{day:%Y%m%d}0000{revision:02}0000.xml": daily(day, {point: v}) for day, v in days.items()}
    )


def long_table(by_point):
    rows = (
        f"{point},{day},{n},{kwh}\n"
        for point, days in by_point.items()
        for day, values in days.items()
        for n, kwh in enumerate(values, 1)
        if kwh is not None
    )
    return "supply_point,date,slot,kwh\n" + "".join(rows)


def wide_table(by_point):
    rows = (
        f"{point},{day}," + ",".join("" if kwh is None else str(kwh) for kwh in values) + "\n"
        for point, days in by_point.items()
        for day, values in days.items()
    )
    return f"供給地点特定番号,年月日,{','.join(RANGES)}\n" + "".join(rows)
