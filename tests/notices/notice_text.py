"""What the tests of notices share."""

from tests.support.client import nodes

SENDER = "billing@example.com"
TODOCK = "todock/basic-b-standard"
FIELDS = "id kind kinds datedOn title body clause state sentOn"


async def notices(yakkan, contract=None, **wanted):
    """Oldest first."""
    page = f"notices(first: 100) {{ edges {{ node {{ {FIELDS} }} }} }}"
    if contract:
        found = nodes((await yakkan.contract(contract, page))["notices"])
    else:
        found = nodes(await yakkan.query(f"{{ {page} }}"))[::-1]
    return [notice for notice in found if wanted.items() <= notice.items()]


async def customer(yakkan, name="見本 太郎", **details):
    return await yakkan.mutate("createCustomer", "customer { id }", name=name, **details)


async def sign_up(yakkan, plan=TODOCK, name="見本 太郎", email=None, address="見本市見本町4-5", **more):
    """On the default plan, the contract gets a notice that it is made."""
    made = await customer(yakkan, name, email=email, address=address)
    return await yakkan.sign_up(plan, customerId=made["id"], qualifications=["coop-member"], **more)


async def flags(yakkan):
    rows = await yakkan.sql("SELECT cause FROM exceptions WHERE state = 'OPEN' ORDER BY id")
    return [row[0] for row in rows]
