"""Templates, with the filters that write figures, days and labels in the reader's language."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from typing import Any
from urllib.parse import urlencode

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from console.kit import charts
from console.kit.labels import label, sections
from console.kit.sites import CONSOLE, Site
from domain.collection.payment_methods import METHODS
from domain.months import JAPAN, Month
from domain.problems import Language, Words
from domain.rating import LineKind
from resolvers.core.pagination import nodes
from services.collection.methods import WAYS

ABSENT = "—"
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "Referrer-Policy": "same-origin",
}
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


def html(
    request: Request,
    language: Language,
    template: str,
    values: Mapping[str, object],
    status: int = 200,
    site: Site = CONSOLE,
) -> Response:
    def here(**changes: object) -> str:
        """Returns this page's path within its site, with its query changed. None drops a key."""
        query = {k: v for k, v in {**request.query_params, "done": None, **changes}.items() if v is not None}
        return request.url.path.removeprefix(site.root) + (f"?{urlencode(query)}" if query else "")

    page = _environment(language, site.package).get_template(template).render({"here": here, **values})
    return HTMLResponse(page, status, HEADERS)


def number(value: object) -> str:
    return ABSENT if value is None else f"{Decimal(str(value)):,f}"


def signed(value: object) -> str:
    return ("+" if value is not None and Decimal(str(value)) > 0 else "") + number(value)


def yen_words(value: object) -> Words:
    figures = number(value)
    return Words(f"¥{figures}".replace("¥-", "-¥"), f"{figures}円")


def month_words(value: object) -> Words:
    month = Month.parse(str(value)[:7])
    return Words(f"{_MONTHS[month.month - 1]} {month.year}", f"{month.year}年{month.month}月")


def day_words(value: object) -> Words:
    day = date.fromisoformat(str(value)[:10])
    return Words(f"{day.day} {_MONTHS[day.month - 1]} {day.year}", f"{day.year}年{day.month}月{day.day}日")


def joined(*parts: Words | str) -> Words:
    both = [Words(part, part) if isinstance(part, str) else part for part in parts]
    return Words(" · ".join(part.en for part in both), " · ".join(part.ja for part in both))


def moment(value: str | None) -> str:
    return f"{datetime.fromisoformat(value).astimezone(JAPAN):%Y-%m-%d %H:%M}" if value else ABSENT


def supply_point(digits: str) -> str:
    """Groups a supply point's digits as they are printed on a bill and read out on the phone."""
    return "-".join([digits[:2], *(digits[start : start + 4] for start in range(2, len(digits), 4))])


def who(written: str | None) -> Words | str | None:
    """Returns the name in `stf_1 (見本 太郎)`, or a label for a caller that has none."""
    if written is None:
        return None
    if written.startswith("cli:"):
        user = written.removeprefix("cli:")
        return Words(f"Command line ({user})", f"コマンドライン（{user}）")
    caller, _, name = written.partition(" (")
    return name.removesuffix(")") or label(caller, "Caller").words


@cache
def _environment(language: Language, package: str = CONSOLE.package) -> Environment:
    def t(english: str, japanese: str) -> str:
        return Words(english, japanese).of(language)

    def shown(value: Any) -> Any:
        """Prints a value in the reader's language. A missing one is a dash, never a zero or `None`."""
        return ABSENT if value is None else value.of(language) if isinstance(value, Words) else value

    def yen(value: object) -> str:
        return ABSENT if value is None else yen_words(value).of(language)

    def signed_yen(value: object) -> str:
        return "+" * signed(value).startswith("+") + yen(value)

    def month(value: object) -> str:
        return ABSENT if value is None else month_words(value).of(language)

    def day(value: object) -> str:
        return ABSENT if value is None else day_words(value).of(language)

    def named(value: str | None, section: str) -> str:
        return ABSENT if value is None else label(value, section).words.of(language)

    def badge(value: str | None, section: str) -> Markup:
        tone = label(value, section).tone if value else "plain"
        return Markup('<span class="badge {}">{}</span>').format(tone, named(value, section))

    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader(CONSOLE.package)]),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(t=t, language=language, bar_chart=charts.bar_chart, methods=METHODS, ways=WAYS)
    environment.globals["line_kinds"] = LineKind
    environment.globals["labelled"] = lambda section: list(sections()[section])
    environment.filters.update(number=number, signed=signed, yen=yen, month=month, day=day, moment=moment)
    environment.filters.update(label=named, badge=badge, who=who, supply_point=supply_point, decimal=Decimal)
    environment.filters["signed_yen"] = signed_yen
    environment.filters["thousands"] = lambda value: Decimal(value).scaleb(-3).normalize()
    environment.filters["nodes"] = nodes
    return environment
