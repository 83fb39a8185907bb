"""The best plan for a contract. That for one period is beside the quote."""

from starlette.responses import Response

from console.kit import Refused, Visit, page
from console.pages.tariffs.plans import LEFT_OUT, OFFER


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
    except Refused as refused:
        return visit.render("simulations/contract_plans.html", contract=contract, errors=refused.errors)
    return visit.render("simulations/contract_plans.html", contract=contract, errors=(), found=found)
