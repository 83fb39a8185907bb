from datetime import date

import pytest

from domain.billing.due_dates import due_date
from domain.collection.payment_methods import PaymentMethod
from domain.tariffs.catalog import shipped

HALUENE, AIRWATER = "haluene/business-h-b", "airwater/example-b"


@pytest.mark.parametrize(
    ("plan", "method", "read", "issued", "due"),
    [
        pytest.param(AIRWATER, "CARD", "2024-12-09", "2024-12-10", "2025-01-09", id="30 days after issue"),
        pytest.param(AIRWATER, "CARD", "2024-11-29", "2024-12-01", "2025-01-06", id="new year"),
        pytest.param(AIRWATER, "CARD", "2024-12-09", "2024-12-12", "2025-01-14", id="weekend and holiday"),
        pytest.param(
            HALUENE, "DIRECT_DEBIT", "2025-03-10", "2025-03-12", "2025-05-07", id="substitute holiday"
        ),
        pytest.param(HALUENE, "CARD", "2024-01-10", "2024-01-12", "2024-02-29", id="leap day"),
        pytest.param(
            HALUENE, "BANK_TRANSFER", "2024-11-08", "2025-01-06", "2025-01-06", id="on the moved day"
        ),
        pytest.param(HALUENE, "BANK_TRANSFER", "2024-11-08", "2025-01-07", "2025-02-06", id="issued late"),
    ],
)
def test_an_invoice_is_due_on_the_first_bank_day_from_the_day_in_the_terms(plan, method, read, issued, due):
    rule = shipped().plan(plan).rules.due_date

    found = due_date(rule, date.fromisoformat(issued), PaymentMethod[method], date.fromisoformat(read))

    assert str(found) == due
