"""How a customer pays."""

from enum import StrEnum


class PaymentMethod(StrEnum):
    """How a contract's invoices are paid."""

    DIRECT_DEBIT = "DIRECT_DEBIT"
    CARD = "CARD"
    BANK_TRANSFER = "BANK_TRANSFER"
