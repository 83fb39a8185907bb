"""Bills that the contract tests share, worked out by hand on the steady index values.

haluene/business-h-b, 30 A, 300 kWh: 874.80 + 6,147.00 + 888.00 fuel + 1,047 levy = 8,956 yen. Its interest
base is 8,956 - (814 - 95) - 1,047 = 7,190. With 200 kWh it is 6,042, and with 400 kWh 12,113.

airwater/example-b, 30 A, 230 kWh: 1,207.80 + 8,822.40 - 1,340.90 adjustments + 802 levy = 9,491 yen.
"""

from importlib.resources import files

import pytest

from db.tariffs import tariffs
from domain.tariffs.parser import parse_tariff
from domain.tariffs.publication import TariffState
from tests.support.client import LINES, Refused, nodes

HALUENE = "haluene/business-h-b"
DECEMBER = ("2024-11-08", "2024-12-08")
JANUARY = ("2024-12-08", "2025-01-08")
FEBRUARY = ("2025-01-08", "2025-02-08")


async def haluene_customer(yakkan, **more):
    """Taken over from another system, so that no bill has the initial fee."""
    return await yakkan.sign_up(HALUENE, "30", "2024-01-08", billFrom="2024-11-08", **more)


async def as_its_customer(yakkan, contract):
    customer = (await yakkan.contract(contract, "customer { id }"))["customer"]["id"]
    return await yakkan.acting_as("CUSTOMER", customerId=customer)


async def refusal(attempt):
    with pytest.raises(Refused) as caught:
        await attempt
    return caught.value


async def listed(yakkan, contract, connection, fields):
    found = await yakkan.contract(contract, f"{connection}(first: 100) {{ edges {{ node {{ {fields} }} }} }}")
    return [tuple(node.values()) for node in nodes(found[connection])]


async def days_of(yakkan, contract, event):
    return [day for kind, day in await listed(yakkan, contract, "timeline", "type day") if kind == event]


async def waiting(yakkan, contract):
    found = await yakkan.contract(contract, "waitingCharges { line { kind amount } }")
    return [(charge["line"]["kind"], int(charge["line"]["amount"])) for charge in found["waitingCharges"]]


async def set_index(yakkan, index, month, value, scope=None):
    await yakkan.mutate("setIndex", index=index, scope=scope, fromMonth=month, toMonth=month, value=value)


async def add_tariff(yakkan, retailer, replacements, state=TariffState.PUBLISHED):
    """A version that is the shipped file with some of its text replaced."""
    source = (files("domain.tariffs") / f"data/{retailer}.toml").read_text("utf-8")
    for old, new in replacements.items():
        source = source.replace(old, new)
    async with yakkan.runtime.database.transaction() as conn:
        await tariffs.keep(conn, tariff := parse_tariff(source), shipped=False)
        kept = await tariffs.by_digest(conn, tariff.digest)
        await tariffs.set_state(conn, kept.id, state, tariff.heading.in_force.start)
    return f"trf_{kept.id}"


async def preview(yakkan, what, per_day=None, **given):
    kind = {"termination": "TerminateContractInput", "change": "ChangeContractInput"}[what]
    wanted = f"effectiveOn total nextFreeDay {LINES} bill {{ total {LINES} }}"
    document = f"query($i: {kind}!, $k: Decimal) {{ {what}Preview(input: $i, kwhPerDay: $k) {{ {wanted} }} }}"
    return await yakkan.query(document, i=given, k=per_day)
