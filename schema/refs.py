"""Names for the types that refer to one another in a circle."""

from typing import TYPE_CHECKING, Annotated

import strawberry

if TYPE_CHECKING:
    from schema.billing import invoices
    from schema.contracts import contracts
    from schema.jobs import jobs

    Contract = contracts.Contract
    Invoice = invoices.Invoice
    Job = jobs.Job
else:
    Contract = Annotated["Contract", strawberry.lazy("schema.contracts.contracts")]
    Invoice = Annotated["Invoice", strawberry.lazy("schema.billing.invoices")]
    Job = Annotated["Job", strawberry.lazy("schema.jobs.jobs")]
