"""Lazy names for the types that lower modules refer to. Strawberry finds them once the schema is built."""

from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import strawberry

if TYPE_CHECKING:  # importing the real ones, even here, would close a circle
    Application: TypeAlias = Any
    Contract: TypeAlias = Any
    Customer: TypeAlias = Any
    CustomerDetails: TypeAlias = Any
    Invoice: TypeAlias = Any
    Payment: TypeAlias = Any
else:
    Application = Annotated["Application", strawberry.lazy("schema.applications")]
    Contract = Annotated["Contract", strawberry.lazy("schema.contracts.contracts")]
    Customer = Annotated["Customer", strawberry.lazy("schema.contracts.customers")]
    CustomerDetails = Annotated["CustomerDetails", strawberry.lazy("schema.contracts.customers")]
    Invoice = Annotated["Invoice", strawberry.lazy("schema.billing.invoices")]
    Payment = Annotated["Payment", strawberry.lazy("schema.receivables")]
