"""The whole schema, and the one way to run a document on it."""

from collections.abc import Mapping
from typing import Any

import strawberry
from graphql import GraphQLError
from strawberry.schema.config import StrawberryConfig
from strawberry.schema.exceptions import CannotGetOperationTypeError, InvalidOperationTypeError
from strawberry.types.graphql import OperationType

from resolvers.core.context import Context
from schema import (
    access,
    accounting,
    agents,
    applications,
    arrears,
    commissions,
    documents,
    jobs,
    metering,
    moving_in,
    notices,
    receivables,
    reports,
    return_invoices,
    webhooks,
)
from schema.billing import invoices, one_off_charges, previews, slips
from schema.collection import batches, cards, transfers
from schema.contracts import checks, contracts, customers, facts, notes
from schema.kit import output
from schema.kit.descriptions_and_rights import finish
from schema.kit.executor import Executor
from schema.kit.operation_guard import OperationGuard, format_error
from schema.kit.scalars import SCALARS
from schema.self_service import everyday, joining, paying, sign_in
from schema.simulations import best_plan
from schema.tariffs import assumptions, indexes, plans, tariffs

MAX_ERRORS = 20


@output(None)
class Query(
    access.AccessQueries,
    access.StaffQueries,
    sign_in.SignInQueries,
    joining.JoiningQueries,
    paying.PayingQueries,
    everyday.EverydayQueries,
    webhooks.EventQueries,
    webhooks.WebhookQueries,
    jobs.JobQueries,
    indexes.IndexQueries,
    notices.NoticeQueries,
    jobs.ExceptionQueries,
    one_off_charges.ChargeQueries,
    accounting.MonthQueries,
    agents.AgentQueries,
    return_invoices.ReturnInvoiceQueries,
    reports.ReportQueries,
    arrears.ArrearsQueries,
    slips.SlipQueries,
    commissions.CommissionQueries,
    notes.NoteQueries,
    moving_in.MovingInQueries,
    documents.DocumentQueries,
    batches.CollectionQueries,
    cards.CardQueries,
    transfers.TransferQueries,
    metering.MeteringQueries,
    receivables.ReceivableQueries,
    invoices.InvoiceQueries,
    checks.CheckQueries,
    previews.PreviewQueries,
    applications.ApplicationQueries,
    contracts.ContractQueries,
    customers.CustomerQueries,
    tariffs.TariffQueries,
    assumptions.AssumptionQueries,
    best_plan.BestPlanQueries,
    plans.PlanQueries,
):
    """A refused query gets an error whose `extensions.code` is an ErrorCode. A record outside the caller's
    scope reads as null, like one that does not exist. Expect new values in the enums of results."""


@output(None)
class Mutation(
    access.AccessMutations,
    access.StaffMutations,
    sign_in.SignInMutations,
    joining.JoiningMutations,
    paying.PayingMutations,
    everyday.EverydayMutations,
    webhooks.WebhookMutations,
    jobs.JobMutations,
    indexes.IndexMutations,
    tariffs.TariffMutations,
    assumptions.AssumptionMutations,
    facts.FactMutations,
    notices.NoticeMutations,
    jobs.ExceptionMutations,
    one_off_charges.ChargeMutations,
    facts.ConcernMutations,
    accounting.MonthMutations,
    agents.AgentMutations,
    return_invoices.ReturnInvoiceMutations,
    reports.ReportMutations,
    arrears.ArrearsMutations,
    slips.SlipMutations,
    commissions.CommissionMutations,
    notes.NoteMutations,
    moving_in.MovingInMutations,
    documents.DeliveryMutations,
    batches.CollectionMutations,
    cards.CardMutations,
    transfers.TransferMutations,
    invoices.DocumentMutations,
    receivables.ReceivableMutations,
    invoices.InvoiceMutations,
    metering.MeteringMutations,
    applications.ApplicationMutations,
    contracts.ContractMutations,
    customers.CustomerMutations,
):
    """A refused mutation changes nothing, and says why in `errors`."""


class _Schema(strawberry.Schema):
    def process_errors(self, errors: list[GraphQLError], execution_context: object = None) -> None:
        """Logs nothing, because Strawberry would log the query's text, which can hold bank details."""


schema = _Schema(
    Query,
    Mutation,
    jobs.Subscription,
    extensions=[OperationGuard],
    execution_context_class=Executor,
    config=StrawberryConfig(scalar_map=SCALARS),
)
finish(schema._schema)


async def execute(
    context: Context,
    query: str,
    variables: Mapping[str, Any] | None = None,
    operation_name: str | None = None,
) -> dict[str, Any]:
    allowed = (OperationType.QUERY, OperationType.MUTATION)
    try:
        result = await schema.execute(
            query,
            dict(variables or {}),
            context,
            operation_name=operation_name,
            allowed_operation_types=allowed,
        )
    except (CannotGetOperationTypeError, InvalidOperationTypeError):
        reason = "Name one query or mutation of the document; a subscription needs a WebSocket."
        return {"data": None, "errors": [format_error(GraphQLError(reason), context)]}
    if not result.errors:
        return {"data": result.data}
    return {
        "data": result.data,
        "errors": [format_error(error, context) for error in result.errors[:MAX_ERRORS]],
    }
