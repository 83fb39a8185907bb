"""Follows the front-end developer's guide, with its documents as they are printed."""

import re

from tests.support.client import new_supply_point, nodes
from tests.support.households import HANAKO, new_customer
from tests.support.journeys import HALUENE, haluene_customer
from tests.support.manual import ROOT

GUIDE = (ROOT / "docs/reference/household-api.md").read_text("utf-8")


async def test_the_guide_leads_through_signing_in_joining_and_registering(post):
    printed = {name: text for text, name in re.findall(r"```gql\n(\w+ (\w+).*?)```", GUIDE, re.S)}
    yakkan, guest, point = post.yakkan, post.guest, new_supply_point(HALUENE)
    customer = await new_customer(yakkan, number="C-1", phone="011-000-0001")
    await haluene_customer(yakkan, customerId=customer, supplyPoint=point)

    offered = (await guest.query(printed.pop("Compare")))["plans"]
    (terms,) = {one["plan"]["tariff"]["digest"] for one in offered if "airwater" in one["plan"]["code"]}
    await guest.query(printed.pop("Ask"), email=HANAKO)
    entered = await guest.query(printed.pop("Enter"), email=HANAKO, code=await post.code(HANAKO))
    hanako = post.holding(entered["secret"])
    await hanako.query(printed.pop("Apply"), terms=terms)
    assert [one["state"] for one in nodes(await hanako.query(printed.pop("Follow")))] == ["SUBMITTED"]
    await hanako.query(printed.pop("Register"), number="C-1", point=point, phone="0110000001")

    assert (
        await (await yakkan.acting_as("FRONT_END")).query(printed.pop("Identify"), email=HANAKO) == customer
    )
    assert printed == {}
