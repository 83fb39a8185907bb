"""Commands that follow a month, close it and save its journal."""

from decimal import Decimal
from functools import partial
from typing import Annotated, Any

import typer

from domain.accounting.journal_names import JournalFormat
from domain.accounting.tax_categories import TaxCategory
from domain.months import Month
from domain.receivables.ledger import LedgerAccount
from resolvers import accounting
from resolvers.core.downloads import Fetch
from resolvers.core.pagination import nodes
from yakkan.cli.options import AsJson, ContractArgument, Data, DryRun, MonthArgument, Output, Reason, month_of
from yakkan.cli.output import finish, out, print_json, print_table, warn
from yakkan.cli.session import Session, in_session

_COUNTS = ("expected", "received", "missing", "waiting", "held", "excluded", "billed", "corrections")
_ROLL = ("opening", "billed", "collected", "adjusted", "closing")
_HELD = ("deposits", "suspense", "refundsDue")
_SALES = ("invoices", "kwh", "taxable", "tax", "untaxed", "levy", "subsidy")

app = typer.Typer()
group = typer.Typer(help="Follow a month, close it and save its journal.", no_args_is_help=True)
app.add_typer(group, name="month")


@group.command()
def status(month: MonthArgument, data: Data = None, as_json: AsJson = False) -> None:
    """Show how far a bill month has come, and which readings and index values it lacks."""
    contract = "id supplyPoint readingGroup customer { name }"
    fields = (
        f"{' '.join(_COUNTS)} missingIndexes {{ name scope month waiting }} "
        "readingDays { readingGroup day } "
        f"missingContracts(first: {100 if as_json else 20}) {{ edges {{ node {{ {contract} }} }} }}"
    )
    found = in_session(
        data,
        lambda s: s.query(
            f"query($m: Month!) {{ monthStatus(month: $m) {{ {fields} }} }}", m=month_of(month)
        ),
    )
    unread = found["missingContracts"] = nodes(found["missingContracts"])
    if as_json:
        print_json(found)
        return
    print_table([f"{name}>" for name in _COUNTS], [[found[name] for name in _COUNTS]])
    if unread:
        days = {one["readingGroup"]: one["day"] for one in found["readingDays"]}
        print_table(
            ("missing reading", "supply point", "customer", "group", "scheduled"),
            (
                (
                    c["id"],
                    c["supplyPoint"],
                    c["customer"]["name"],
                    c["readingGroup"],
                    days.get(c["readingGroup"]),
                )
                for c in unread
            ),
        )
        if found["missing"] > len(unread):
            out.print(f"… and {found['missing'] - len(unread):,} more.")
    if found["missingIndexes"]:
        rows = (
            (need["name"].lower(), need["scope"], need["month"], "waits for approval" * need["waiting"])
            for need in found["missingIndexes"]
        )
        print_table(("missing index", "scope", "month", ""), rows)


@group.command()
def exclude(
    month: MonthArgument,
    contract: ContractArgument,
    reason: Reason,
    data: Data = None,
) -> None:
    """Leave out of a bill month a reading that will not come."""
    bill_month = month_of(month)

    async def run(session: Session) -> None:
        contract_id = await session.contract_id(contract)
        await session.mutate("excludeReading", contractId=contract_id, billMonth=bill_month, reason=reason)

    in_session(data, run)
    out.print("Excluded. If the reading comes after all, it is billed.")


@group.command()
def close(month: MonthArgument, dry_run: DryRun = False, data: Data = None, as_json: AsJson = False) -> None:
    """Close a calendar month, and show its figures. With --dry-run, show them for any month."""
    closing = month_of(month)

    async def run(session: Session) -> Any:
        if not dry_run and (job := await session.run_job("closeMonth", "Closing", month=closing))["failed"]:
            finish(job, as_json)
        fields = (
            f"{' '.join(_ROLL + _HELD)} adjustments {{ movement amount }} sales "
            f"{{ retailer taxRate {' '.join(_SALES)} }}"
        )
        await _warn_if_open(session, closing)
        return await session.query(
            f"query($m: Month!) {{ monthFigures(month: $m) {{ {fields} }} }}", m=closing
        )

    found = in_session(data, run)
    if as_json:
        print_json(found)
        return
    headings = ("opening>", "+ billed>", "- collected>", "± adjusted>", "= closing>")
    print_table(headings, [[Decimal(found[name]) for name in _ROLL]], f"Receivables, {closing}")
    print_table(
        ("deposits held>", "in suspense>", "refunds due>"), [[Decimal(found[name]) for name in _HELD]]
    )
    if found["adjustments"]:
        print_table(
            ("adjustment", "yen>"),
            ((a["movement"].lower(), Decimal(a["amount"])) for a in found["adjustments"]),
        )
    rows = (
        (s["retailer"], f"{s['taxRate']}%", *(Decimal(s[name]) for name in _SALES)) for s in found["sales"]
    )
    print_table(("retailer", "rate>", *(f"{name}>" for name in _SALES)), rows)


