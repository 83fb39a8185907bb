from types import SimpleNamespace as Given

import pytest

from domain.billing.holds import RELEASABLE, check_holds
from domain.problems import Refusal


@pytest.mark.parametrize(
    ("total", "days", "cause"),
    [(90_000, 0, "unusual_bill"), (9_000, 2, "missing_half_hours"), (90_000, 2, "unusual_and_incomplete")],
)
def test_a_hold_names_every_doubt_that_releasing_it_would_waive(total, days, cause):
    bill = (
        Given(is_last=False),
        Given(total=total, spread=False),
        Given(incomplete_days=days, usage_withdrawn=False),
    )
    with pytest.raises(Refusal) as held:
        check_holds(Given(unusual_factor=3), *bill, [9_000, 9_500])

    assert held.value.problem.cause.key == cause
    assert cause in RELEASABLE
