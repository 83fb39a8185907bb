"""Turns a meter period into its electricity charge, line by line."""

from domain.rating.charge import Charge, Deferred, Part
from domain.rating.lines import Line, LineKind, TaxClass
from domain.rating.rate import rate
from domain.rating.rating_input import Change, Instalment, RatingInput

Case = RatingInput
"""Its name in release 0.1.0."""

__all__ = [
    "Change",
    "Charge",
    "Deferred",
    "Instalment",
    "Line",
    "LineKind",
    "Part",
    "RatingInput",
    "TaxClass",
    "rate",
]
