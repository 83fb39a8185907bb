"""The plans that a household could take at an address, with an estimate of a month's bill on each."""

from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from db.billing import issuers
from db.core.connection import Connection
from domain.api_inputs import api_input
from domain.areas import Area, areas_of_prefecture
from domain.contracts.addresses import postal_code
from domain.months import Month
from domain.periods import check_quantity
from domain.problems import Cause, ErrorCode, Refusal
from domain.simulations.best_plan import PlanQuote, offer
from domain.tariffs.price_rules import CapacityUnit
from domain.tariffs.quotes import QuoteRequest
from domain.tariffs.tariff import Plan
from formats.postal_codes import places_of
from services.core.runtime import Moment
from services.tariffs.quotes import quoting

UNKNOWN_POSTAL_CODE = Cause(
    "unknown_postal_code",
    ErrorCode.INVALID_INPUT,
    "We do not know that postal code. Check it, or contact us.",
    "その郵便番号は見つかりません。番号をご確認いただくか、窓口へお問い合わせください。",
)


@api_input("OffersInput")
class Home:
    """A home to compare plans for."""

    postal_code: str
    """Seven digits."""
    kwh: Decimal
    """A month's usage."""
    amperes: Decimal
    """The breaker's size. Plans in kVA or kW count 10 A as 1, and those without a capacity ignore it."""
    area: str | None = None
    """One of `otherAreas`, where a prefecture lies in several."""


class Offers(NamedTuple):
    place: str
    area: Area
    other_areas: list[Area]
    bill_month: Month
    plans: list[PlanQuote]


async def selling_retailers(conn: Connection) -> set[str]:
    """Returns the retailers whose issuer has the registration number that a contract's document needs."""
    return {retailer for retailer, one in (await issuers.current(conn)).items() if one.retail_number}


def capacity_for(plan: Plan, amperes: Decimal) -> Decimal | None:
    if plan.unit is None:
        return None
    return amperes if plan.unit is CapacityUnit.AMPERE else CapacityUnit.AMPERE.in_kw(amperes)


def _is_for_homes(plan: Plan) -> bool:
    return plan.rules.use == "lighting" and not plan.rules.unmetered


async def offers(conn: Connection, moment: Moment, home: Home) -> Offers:
    """Quotes the open lighting plans for this calendar month's days, cheapest first."""
    check_quantity(home.kwh, "kwh")
    check_quantity(home.amperes, "amperes")
    if not (places := places_of(postal_code(home.postal_code) or "")):
        raise UNKNOWN_POSTAL_CODE(field="postal_code")
    areas = areas_of_prefecture(places[0].prefecture)
    area = next((one for one in areas if one == home.area), areas[0])
    catalog, month, selling = moment.catalog, Month.of(moment.today).plus(1), await selling_retailers(conn)
    plans = [
        plan
        for plan in (catalog.on(known.code, moment.today) for known in catalog.offered())
        if plan.retailer in selling and plan.rules.area is area and _is_for_homes(plan)
    ]
    rate, quotes = await quoting(conn, moment, month, True, [plan.code for plan in plans]), []
    for plan in plans:
        request = QuoteRequest(
            plan=plan.code,
            capacity=capacity_for(plan, home.amperes),
            period_start=month.plus(-1).first_day,
            period_end=month.first_day,
            kwh=home.kwh,
        )
        with suppress(Refusal):  # the plan does not come in that size, or has no prices yet
            if not (terms := offer(catalog, plan, plan, moment.today)).closed:
                quotes.append(PlanQuote(**vars(terms), quote=rate(request.case())))
    quotes.sort(key=lambda one: (one.quote.total, one.plan.code))
    place = str(places[0]) if len(places) == 1 else places[0].prefecture + places[0].city
    return Offers(place, area, [one for one in areas if one is not area], month, quotes)
