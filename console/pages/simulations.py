"""Parallel runs against an old system's imported bills, what-ifs, and a contract's best plan."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from starlette.responses import Response

from console.kit import Action, Facts, Input, Refused, Visit, Words, fields, nodes, page
from console.kit.fields import Field
from console.kit.visit import NO_SUCH_PAGE, plan_names
from console.pages.contracts.forms import refused
from console.pages.tariffs.plans import LEFT_OUT, OFFER
from domain.months import Month
from domain.problems import Refusal
from domain.simulations.what_if import SupposedIndex
from domain.tariffs.indexes import IndexName


@page("/parallel-runs")
async def parallel_runs(visit: Visit) -> Response:
    found = await visit.query(
        """query($after: String) { parallelRuns(first: 30, after: $after) {
            edges { node { id status cancelledAt params startedBy createdAt
                parallelRun { agreed differing unrated } } }
            pageInfo { hasNextPage endCursor } } }""",
    )
    return visit.render("simulations/parallel_runs.html", **found)


@page("/parallel-runs/{id}")
async def parallel_run(visit: Visit) -> Response:
    chosen = visit.filters(
        (
            fields.text("plan", Words("Plan", "プラン"), required=False),
            fields.choice("cause", Words("Likely cause", "推定原因"), "LikelyCause", required=False),
        )
    ).values
    job = await visit.record(
        """query($id: ID!, $plan: String, $cause: LikelyCause, $after: String) { job(id: $id) {
            id status params startedBy createdAt parallelRun {
                agreed differing unrated legacyTotal total groups { plan cause bills over under }
                differences(plan: $plan, cause: $cause, first: 50, after: $after) {
                    pageInfo { hasNextPage endCursor }
                    edges { node { row plan billMonth legacyTotal total difference cause
                        amounts { kind legacy rated } contract { id customer { name } } } } } } } }""",
        **chosen,
    )
    if job["parallelRun"] is None:
        raise NO_SUCH_PAGE()
    if job["status"] != "SUCCEEDED":
        return visit.redirect(f"/jobs/{job['id']}", next="/parallel-runs")
    names = await plan_names(visit)
    return visit.render("simulations/parallel_run.html", job=job, chosen=chosen, plans=names)


_SUMS = "bills before after difference"
_CONTRACTS = f"""pageInfo {{ hasNextPage endCursor }}
    edges {{ node {{ plan {_SUMS} contract {{ id customer {{ name }} }} }} }}"""
_ONE_SPOT_PRICE = Words(
    "Give the spot price either a change in percent or a fixed price, not both.",
    "スポット価格は、増減率と固定価格のどちらか一方だけを入力してください。",
)
_CHANGES = {
    "CRUDE": Words("Crude oil", "原油価格"),
    "LNG": Words("LNG", "LNG価格"),
    "COAL": Words("Coal", "石炭価格"),
    "SPOT": Words("Spot price", "スポット価格"),
    "FUEL_UNIT": Words("Published fuel adjustments", "燃料費調整単価"),
    "FUEL_BLOCK": Words("Published fuel amounts of blocks and lamps", "定額部分の燃料費調整額"),
    "ADJUSTMENT": Words("Other published adjustments", "調整費の公表単価"),
}
_PRICES = Words("Change in fuel and spot prices", "燃料価格・スポット価格の増減")


@page("/what-if")
async def what_ifs(visit: Visit) -> Response:
    found = await visit.query(
        """query($after: String) { jobs(kind: WHAT_IF, first: 30, after: $after) {
            edges { node { id status cancelledAt params startedBy createdAt
                whatIf { revenue { bills difference } } } }
            pageInfo { hasNextPage endCursor } } }""",
    )
    return visit.render("simulations/what_ifs.html", **found)


@page("/what-if/{id}")
async def what_if(visit: Visit) -> Response:
    job = await visit.record(
        f"""query($id: ID!, $after: String, $falls: String) {{ job(id: $id) {{
            id status params failed startedBy createdAt
            whatIf {{ revenue {{ {_SUMS} }} months {{ month {_SUMS} }} plans {{ plan {_SUMS} }}
                unchanged withoutHalfHours spread {{ fromPercent toPercent contracts }}
                hardestHit(first: 20, after: $after) {{ {_CONTRACTS} }}
                largestFalls(first: 20, after: $falls) {{ {_CONTRACTS} }} }} }} }}""",
        falls=visit.param("falls"),
    )
    if job["whatIf"] is None:
        raise NO_SUCH_PAGE()
    if job["status"] != "SUCCEEDED":
        return visit.redirect(f"/jobs/{job['id']}", next="/what-if")
    return visit.render("simulations/what_if.html", job=job, plans=await plan_names(visit))


async def _drafts(visit: Visit) -> Facts:
    found = await visit.query(
        "{ tariffVersions(state: DRAFT, first: 100) { edges { node { id version tariff { name } } } } }"
    )
    month = Month.of(visit.today)
    drafts = [
        (one["id"], f"{one['tariff']['name']} {one['version']}") for one in nodes(found["tariffVersions"])
    ]
    return {"drafts": drafts, "initial": {"fromMonth": month.plus(-11), "toMonth": month}}


def _fields(facts: Facts) -> Sequence[Field]:
    return (
        fields.month("fromMonth", Words("First bill month", "請求月（から）")),
        fields.month("toMonth", Words("Last bill month", "請求月（まで）")),
        fields.choice("tariffId", Words("Draft tariff", "料金表の下書き"), facts["drafts"], required=False),
        *(
            fields.number(f"percent.{index}", words, required=False, unit="%", heading=None if n else _PRICES)
            for n, (index, words) in enumerate(_CHANGES.items())
        ),
        fields.number(
            "spot",
            Words("Or a fixed spot price", "またはスポット価格を固定"),
            required=False,
            unit=Words("yen/kWh", "円/kWh"),
        ),
    )


def _shape(visit: Visit, given: Input) -> Input:
    """Checks each price here, since the API's refusal would not say which of them is wrong."""
    changes = given.pop("percent", {}).items()
    typed = {f"percent.{index}": {"index": index, "percent": change} for index, change in changes}
    if "spot" in given:
        if "percent.SPOT" in typed:
            raise refused(visit, _ONE_SPOT_PRICE, "percent.SPOT", "spot")
        typed["spot"] = {"index": "SPOT", "value": given.pop("spot")}
    for name, one in typed.items():
        figures = {key: Decimal(str(one[key])) for key in ("percent", "value") if key in one}
        index = IndexName[one["index"]]
        try:
            SupposedIndex(index=index, percent=figures.get("percent"), value=figures.get("value")).check(())
        except Refusal as refusal:
            said = replace(refusal.problem, field=_CHANGES[one["index"]].of(visit.language))
            raise refused(visit, Words(said.message("en"), said.message("ja")), name) from None
    return given | {"indexes": list(typed.values())}


Action(
    path="/what-if/new",
    mutation="startWhatIf",
    title=Words("Start a what-if", "影響を試算"),
    about=Words(
        "Rates issued bills again under a draft tariff, other prices or both. It changes nothing.",
        "発行済みの請求を、料金表の下書きや別の価格で計算し直します。請求は変わりません。",
    ),
    done=Words("The what-if has started.", "試算を開始しました。"),
    back="/what-if",
    load=_drafts,
    fields=_fields,
    shape=_shape,
)


@page("/contracts/{id}/plans")
async def contract_plans(visit: Visit) -> Response:
    contract = await visit.record("query($id: ID!) { contract(id: $id) { id customer { name } } }")
    try:
        found = await visit.record(
            f"""query($id: ID!) {{ compareContractPlans(contractId: $id) {{ billMonths switchOn
                plans {{ {OFFER} current byPeriod charges switchingCost total
                    switchingLines {{ label amount }} }}
                leftOut {{ {LEFT_OUT} }} }} }}"""
        )
    except Refused as refusal:
        return visit.render("simulations/contract_plans.html", contract=contract, errors=refusal.errors)
    return visit.render("simulations/contract_plans.html", contract=contract, errors=(), found=found)
