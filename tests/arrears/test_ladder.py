from datetime import date, timedelta

import pytest

from domain.arrears.arrangements import Arrangement, ArrangementKind, ArrangementState, monthly, stored
from domain.arrears.debtors import Debtor, Overdue
from domain.arrears.ladder import DEFAULT_STEPS, Ladder, Step, StepAction, StepTaken
from domain.problems import Refusal

DUE = date(2025, 1, 31)


def day(days):
    return DUE + timedelta(days)


def debt(unpaid=9_000, due=0, collected_on=None, supplied=True):
    return Overdue(1, "r", 1, 1, "R", 1, day(due), unpaid, day(due + 1), collected_on, supplied)


def debtor(today, *debts, taken=None, arrangement=None):
    return Debtor(1, "r", day(today), debts, DEFAULT_STEPS, taken, arrangement)


def steps(one, since):
    return [
        ((then.today - DUE).days, move.action if type(move) is StepTaken else move.state)
        for then, move in one.moves(day(since))
    ]


def plan(owed, *instalments, until=None):
    parts = [{"due_on": str(day(due)), "amount": amount} for due, amount in instalments]
    kind, state = ArrangementKind.INSTALMENTS, ArrangementState.ACTIVE
    return Arrangement(1, 1, "r", kind, state, day(2), owed, parts, until, None, None)


REMINDED = StepTaken(1, 1, "r", day(1), 1, StepAction.REMINDER, 9_000)


def test_each_step_comes_on_its_day():
    assert steps(debtor(200, debt()), 1) == [(1, "REMINDER"), (15, "REMINDER"), (35, "CALL"), (50, "WARNING")]


def test_an_old_debt_starts_at_the_first_step_and_the_steps_keep_their_distance():
    assert steps(debtor(150, debt()), 123) == [(123, "REMINDER"), (137, "REMINDER")]


def test_a_small_debt_gets_no_call_and_an_ended_contract_no_warning():
    assert steps(debtor(200, debt(4_999)), 1)[2:] == [(50, "WARNING")]
    assert steps(debtor(200, debt(5_000, supplied=False)), 1)[2:] == [(35, "CALL")]


def test_what_a_debit_is_collecting_is_not_chased():
    assert debtor(20, debt(collected_on=day(19))).next_step is None
    [(_, taken)] = debtor(40, debt(collected_on=day(39)), debt(700, due=30)).moves(day(40))
    assert taken.amount == 700


def test_the_ladder_starts_afresh_only_when_all_that_it_chased_is_paid():
    assert debtor(10, debt(1), taken=REMINDED).next_step == ("REMINDER", day(15), 15)
    assert debtor(31, debt(due=30), taken=REMINDED).next_step == ("REMINDER", day(31), 1)


@pytest.mark.parametrize(
    ("debts", "arrangement", "moves"),
    [
        ([debt()], plan(9_000, (20, 3_000), (50, 6_000)), [(24, "BROKEN"), (24, "REMINDER")]),
        ([debt(6_001)], plan(9_000, (20, 3_000), (50, 6_000)), [(24, "BROKEN"), (24, "REMINDER")]),
        ([debt(6_000)], plan(9_000, (20, 3_000), (50, 6_000)), []),
        (
            [debt(6_000), debt(due=30)],
            plan(9_000, (20, 3_000), (50, 6_000)),
            [(34, "BROKEN"), (34, "REMINDER")],
        ),
        ([debt(6_000)], plan(9_000, (20, 3_000)), [(24, "KEPT"), (24, "REMINDER")]),
        ([debt()], plan(9_000, until=day(30)), [(31, "LAPSED"), (31, "REMINDER")]),
        ([debt()], plan(9_000), []),
        ([], plan(9_000), [(3, "KEPT")]),
    ],
)
def test_an_arrangement_pauses_the_ladder_until_it_is_broken_or_over(debts, arrangement, moves):
    assert steps(debtor(40, *debts, taken=REMINDED, arrangement=arrangement), 3) == moves


def test_monthly_instalments_keep_their_day_and_the_first_takes_the_odd_yen():
    assert monthly(10_001, 3, DUE) == [(DUE, 3_335), (date(2025, 2, 28), 3_333), (date(2025, 3, 31), 3_333)]


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: stored(monthly(99, 2, DUE), 100, DUE, whole=True), "instalments_wrong_sum"),
        (lambda: stored(monthly(101, 1, DUE), 100, DUE, whole=False), "instalments_wrong_sum"),
        (lambda: stored(monthly(100, 2, DUE), 100, day(1), whole=True), "day_not_ahead"),
        (lambda: stored(monthly(50, 1, DUE) * 2, 100, DUE, whole=True), "day_not_ahead"),
        (lambda: Ladder.of(None, [Step(5, StepAction.CALL)] * 2), "steps_out_of_order"),
    ],
)
def test_instalments_and_steps_that_make_no_sense_are_refused(attempt, cause):
    with pytest.raises(Refusal) as refused:
        attempt()
    assert refused.value.problem.cause.key == cause
