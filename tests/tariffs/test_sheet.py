from enum import Enum
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from domain.tariffs.catalog import shipped
from domain.tariffs.price_sheet import entry, price_sheet
from domain.tariffs.rule import Rule
from domain.tariffs.tariff import PlanRules

IN_LABELS = {"unit", "choices", "smallest", "largest", "per", "listed", "first", "up_to", "prices", "flat"}


def types_in(hint):
    yield hint
    for inner in get_args(hint):
        yield from types_in(inner)


def wanted_words(model, path):
    """Each rule, setting and choice that a tariff file may hold."""
    if issubclass(model, Rule):
        yield "rules", path
    for key, field in model.model_fields.items():
        if key in {*IN_LABELS, "flat_price", "clause", "assumed"}:
            continue
        kinds = list(types_in(field.annotation))
        tables = [one for one in kinds if isinstance(one, type) and issubclass(one, BaseModel)]
        for table in tables:
            yield from wanted_words(table, (*path, key))
        if path and not tables:
            yield "settings", (*path, key)
        for one in kinds if path else ():
            choices = get_args(one) if get_origin(one) is Literal else ()
            choices = one if isinstance(one, type) and issubclass(one, Enum) else choices
            yield from (("values", (str(choice),)) for choice in choices)


def test_whatever_a_tariff_can_hold_has_words():
    wanted = list(wanted_words(PlanRules, ()))
    assert ("settings", ("spot_link", "refund", "from_spot")) in wanted
    assert [one for one in wanted if not entry(*one)] == []


def test_a_sheet_shows_every_assumption_of_its_plan():
    for plan in shipped().plans():
        shown = {(one.rule, one.assumed) for one in price_sheet(plan, "ja") if one.assumed}
        assert shown == {(one.rule, one.text.ja) for one in plan.assumptions}
        assert not [text for _, text in shown if text.isascii()]


def test_tiers_start_where_a_minimum_charge_ends_and_shares_are_in_percent():
    plan = next(p for p in shipped().plans() if p.rules.minimum_block and p.rules.area == "kansai")
    sections = {one.rule: one.rows for one in price_sheet(plan, "en")}
    labels = ["Over 15 up to 120 kWh", "Over 120 up to 300 kWh", "Over 300 kWh"]
    assert [row.label for row in sections["energy"]] == labels
    interest = next(
        one for one in price_sheet(shipped().plans("haluene")[0], "en") if one.rule == "late_interest"
    )
    assert (interest.rows[-1].value, interest.rows[-1].unit) == ("10", "%")
