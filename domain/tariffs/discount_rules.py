"""The rule for a discount."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from domain.collection.payment_methods import PaymentMethod
from domain.money import Rounding
from domain.tariffs.file_problems import Misfit
from domain.tariffs.rule import Positive, Price, Rule, Share, Slug, Text

Discounted = Literal["basic", "energy", "market", "fuel"]


class Discount(Rule):
    """割引, on the bills that meet all of its conditions."""

    label: Text
    """The line's name."""
    amount: Price | None = None
    """A fixed sum off each bill."""
    prorated: bool = False
    """Whether that sum shrinks with the basic charge in a prorated period."""
    share: Share | None = None
    """Or a share of some lines: 0.05 is 5% off."""
    of: Annotated[tuple[Discounted, ...], Field(min_length=1, max_length=4)] | None = None
    """Those lines; left out, `basic` (with any minimum charge) and `energy`."""
    at_most: Price | None = None
    """The most that the share takes off a bill."""
    rounding: Rounding | None = None
    """Left out: as other lines are rounded."""
    payment_methods: tuple[PaymentMethod, ...] = ()
    """Only for a contract that pays in one of these ways."""
    bundle: Slug | None = None
    """Only while the contract has a BUNDLE fact of this name, such as "gas"."""
    first_months: Positive | None = None
    """Only on the bills of this many first meter periods."""

    @model_validator(mode="after")
    def _fixed_or_a_share(self) -> Self:
        if (self.amount is None) == (self.share is None):
            raise Misfit("give either amount or share", "amount か share のどちらか一方を指定してください")
        if self.prorated if self.amount is None else (self.of or self.at_most is not None):
            raise Misfit(
                "prorated goes with amount; of and at_most go with share",
                "prorated は amount と、of と at_most は share と一緒に指定してください",
            )
        return self
