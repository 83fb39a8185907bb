from collections import Counter
from datetime import date

import pytest

from domain.months import Month
from domain.problems import ErrorCode, Refusal
from domain.tariffs.catalog import Catalog, shipped
from domain.tariffs.parser import parse_tariff
from tests.tariffs.sample import SAMPLE, edited

PLAN = "acme/home-plain"


def revised(start, *more):
    second = edited(('version = "1"', 'version = "2"'), ("from_day = 2024-04-01", start), *more)
    return Catalog([parse_tariff(SAMPLE), parse_tariff(second)])


def version(catalog, first, until):
    first, until = date.fromisoformat(first), date.fromisoformat(until)
    return catalog.in_force(PLAN, first, until, Month.of(until)).tariff.heading.version


def test_a_period_that_spans_a_revision_stays_on_the_earlier_version():
    catalog = revised("from_day = 2024-10-01")
    assert version(catalog, "2024-09-30", "2024-10-30") == "1"
    assert version(catalog, "2024-10-01", "2024-11-01") == "2"


def test_a_revision_may_claim_the_period_that_spans_it():
    catalog = revised('from_day = 2024-10-01, spanning_period = "this_version"')
    assert version(catalog, "2024-09-01", "2024-10-01") == "1"
    assert version(catalog, "2024-09-02", "2024-10-02") == "2"


def test_a_revision_may_start_with_a_bill_month():
    catalog = revised('from_bill_month = "2024-10"')
    assert version(catalog, "2024-08-30", "2024-09-30") == "1"
    assert version(catalog, "2024-09-01", "2024-10-01") == "2"


def test_of_two_versions_with_one_start_the_one_given_later_applies():
    assert version(revised("from_day = 2024-04-01"), "2024-05-01", "2024-06-01") == "2"


def test_a_plan_that_a_revision_drops_bills_only_the_periods_before_it_and_is_no_longer_offered():
    catalog = revised("from_day = 2024-10-01", ("variants.plain", "variants.simple"))
    assert version(catalog, "2024-09-30", "2024-10-30") == "1"
    with pytest.raises(Refusal, match="not in version 2"):
        version(catalog, "2024-10-01", "2024-11-01")
    with pytest.raises(Refusal, match="not in version 2"):
        catalog.check_offered(PLAN, date(2024, 5, 1))
    assert {plan.code for plan in catalog.offered()} == {"acme/home-simple", "acme/home-green"}


def test_ones_own_version_is_not_displaced_by_a_shipped_one_that_starts_later():
    later = edited(('version = "1"', 'version = "2"'), ("2024-04-01", "2024-10-01"))
    assert version(Catalog([parse_tariff(later)], [parse_tariff(SAMPLE)]), "2024-11-01", "2024-12-01") == "1"


def test_a_version_on_trial_bills_every_period_of_its_plans_and_leaves_the_others():
    draft = edited(('version = "1"', 'version = "2"'), ("2024-04-01", "2030-01-01"), ("variants.green", "#"))
    catalog = Catalog([parse_tariff(SAMPLE)]).trying(parse_tariff(draft))
    assert version(catalog, "2020-01-01", "2020-02-01") == "2"
    green = catalog.in_force("acme/home-green", date(2031, 1, 1), date(2031, 2, 1), Month(2031, 2))
    assert green.tariff.heading.version == "1"


def test_a_contract_is_governed_by_the_version_of_the_day_or_else_the_first():
    catalog = revised("from_day = 2024-10-01")
    days = (date(2020, 1, 1), date(2024, 9, 30), date(2024, 10, 1))
    assert [catalog.on(PLAN, day).tariff.heading.version for day in days] == ["1", "1", "2"]


def test_a_period_before_the_first_version_is_against_the_terms():
    with pytest.raises(Refusal, match="2024-04-01") as refused:
        version(revised("from_day = 2024-10-01"), "2024-03-01", "2024-04-01")
    assert (refused.value.problem.code, refused.value.problem.clause) == (ErrorCode.AGAINST_TERMS, "1")


@pytest.mark.parametrize("look_up", [Catalog.plan, Catalog.tariff])
def test_an_unknown_plan_or_retailer_is_not_found(look_up):
    with pytest.raises(Refusal) as refused:
        look_up(shipped(), "nobody")
    assert refused.value.problem.code == ErrorCode.NOT_FOUND


def test_the_five_retailers_have_106_plans_with_names_of_their_own():
    real = [plan for plan in shipped().plans() if not plan.tariff.heading.sample]
    counts = Counter(plan.retailer for plan in real)
    assert counts == {"airwater": 3, "cocrea": 27, "haluene": 4, "shirokuma": 36, "todock": 36}
    assert len({plan.name for plan in real}) == 106


def test_assumptions_are_found_once_however_often_they_are_asked_for(monkeypatch):
    tariff = shipped().tariff("todock")
    found = tariff.assumptions
    monkeypatch.setattr("domain.tariffs.tariff._assumptions", None)

    assert tariff.assumptions == found
    assert all(plan.assumptions for plan in tariff.plans.values())


def test_only_air_waters_plans_are_marked_as_examples():
    assert [plan for plan in shipped().plans() if "例示" in plan.name] == shipped().plans("airwater")


@pytest.mark.parametrize(
    ("retailer", "rules"),
    [
        (
            "todock",
            "facts.levy_relief charges.damage concerns.lapsed_qualification "
            "metering.skipped_first_reading"
            " levy tier_proration energy.season.straddling term late_interest penalty acceleration",
        ),
        (
            "haluene",
            "metering.estimate metering.estimate.settlement metering.skipped_first_reading.rounding"
            " basic.power_factor spot_band late_interest deposit penalty default_methods"
            " charges.damage concerns.load_factor checks.ending_notice",
        ),
        (
            "airwater",
            "basic.no_use tier_proration monthly_minimum changes surcharge deposit penalty omissions"
            " checks.switch_cut_off notices.renewal_coming charges.damage principal",
        ),
        (
            "cocrea",
            "facts.levy_relief facts.suspension facts.name_change "
            "metering.agreed proration energy.season fuel levy term changes termination omissions breaker",
        ),
        (
            "shirokuma",
            "facts.levy_relief facts.suspension facts.name_change facts.demand_increase facts.agreed_demand "
            "metering.agreed"
            " proration tier_proration energy.season spot_link spot_link.spreading spot_link.refund"
            " term changes termination omissions checks.site_limit",
        ),
    ],
)
def test_what_the_terms_leave_open_is_flagged_and_nothing_else(retailer, rules):
    everywhere = {
        "rounding",
        "printed_prices",
        "due_date",
        "failed_collection",
        "reminder",
        "metering.last_period",
    }
    assert {found.rule for found in shipped().tariff(retailer).assumptions} == everywhere | set(rules.split())
