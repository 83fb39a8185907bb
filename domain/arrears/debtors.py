"""A customer's arrears with one retailer, and what happens to them next."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

from domain.arrears.arrangements import GRACE, Arrangement, ArrangementKind, ArrangementState
from domain.arrears.ladder import Step, StepAction, StepTaken
from domain.billing.invoice import invoice_number
from domain.months import ONE_DAY

Key = tuple[int, str]
"""A customer's id and a retailer."""


class Overdue(NamedTuple):
    """An invoice that is unpaid after its due date."""

    customer_id: int
    retailer: str
    contract_id: int
    invoice_id: int
    prefix: str
    serial: int
    due_on: date
    unpaid: int
    chased_from: date
    """The day of the reminder that the terms call for."""
    collected_on: date | None
    """The day of the debit or card batch, or of the payment at a store, whose confirmation is awaited."""
    supplied: bool
    """Whether its contract has no ending yet."""
    place: int = 0

    @property
    def number(self) -> str:
        return invoice_number(self.prefix, self.serial)


class NextStep(NamedTuple):
    action: StepAction
    on: date
    days: int


@dataclass(frozen=True, slots=True)
class Debtor:
    customer_id: int
    retailer: str
    today: date
    debts: Sequence[Overdue]
    """Oldest first."""
    steps: Sequence[Step]
    taken: StepTaken | None
    """The latest step, which may belong to arrears that have been paid since."""
    arrangement: Arrangement | None
    """The active one."""
    arranged: int = 0
    """What is unpaid of the debts that it covers, and of any bill that is paid in part, due or not.

    A reissue gives a debt a later due date. Money for a later bill goes to the oldest debt, and so moves the
    rest of that debt to the later bill. Neither keeps the arrangement."""

    @property
    def total(self) -> int:
        return sum(debt.unpaid for debt in self.debts)

    @property
    def oldest_due_on(self) -> date:
        return self.debts[0].due_on

    @property
    def days(self) -> int:
        return (self.today - self.oldest_due_on).days

    @property
    def pending_amount(self) -> int:
        return sum(debt.unpaid for debt in self.debts if debt.collected_on)

    @property
    def pending_on(self) -> date | None:
        return min((debt.collected_on for debt in self.debts if debt.collected_on), default=None)

    @property
    def contract_ids(self) -> list[int]:
        return list(dict.fromkeys(debt.contract_id for debt in self.debts))

    @property
    def chased(self) -> list[Overdue]:
        """The debts that a letter names today."""
        return [d for d in self.debts if not d.collected_on and d.chased_from <= self.today]

    @property
    def last_step(self) -> StepTaken | None:
        """The latest step, as long as a debt that it chased is unpaid. Then the ladder starts afresh."""
        return self.taken if self.taken and self.debts and self.oldest_due_on < self.taken.taken_on else None

    @property
    def next_step(self) -> NextStep | None:
        """Steps keep their distance, so an old debt that is found late does not get them all at once."""
        debts, last = [debt for debt in self.debts if not debt.collected_on], self.last_step
        if self.arrangement or not debts:
            return None
        amount = sum(debt.unpaid for debt in self.chased or debts)
        for step in self.steps:
            needless = step.action is StepAction.WARNING and not any(debt.supplied for debt in debts)
            if needless or amount < step.from_amount or (last and step.days <= last.days):
                continue
            days = [self.today, debts[0].due_on + timedelta(step.days), min(d.chased_from for d in debts)]
            if last:
                days.append(last.taken_on + timedelta(step.days - last.days))
            return NextStep(step.action, max(days), step.days)
        return None

    def moves(self, since: date) -> Iterator[tuple["Debtor", Arrangement | StepTaken]]:
        """Yields each arrangement that ends and each step that is taken on the days from `since` to today,
        with the debtor as of that day."""
        now, day = self, since
        while day <= self.today and (now.arrangement or now.next_step):
            then = replace(now, today=day, debts=[debt for debt in self.debts if debt.due_on < day])
            if ended := then._ended():
                now, then = replace(now, arrangement=None), replace(then, arrangement=None)
                yield then, ended
            if (step := then.next_step) and step.on == day:
                amount = sum(debt.unpaid for debt in then.chased)
                taken = StepTaken(0, self.customer_id, self.retailer, day, step.days, step.action, amount)
                now = replace(now, taken=taken)
                yield then, taken
            day += ONE_DAY

    def _ended(self) -> Arrangement | None:
        if not self.arrangement:
            return None
        late = sum(d.unpaid for d in self.debts if not d.collected_on and d.due_on + GRACE < self.today)
        handed_over = self.arrangement.kind is ArrangementKind.COLLECTOR
        owed = self.total if handed_over else max(self.total, self.arranged)
        state = self.arrangement.outcome(self.today, owed, late)
        if state is ArrangementState.ACTIVE:
            return None
        return self.arrangement._replace(state=state, ended_on=self.today)
