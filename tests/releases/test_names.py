"""Every name that a release stored or offered, as that release itself listed them.

The schema holds the names of GraphQL inputs: see the test against `schema/released*.graphql`.
"""

import gc
from dataclasses import fields
from datetime import date
from decimal import Decimal
from importlib import import_module
from inspect import get_annotations, signature
from pathlib import Path
from pkgutil import resolve_name
from typing import get_type_hints

import orjson
import pytest

from db.core.connection import kept_json
from domain.billing.stored_inputs import (
    STORED_FIELDS,
    Claim,
    Inputs,
    Returns,
    WaitingCharge,
    read_inputs,
    stored_inputs,
)
from domain.collection.payment_methods import PaymentMethod
from domain.contracts.end_reasons import EndReason
from domain.metering.explanation import Explanation
from domain.metering.half_hours import HalfHours
from domain.metering.usage import UsageBasis
from domain.months import Month
from domain.periods import Period
from domain.rating import Line, LineKind, RatingInput
from domain.rating.rating_input import Change, Instalment, OwnPrices, PeriodFacts, Remark, Span, Step
from schema.root import schema
from services.core.commands import Command
from workers.steps import STEPS


@pytest.fixture(params=sorted(Path(__file__).parent.glob("names-*.json")), ids=lambda path: path.stem)
def kept(request):
    return orjson.loads(request.param.read_bytes())


def full_input():
    """Has every field that an invoice stores."""
    day, one = date(2024, 11, 20), Decimal(1)
    facts = PeriodFacts(
        (Span(day, day),),
        (Step(day, one),),
        OwnPrices("a/b", one, (one,), (one,)),
        (Remark((LineKind.BASIC,), "見本", "1", True),),
    )
    case = RatingInput(
        plan="a/b",
        capacity=one,
        period=Period(day, date(2024, 11, 21), Month.parse("2024-11")),
        kwh=one,
        supply_start=day,
        supply_end=day,
        period_number=2,
        power_factor=90,
        levy_reduction=one,
        changes=(Change(day, "a/c", one),),
        daily_kwh=(one,),
        instalments=(Instalment(Month.parse("2024-10"), one),),
        refund_unit=one,
        particulars=facts,
        half_hours=HalfHours.of([1] * 48),
        payment_method=PaymentMethod.CARD,
        bundles=("gas",),
        paper_bill=True,
    )
    line = Line(LineKind.ADJUSTMENT, "見本", Decimal(2), Decimal(3), Decimal(6), "1", False, "2 × 3")
    carried = (WaitingCharge(line, True, Returns(1, 2, 3)),)
    working, claims = Explanation("見本", "1", True), (Claim(None, 5),)
    return Inputs(case, UsageBasis.AGREED, carried, (day,), working, claims, EndReason.SWITCH)


def test_a_command_keeps_its_name_and_the_order_of_its_fields_which_idempotency_keys_rest_on(kept):
    assert schema  # loading it has declared every command
    commands = {one.name: one for one in gc.get_objects() if type(one) is Command}

    for name, released in kept["commands"].items():
        now = [field.name for field in fields(get_type_hints(commands[name].apply)["request"])]
        assert [field for field in now if field in released.split()] == released.split(), name


def test_every_step_that_a_queued_task_can_name_is_still_run(kept):
    assert set(kept["steps"].split()) <= STEPS.keys()


def test_what_was_importable_still_is(kept):
    for module, names in kept["importable"].items():
        assert [name for name in names.split() if not hasattr(import_module(module), name)] == [], module


def test_an_importable_class_keeps_its_members_and_a_function_its_parameters(kept):
    for path, released in kept["members"].items():
        found = resolve_name(path)
        missing = {name for name in released.split() if not hasattr(found, name)}
        assert missing <= {
            name for base in found.__mro__ for name in {*vars(base), *get_annotations(base)}
        }, path
    for path, released in kept["parameters"].items():
        assert set(released.split()) <= signature(resolve_name(path)).parameters.keys(), path


def test_an_invoices_inputs_are_written_and_read_as_they_were(kept):
    stored = orjson.loads(kept["invoice_inputs"])

    assert orjson.loads(kept_json(stored_inputs(full_input()))) == stored
    assert read_inputs(stored) == full_input()
    assert {field.name for field in fields(RatingInput)} == {*STORED_FIELDS, "period", "half_hours"}
