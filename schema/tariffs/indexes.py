"""Index values, and the refund units that follow from them."""

from datetime import datetime
from decimal import Decimal

from domain.access.rights import Right
from domain.ids import Kind
from domain.months import Month
from domain.tariffs.indexes import IndexName
from resolvers.tariffs import plans
from resolvers.tariffs.plans import IndexState
from schema.kit import Connection, Payload, field, mutation, output
from services.tariffs import indexes

STAFF = Right.READ_BACK_OFFICE


@output(STAFF, Kind.INDEX_VALUE)
class IndexValue:
    """One entry of an index for one month; a later one replaces it, and both are kept."""

    name: IndexName
    """Which index."""
    scope: str
    """An area, `retailer/area`, or empty for a national figure."""
    month: Month
    """For a fuel price, the last month of its three-month window."""
    value: Decimal
    """In the index's own unit. For SPOT_HALF_HOURS, the mean of the prices that it stands for."""
    days: int | None
    """For SPOT_HALF_HOURS, how many of the month's days it has prices for."""
    state: IndexState
    """Whether it is approved."""
    is_current: bool
    """Whether it is the one that bills use now."""
    is_overtaken: bool
    """Whether a later entry is approved in its place, so that no bill would use it."""
    entered_by: str
    """Who entered it."""
    entered_at: datetime
    """When."""
    decided_by: str | None
    """Who approved or rejected it, where that was needed."""


@output(STAFF)
class SpikeRefundUnit:
    """The spike refund that a month of high spot prices took from an area's reserve."""

    retailer: str
    """Whose reserve."""
    area: str
    """Which area's."""
    month: Month
    """The calendar month whose spot price was high."""
    balance: Decimal
    """The reserve when the unit was fixed, in yen."""
    sales: Decimal
    """That month's kWh, as known then."""
    unit: Decimal
    """In yen per kWh."""


@output(None)
class IndexQueries:
    index_values: Connection[IndexValue] = field(plans.index_values, STAFF)
    """Index values with their history, the latest month first."""
    spike_refund_units: list[SpikeRefundUnit] = field(plans.refund_units, STAFF)
    """The spike refunds that have been fixed."""


@output(None)
class IndexMutations:
    set_index: Payload = mutation(indexes.set_index)
    decide_index_values: Payload = mutation(indexes.decide_index_values)
    withdraw_index_values: Payload = mutation(indexes.withdraw_index_values)
