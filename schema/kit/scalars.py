"""Scalars that refuse what no real value could be."""

import re
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import NewType

import strawberry
from strawberry.schema.types.scalar import DEFAULT_SCALAR_REGISTRY
from strawberry.types.scalar import ScalarDefinition

from domain.ids import Id
from domain.months import Month
from domain.periods import check_day

Json = NewType("Json", object)


def _decimal(value: object) -> Decimal:
    if isinstance(value, bool) or not re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]{1,12})?", str(value)):
        raise ValueError('a Decimal is a string of up to 15 digits and 12 decimals, such as "35.21"')
    return Decimal(str(value)) + 0


def _date(value: object) -> date:
    if not re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", str(value)):
        raise ValueError('a Date is a string such as "2024-06-10"')
    day = date.fromisoformat(str(value))
    check_day(day, "date")
    return day


def _moment(value: object) -> datetime:
    if not re.match(r"[0-9]{4}-[0-9]{2}-[0-9]{2}T", str(value)):
        raise ValueError('a DateTime is a string such as "2024-06-10T09:30:00+09:00"')
    moment = datetime.fromisoformat(str(value))
    check_day(moment.date(), "date")
    return moment.replace(tzinfo=moment.tzinfo or UTC)


def _month(value: object) -> Month:
    month = Month.parse(str(value))
    check_day(month.first_day, "month")
    return month


def _figure(value: Decimal | int | str) -> str:
    text = str(value)  # several times quicker than a format, but it may use an exponent
    return f"{Decimal(value):f}" if "E" in text else text


SCALARS: dict[object, ScalarDefinition] = {
    Id: DEFAULT_SCALAR_REGISTRY[strawberry.ID],
    Decimal: strawberry.scalar(
        name="Decimal",
        description='An exact number as a string: "35.21".',
        serialize=_figure,
        parse_value=_decimal,
    ),
    date: strawberry.scalar(
        name="Date", description='A day in Japan: "2024-06-10".', serialize=date.isoformat, parse_value=_date
    ),
    Month: strawberry.scalar(
        name="Month", description='A month: "2024-06".', serialize=str, parse_value=_month
    ),
    datetime: strawberry.scalar(
        name="DateTime",
        description="A moment, in ISO 8601; in UTC unless it has an offset.",
        serialize=datetime.isoformat,
        parse_value=_moment,
    ),
    Json: strawberry.scalar(name="JSON", description="Any JSON; its keys depend on the record's kind."),
}
