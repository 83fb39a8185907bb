"""Plans side by side, for one period or for a contract."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from yakkan.cli.options import AsJson, Data
from yakkan.cli.output import counted, print_json, print_table, warn
from yakkan.cli.session import Session, in_session, just_looking

app = typer.Typer()

_NOTES = {
    "current": "present plan",
    "closed": "closed to applications",
    "needsQualification": "needs a qualification",
    "otherUse": "for another use",
    "withoutHalfHours": "usage spread evenly",
}
_OFFER = "plan { code name qualifications } closed needsQualification otherUse withoutHalfHours"
_LEFT_OUT = "{ plan { code } reason { code message } }"
_QUOTES = f"query($i: QuoteInput!) {{ comparePlans(input: $i) {{ {_OFFER} deferred quote {{ total }} }} }}"
_UNQUOTED = f"query($i: QuoteInput!) {{ plansLeftOut(input: $i) {_LEFT_OUT} }}"
_COSTS = f"""query($id: ID!) {{ compareContractPlans(contractId: $id) {{ billMonths switchOn
    plans {{ {_OFFER} current charges switchingCost total }} leftOut {_LEFT_OUT} }} }}"""


def compare_quotes(given: Mapping[str, object], data: Path | None, as_json: bool) -> None:
    async def run(session: Session) -> dict[str, Any]:
        plans = await session.query(_QUOTES, i=given)
        return {"plans": plans, "leftOut": await session.query(_UNQUOTED, i=given)}

    found = just_looking(data, run)
    if as_json:
        print_json(found)
    else:
        figures = [(one["quote"]["total"], one["deferred"]) for one in found["plans"]]
        _print(found, ("yen>", "left for later bills>"), figures)


@app.command()
def best_plan(
    contract: Annotated[str, typer.Argument(help="Its id or its supply point.")],
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Compare plans over a contract's last twelve periods, with the cost of leaving."""

    async def run(session: Session) -> dict[str, Any]:
        return dict(await session.query(_COSTS, id=await session.contract_id(contract)))

    found = in_session(data, run)
    if as_json:
        print_json(found)
    else:
        figures = [(one["charges"], one["switchingCost"], one["total"]) for one in found["plans"]]
        title = f"{counted(len(found['billMonths']), 'period')}, and a switch on {found['switchOn']}"
        _print(found, ("charges>", "switching>", "total>"), figures, title)


def _print(
    found: Mapping[str, Any],
    headings: Sequence[str],
    figures: Sequence[Sequence[str]],
    title: str | None = None,
) -> None:
    rows = []
    for one, own in zip(found["plans"], figures, strict=True):
        notes = ", ".join(words for flag, words in _NOTES.items() if one.get(flag))
        rows.append((one["plan"]["code"], one["plan"]["name"], *map(Decimal, own), notes))
    print_table(("plan", "name", *headings, "notes"), rows, title)
    for one in found["leftOut"]:
        warn(f"{one['plan']['code']} is left out: {one['reason']['message']}")
