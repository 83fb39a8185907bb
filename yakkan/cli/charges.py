"""Commands for one-off charges, and for concerns, which only flag or notify."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

import typer

from domain.billing.one_off_charges import OneOffKind
from domain.contracts.concerns import ConcernKind
from resolvers.core.pagination import nodes
from yakkan.cli.options import AsJson, ContractArgument, Data, DryRun, Reason, day_option, number_option
from yakkan.cli.output import out, print_result
from yakkan.cli.session import Session, in_session

app = typer.Typer()
charges = typer.Typer(help="Pass on construction, grid settlement and damage.", no_args_is_help=True)
concerns = typer.Typer(help="Record matters that only flag or notify.", no_args_is_help=True)
app.add_typer(charges, name="charge")
app.add_typer(concerns, name="concern")


_LINE = "line { label amount clause explanation }"
_PREVIEW = f"query($input: AddChargeInput!) {{ chargePreview(input: $input) {{ {_LINE} ownInvoice }} }}"


@charges.command()
def add(
    contract: ContractArgument,
    kind: Annotated[OneOffKind, typer.Argument(case_sensitive=False, help="What it is for.")],
    amount: Annotated[
        Decimal, number_option("What is claimed, with any tax; for a settlement, the final cost.")
    ],
    note: Annotated[str | None, typer.Option(help="Printed on the invoice.")] = None,
    own_invoice: Annotated[
        bool | None, typer.Option("--own-invoice/--next-bill", help="Default: as the terms say.")
    ] = None,
    due_on: Annotated[date | None, day_option("For an invoice of its own.")] = None,
    on: Annotated[date | None, day_option("The day of the ending, reduction or withdrawal.")] = None,
    settles: Annotated[str | None, typer.Option(help="The construction charge to settle.")] = None,
    replacement_work: Annotated[Decimal | None, number_option("Added to a book value.")] = None,
    unavoidable: Annotated[bool, typer.Option("--unavoidable", help="A disaster was the cause.")] = False,
    used_since: Annotated[date | None, day_option("Since when the equipment has been in use.")] = None,
    dry_run: DryRun = False,
    data: Data = None,
) -> None:
    """Charge or credit a cost, on the next bill or on an invoice of its own."""

    async def run(session: Session) -> Any:
        given = {
            "contractId": await session.contract_id(contract),
            "kind": kind.value,
            "amount": amount,
            "note": note,
            "ownInvoice": own_invoice,
            "dueOn": due_on,
            "on": on,
            "settlesId": settles,
            "replacementWork": replacement_work,
            "unavoidable": unavoidable or None,
            "equipmentUsedSince": used_since,
        }
        if dry_run:
            return await session.query(_PREVIEW, input=given)
        return await session.mutate("addCharge", f"charge {{ {_LINE} invoice {{ number }} }}", **given)

    made = in_session(data, run)
    line = made["line"]
    out.print(f"{line['label']} {Decimal(line['amount']):,} yen ({line['clause']}): {line['explanation']}")
    if dry_run:
        out.print(f"It would go on {'an invoice of its own' if made['ownInvoice'] else 'the next bill'}.")
    else:
        out.print(
            f"Invoiced as {made['invoice']['number']}." if made["invoice"] else "It waits for the next bill."
        )


@charges.command("list")
def list_charges(contract: ContractArgument, data: Data = None, as_json: AsJson = False) -> None:
    """Show a contract's newest 100 one-off charges."""
    found = _of_contract(
        data, contract, "oneOffCharges", f"id enteredOn {_LINE} invoice {{ number }} cancelledOn"
    )
    rows = (
        (c["id"], c["enteredOn"], c["line"]["label"], Decimal(c["line"]["amount"]), _standing(c))
        for c in found
    )
    print_result(found, as_json, ("charge", "entered", "for", "yen>", "invoice"), rows)


def _standing(charge: dict[str, Any]) -> str:
    if charge["cancelledOn"]:
        return f"cancelled {charge['cancelledOn']}"
    return str(charge["invoice"]["number"]) if charge["invoice"] else "none"


@charges.command()
def cancel(
    charge: Annotated[str, typer.Argument(help="Its id, such as one_1.")], reason: Reason, data: Data = None
) -> None:
    """Undo a charge that was entered by mistake."""
    in_session(data, lambda s: s.mutate("cancelCharge", "charge { id }", chargeId=charge, reason=reason))
    out.print(f"Cancelled {charge}.")


@concerns.command("add")
def add_concern(
    contract: ContractArgument,
    kind: Annotated[ConcernKind, typer.Argument(case_sensitive=False, help="What it is.")],
    detail: Annotated[str | None, typer.Option(help="Quoted in any notice.")] = None,
    on: Annotated[date | None, day_option("When it arose. Default: today.")] = None,
    qualification: Annotated[str | None, typer.Option(help="The one that lapsed.")] = None,
    new_start: Annotated[date | None, day_option("The day to which a delayed start moves.")] = None,
    data: Data = None,
) -> None:
    """Put a matter on record, with its flag and its notice."""

    async def run(session: Session) -> Any:
        given = {"detail": detail, "on": on, "qualification": qualification, "newStart": new_start}
        number = await session.contract_id(contract)
        return await session.mutate(
            "recordConcern", "concern { id clause }", contractId=number, kind=kind.value, **given
        )

    made = in_session(data, run)
    out.print(f"Recorded {made['id']} ({made['clause']}).")


@concerns.command("list")
def list_concerns(contract: ContractArgument, data: Data = None, as_json: AsJson = False) -> None:
    """Show a contract's newest 100 concerns."""
    found = _of_contract(data, contract, "concerns", "id kind on clause closedOn detail")
    rows = ([value or "" for value in concern.values()] for concern in found)
    print_result(found, as_json, ("concern", "kind", "since", "clause", "closed", "detail"), rows)


@concerns.command()
def close(
    concern: Annotated[str, typer.Argument(help="Its id, such as fct_1.")],
    reason: Reason,
    mistaken: Annotated[bool, typer.Option("--mistaken", help="It never held.")] = False,
    data: Data = None,
) -> None:
    """Close a matter and its flag."""
    given = {"concernId": concern, "reason": reason, "mistaken": mistaken}
    in_session(data, lambda session: session.mutate("closeConcern", "concern { id }", **given))
    out.print(f"Closed {concern}.")


def _of_contract(data: Data, contract: str, connection: str, fields: str) -> list[Any]:
    page = f"{connection}(first: 100, reverse: true) {{ edges {{ node {{ {fields} }} }} }}"

    async def run(session: Session) -> Any:
        document = f"query($id: ID!) {{ contract(id: $id) {{ {page} }} }}"
        return await session.query(document, id=await session.contract_id(contract))

    return nodes(in_session(data, run)[connection])