@group.command()
def journal(
    month: MonthArgument,
    postings: Annotated[
        bool, typer.Option("--postings", help="Every posting, rather than each day's sums.")
    ] = False,
    output: Output = None,
    data: Data = None,
    system: Annotated[
        JournalFormat | None,
        typer.Option("--format", case_sensitive=False, help="For this system to import. freee takes yayoi."),
    ] = None,
) -> None:
    """Save a calendar month's journal as CSV."""
    if postings and system:
        raise typer.BadParameter("--format is for each day's sums, so leave out --postings")
    fetch: Fetch = accounting.postings if postings else partial(accounting.journal, format=system)
    wanted = month_of(month)

    async def run(session: Session) -> None:
        await _warn_if_open(session, wanted)
        out.print(f"Saved {await session.save(fetch, str(wanted), output)}.")

    in_session(data, run)


async def _warn_if_open(session: Session, month: Month) -> None:
    last = await session.query("{ closedThrough }")
    if last is None or Month.parse(last) < month:
        warn(f"{month} is not closed yet.")


@group.command()
def accounts(
    account: Annotated[
        LedgerAccount | None,
        typer.Argument(case_sensitive=False, help="The one to rename."),
    ] = None,
    title: Annotated[str | None, typer.Argument(help="Its name or code in your accounting system.")] = None,
    data: Data = None,
) -> None:
    """Show what the journal calls each account, or rename one."""
    if account and title is None:
        raise typer.BadParameter("give the account's new title too")

    async def run(session: Session) -> Any:
        if account:
            await session.mutate("nameAccount", account=account.name, title=title)
        return await session.query("{ accountNames { account title } }")

    print_table(("account", "title"), ((a["account"].lower(), a["title"]) for a in in_session(data, run)))


@group.command("sub-accounts")
def sub_accounts(
    account: Annotated[
        LedgerAccount | None, typer.Argument(case_sensitive=False, help="The one to set.")
    ] = None,
    name: Annotated[str | None, typer.Argument(help='Its sub-account, or "" for none.')] = None,
    category: Annotated[
        TaxCategory | None, typer.Option(case_sensitive=False, help="Only its postings of this category.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="With --category, an account of its own.")] = None,
    data: Data = None,
) -> None:
    """Show the sub-accounts in the journals for accounting systems, or set one."""
    if account and name is None and title is None:
        raise typer.BadParameter('give the sub-account too, or "" to remove it')

    async def run(session: Session) -> Any:
        if account:
            given = {"account": account.name, "category": category and category.name}
            await session.mutate("setJournalAccount", **given, title=title, subAccount=name)
        return await session.query("{ journalAccounts { account category title subAccount } }")

    rows = (
        (one["account"].lower(), (one["category"] or "all").lower(), one["title"], one["subAccount"])
        for one in in_session(data, run)
    )
    print_table(("account", "category", "title", "sub-account"), rows)


@group.command("tax-names")
def tax_names(
    system: Annotated[JournalFormat, typer.Argument(case_sensitive=False, help="The accounting system.")],
    category: Annotated[
        TaxCategory | None, typer.Argument(case_sensitive=False, help="The one to rename.")
    ] = None,
    title: Annotated[str | None, typer.Argument(help='Its name there, or "" for the usual one.')] = None,
    data: Data = None,
) -> None:
    """Show what an accounting system's journal calls each tax category, or rename one."""
    if category and title is None:
        raise typer.BadParameter("give the category's new title too")

    async def run(session: Session) -> Any:
        if category:
            await session.mutate("nameTaxCategory", format=system.name, category=category.name, title=title)
        return await session.query("{ taxCategoryNames { format category title } }")

    own = (one for one in in_session(data, run) if one["format"] == system)
    print_table(("category", "title"), ((one["category"].lower(), one["title"]) for one in own))
