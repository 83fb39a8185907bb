"""Why a contract ends."""

from enum import StrEnum


class EndReason(StrEnum):
    """REBUILD is rebuilding with a new contract afterwards; NOT_AT_FAULT covers disasters.
    NON_PAYMENT, BREACH, UNSUITABLE_CAPACITY and ABANDONED are the retailer's own decisions.
    NOT_RENEWED ends it with its term.
    OTHER_TERMS is a move to a plan of the same retailer that is outside the contract's terms."""

    CUSTOMER_REQUEST = "CUSTOMER_REQUEST"
    SWITCH = "SWITCH"
    REBUILD = "REBUILD"
    NOT_AT_FAULT = "NOT_AT_FAULT"
    NON_PAYMENT = "NON_PAYMENT"
    BREACH = "BREACH"
    UNSUITABLE_CAPACITY = "UNSUITABLE_CAPACITY"
    ABANDONED = "ABANDONED"
    NOT_RENEWED = "NOT_RENEWED"
    OTHER_TERMS = "OTHER_TERMS"
