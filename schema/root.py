"""The whole schema, and the one way to run a document on it."""

from collections.abc import Mapping
from typing import Any

import graphql
import strawberry
from graphql import ExecutionResult, GraphQLError, OperationType, get_operation_ast, located_error
from strawberry.execution import optimized_is_awaitable
from strawberry.schema.config import StrawberryConfig

from resolvers.core.context import Context
from schema import (
    access,
    accounting,
    agents,
    applications,
    approvals,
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
from schema.kit.operation_guard import OperationGuard, format_error, validation_errors, within_limits
from schema.kit.scalars import SCALARS
from schema.self_service import everyday, joining, paying, sign_in
from schema.simulations import best_plan
from schema.tariffs import assumptions, indexes, plans, tariffs

MAX_ERRORS = 20


@output(None)
class Query(
    access.AccessQueries,
    access.StaffQueries,
    approvals.ApprovalQueries,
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
    approvals.ApprovalMutations,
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
    """Runs a query or mutation. It calls graphql-core itself, which saves the cost of Strawberry's hooks."""
    try:
        result = await _run(context, query, dict(variables or {}), operation_name)
    except Exception as error:
        result = ExecutionResult(None, [located_error(error)])
    if not result.errors:
        return {"data": result.data}
    return {
        "data": result.data,
        "errors": [format_error(error, context) for error in result.errors[:MAX_ERRORS]],
    }


async def _run(context: Context, query: str, variables: dict[str, Any], name: str | None) -> ExecutionResult:
    document = await within_limits(schema._schema, context, query, variables)
    operation = get_operation_ast(document, name)
    if errors := validation_errors(schema._schema, query):
        return ExecutionResult(None, errors)
    if operation is None or operation.operation is OperationType.SUBSCRIPTION:
        raise GraphQLError("Name one query or mutation of the document; a subscription needs a WebSocket.")
    running = graphql.execute(
        schema._schema,
        document,
        context_value=context,
        variable_values=variables,
        operation_name=name,
        executor_class=Executor,
        is_awaitable=optimized_is_awaitable,  # type: ignore[arg-type]
    )
    return running if isinstance(running, ExecutionResult) else await running
