"""Plans, their price sheets, and the quote calculator."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from starlette.responses import Response

from console.kit import Facts, Refused, Visit, Words, fields, page
from console.kit.fields import Field, FormState, Options
from console.kit.visit import retailer_names
from console.pages.billing.invoices import BILL_MONTH, LINES
from domain.months import Month
from formats import values

RETAILER = Words("Retailer", "小売事業者")
SHEET = "sheet { group title clause assumed rows { label value figure unit } }"
_PLAN = "code name retailer area capacities measured examplePrices closedAfter"
_VERSION = "version digest fromDay fromBillMonth"
OFFER = """plan { code name retailer qualifications examplePrices tariff { name digest } }
    needsQualification closed otherUse withoutHalfHours"""
LEFT_OUT = "plan { name tariff { name } } reason { message }"


async def plan_options(visit: Visit) -> Options:
    found = await visit.query("{ plans { code name tariff { name } } }")
    return [(one["code"], f"{one['tariff']['name']} / {one['name']}") for one in found["plans"]]


@page("/plans")
async def plans(visit: Visit) -> Response:
    names = await retailer_names(visit)
    filters = visit.filters(
        (
            fields.choice("retailer", RETAILER, [*names.items()], required=False),
            fields.choice("area", Words("Area", "エリア"), "Area", required=False),
            fields.text("name", Words("Name or code", "プラン名・コード"), required=False),
        )
    )
    found = await visit.query(
        f"query($retailer: String) {{ plans(retailer: $retailer) {{ {_PLAN} }} }}",
        retailer=filters.values.get("retailer"),
    )
    area, name = filters.values.get("area"), _folded(filters.values.get("name", ""))
    shown = [
        one
        for one in found["plans"]
        if area in (None, one["area"]) and name in _folded(f"{one['name']} {one['code']}")
    ]
    return visit.render("tariffs/plans/list.html", filters=filters, plans=shown, retailers=names)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


@page("/plans/{retailer}/{name}")
async def plan(visit: Visit) -> Response:
    """Shows the version that the query string names, or that of its day `on`, or else today's."""
    filters = visit.filters((fields.day("on", Words("In force on", "基準日"), required=False),))
    found = await visit.query(
        f"""query($code: String!, $on: Date, $version: String) {{
            plan(code: $code, on: $on, version: $version) {{ {_PLAN} {SHEET}
                tariff {{ name document {_VERSION} }} versions {{ tariff {{ {_VERSION} }} }} }}
            current: plan(code: $code) {{ tariff {{ digest }} }} }}""",
        code="{retailer}/{name}".format_map(visit.request.path_params),
        on=filters.values.get("on"),
        version=visit.param("version") or None,
    )
    return visit.render("tariffs/plans/plan.html", filters=filters, **found)


def _quote_fields(offered: Options) -> tuple[Field, ...]:
    return (
        fields.choice("plan", Words("Plan", "プラン"), offered),
        fields.number(
            "capacity",
            Words("Capacity", "契約容量"),
            required=False,
            hint=Words("A, kVA or kW, as the plan has it.", "プランの単位（A・kVA・kW）で入力"),
        ),
        fields.number("kwh", Words("Usage", "使用量"), unit="kWh"),
        fields.day("periodStart", Words("Previous reading", "前回検針日")),
        fields.day("periodEnd", Words("This reading", "今回検針日")),
        fields.flag(
            "estimate",
            Words("Estimate on the latest index values", "最新の指標で概算する"),
            hint=Words(
                "For a month whose values are not out yet.", "指標がまだ公表されていない月に使います。"
            ),
        ),
        *(replace(one, rare=True) for one in _special_cases()),
    )


def _special_cases() -> tuple[Field, ...]:
    return (
        fields.day("supplyStart", Words("Supply starts", "供給開始日"), required=False),
        fields.day("supplyEnd", Words("Supply ends", "供給終了日"), required=False),
        fields.month("billMonth", BILL_MONTH, required=False),
        fields.integer("periodNumber", Words("Nth bill", "開始から何回目か"), required=False),
        fields.integer("powerFactor", Words("Power factor", "力率"), required=False, unit="%"),
        fields.number("levyReduction", Words("Levy relief", "賦課金の減免率"), required=False, example="0.8"),
        fields.choice("paymentMethod", Words("Payment method", "支払方法"), "PaymentMethod", required=False),
        fields.words("bundles", Words("Bundles", "セット契約"), required=False, example="gas"),
        fields.text(
            "equipment",
            Words("Lamps or equipment", "灯数・機器"),
            required=False,
            hint=Words("Such as lamp-10w=2 lamp-40w=1.", "lamp-10w=2 lamp-40w=1 のように入力します。"),
            parse=lambda typed: [values.equipment(each) for each in typed.split()],
        ),
        fields.paragraphs(
            "halfHours",
            Words("A typical day's half hours", "標準的な1日の30分値"),
            required=False,
            hint=Words(
                "48 figures in kWh from midnight, with spaces between. Left out, usage is spread evenly.",
                "0時から48個（kWh）を空白で区切ります。空欄なら使用量を均等に配分します。",
            ),
            parse=lambda typed: [values.number(each) for each in typed.split()],
        ),
    )


@page("/quote")
async def quote(visit: Visit) -> Response:
    """Shows the calculator. Its form is in the query string, so that a quote can be passed on as a link."""
    asked, found = _quote_fields(await plan_options(visit)), dict[str, Any](quote=None)
    if "kwh" not in visit.request.query_params:
        first = visit.today.replace(day=1)
        period = {"periodStart": Month.of(first).plus(-1).first_day, "periodEnd": first}
        form = FormState.blank(asked, {**period, **visit.request.query_params})
    elif not (form := visit.filters(asked)).errors:
        try:
            found = await visit.query(
                f"""query($input: QuoteInput!) {{ quote(input: $input) {{
                    total tax taxRate kwh points {LINES} standIns {{ text }}
                    plan {{ code name tariff {{ digest }} }} }}
                    comparePlans(input: $input) {{ {OFFER} deferred quote {{ total estimated }} }}
                    plansLeftOut(input: $input) {{ {LEFT_OUT} }} }}""",
                input=form.values,
            )
        except Refused as refused:
            form.refuse(refused.errors, visit.language)
    cheapest = cheapest_open(found.get("comparePlans", ()))
    return visit.render("tariffs/plans/quote.html", form=form, cheapest=cheapest, **found)


def cheapest_open(offers: Sequence[Facts]) -> list[str]:
    """Returns the codes of the cheapest plans that anyone may take. What a plan defers counts as cost."""
    costs = {
        one["plan"]["code"]: Decimal(one["quote"]["total"]) + Decimal(one["deferred"])
        for one in offers
        if not (one["closed"] or one["needsQualification"] or one["otherUse"])
    }
    return [code for code, cost in costs.items() if cost == min(costs.values())]
