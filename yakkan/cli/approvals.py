"""Commands for the requests that wait for a second person, and for the rule that holds them."""

import sys
from dataclasses import replace
from decimal import Decimal
from typing import Annotated, Any

import typer

from domain.access.approvals import ApprovalState
from resolvers import access
from yakkan.cli.options import AsJson, Data, Reason
from yakkan.cli.output import LANGUAGE, Exit, finish, out, print_result, warn
from yakkan.cli.session import Session, in_session

app = typer.Typer()
approval = typer.Typer(help="Requests that wait for a second person.", no_args_is_help=True)
app.add_typer(approval, name="approval")

RequestId = Annotated[str, typer.Argument(metavar="REQUEST", help="Its id, such as apr_1.")]
Limit = Annotated[str | None, typer.Option(metavar="YEN|off", help="The most for one person alone.")]

_REQUEST = """id action amount askedBy decidedBy reason contractCount contract { id } transferIds
    particulars { name value before changed }"""
_RULE = "{ policy { approveForgivingAbove approveRefundsAbove approveOwnAccounts } }"


@approval.command()
def rule(
    forgiving_above: Limit = None,
    refunds_above: Limit = None,
    own_accounts: Annotated[
        bool | None, typer.Option(help="Whether a change to where a retailer is paid waits.")
    ] = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Show what needs approval, after changing what is given. Loosening the rule waits for an admin."""
    given = {
        "approveForgivingAbove": forgiving_above,
        "approveRefundsAbove": refunds_above,
        "approveOwnAccounts": own_accounts,
    }
    changed = {name: None if value == "off" else value for name, value in given.items() if value is not None}

    async def run(session: Session) -> Any:
        if changed:
            await session.mutate("setApprovalRule", **await session.query(_RULE) | changed)
        return await session.query(_RULE)

    found = in_session(data, run)
    rows = ((name, "on" if value is True else value or "off") for name, value in found.items())
    print_result(found, as_json, ("setting", ""), rows)


@approval.command("list")
def list_requests(
    state: Annotated[
        ApprovalState, typer.Option(case_sensitive=False, help="Which.")
    ] = ApprovalState.WAITING,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Show the requests that wait, with what each asks."""
    document = f"""query($after: String) {{ approvalRequests(state: {state}, first: 50, after: $after) {{
        edges {{ node {{ {_REQUEST} }} }} pageInfo {{ hasNextPage endCursor }} }} }}"""
    found = in_session(data, lambda session: session.all_nodes(document))
    rows = (
        (one["id"], one["action"], one["amount"] and Decimal(one["amount"]), _details(one), one["askedBy"])
        for one in found
    )
    print_result(found, as_json, ("request", "action", "yen>", "details", "asked by"), rows)


def _details(request: dict[str, Any]) -> str:
    count = request["contractCount"]
    whose = request["contract"]["id"] if count == 1 else count and f"{count:,} contracts"
    values = (
        f"{one['name']}: " + f"{one['before'] or 'none'} → " * one["changed"] + (one["value"] or "none")
        for one in request["particulars"]
    )
    return "\n".join(filter(None, (whose, *request["transferIds"], *values, request["reason"])))


@approval.command()
def approve(
    request: RequestId,
    login: Annotated[str, typer.Option(help="Your staff account, since the approver must be known.")],
    data: Data = None,
) -> None:
    """Approve a request and carry it out. It asks for your password and any second factor's code."""

    async def run(session: Session) -> dict[str, Any] | None:
        own = await _signed_in(session, login)
        done = await own.mutate("approveRequest", "approvalRequest { result }", approvalRequestId=request)
        starts_job = (done["result"] or "").startswith("job_")
        return await session.follow(done["result"], "Carrying it out") if starts_job else None

    job = in_session(data, run)
    out.print(f"Approved {request}.")
    if job:
        finish(job, as_json=False)


async def _signed_in(session: Session, login: str) -> Session:
    runtime = session.runtime
    entered = await access.sign_in(runtime, login, _secret("Password"), "127.0.0.1", [])
    if entered.awaits_code:
        entered = await access.give_code(runtime, entered.secret, _secret("Code"))
    admitted = await access.admit(runtime, entered.secret, LANGUAGE, "")
    await access.sign_out(runtime, entered.secret)
    if not admitted or admitted.lacks_second_factor:
        warn("Set up a second factor in the console first.")
        raise typer.Exit(Exit.FAILED)
    return replace(session, signed_in=admitted.context.caller)


def _secret(name: str) -> str:
    if sys.stdin.isatty():
        return str(typer.prompt(name, hide_input=True))
    return sys.stdin.readline().rstrip("\r\n")


@approval.command()
def reject(request: RequestId, reason: Reason, data: Data = None) -> None:
    """Turn a request down."""
    in_session(data, lambda s: s.mutate("rejectRequest", approvalRequestId=request, reason=reason))
    out.print(f"Rejected {request}.")


@approval.command()
def withdraw(request: RequestId, data: Data = None) -> None:
    """Take back a request that you made on the command line."""
    in_session(data, lambda session: session.mutate("withdrawRequest", approvalRequestId=request))
    out.print(f"Withdrew {request}.")
