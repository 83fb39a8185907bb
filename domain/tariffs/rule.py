"""What every rule of a tariff file has, and the kinds of figure that rules hold."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    WithJsonSchema,
)

from domain.months import Month
from domain.periods import EARLIEST_DAY, LATEST_DAY
from domain.problems import Words
from domain.tariffs.file_problems import BadRule

LONGEST_TEXT = 400
_ONE_LINE = r"^[^\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]*$"


def _month(value: object) -> Month:
    try:
        month = value if isinstance(value, Month) else Month.parse(str(value))
    except ValueError:
        raise BadRule('must be a month such as "2025-04"', '"2025-04" のように年月を書いてください') from None
    if not EARLIEST_DAY <= month.first_day <= LATEST_DAY:
        raise BadRule(
            f"must be from {EARLIEST_DAY.year} to {LATEST_DAY.year}",
            f"{EARLIEST_DAY.year}年から{LATEST_DAY.year}年までにしてください",
        )
    return month


Price = Annotated[Decimal, Field(ge=0, le=10_000_000, decimal_places=6)]
Share = Annotated[Decimal, Field(ge=0, le=1, decimal_places=6)]
Factor = Annotated[Decimal, Field(ge=0, le=100, decimal_places=6)]
Size = Annotated[Decimal, Field(gt=0, le=1_000, decimal_places=1)]
Kwh = Annotated[int, Field(gt=0, le=1_000_000)]
Yen = Annotated[int, Field(gt=0, le=10_000_000)]
Count = Annotated[int, Field(ge=0, le=1_000)]
Positive = Annotated[int, Field(ge=1, le=1_000)]
Text = Annotated[str, Field(min_length=1, max_length=LONGEST_TEXT, pattern=_ONE_LINE)]
Day = Annotated[date, Field(ge=EARLIEST_DAY, le=LATEST_DAY, strict=True)]
Slug = Annotated[str, Field(pattern=r"^[a-z][a-z0-9-]{0,39}$")]
MonthText = Annotated[
    Month,
    BeforeValidator(_month),
    PlainSerializer(str),
    WithJsonSchema({"type": "string", "pattern": r"^\d{4}-\d{2}$"}),
]


class Table(BaseModel):
    """A table of a tariff file. A key that it does not know is an error, so a typo cannot pass."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)


class Translated(Table):
    """A text in both languages."""

    en: Text
    """In English."""
    ja: Text
    """In Japanese."""


_TEXT = TypeAdapter(Text)


def _words(value: object) -> Words:
    """Reads a text in both languages, or one plain text that serves for both."""
    if isinstance(value, dict):
        both = Translated.model_validate(value)
        return Words(both.en, both.ja)
    text = _TEXT.validate_python(value)
    return Words(text, text)


class Rule(Table):
    clause: Text
    """Where the terms say so. `{section}` stands for the plan's section."""
    assumed: Annotated[Words, PlainValidator(_words, json_schema_input_type=Text | Translated)] | None = None
    """What this rule takes for granted where the terms are silent; leave it out when they are not."""
