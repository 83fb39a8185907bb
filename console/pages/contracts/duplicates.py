"""Warns that someone who is being entered may be a customer already."""

from collections.abc import Callable

from console.kit import Facts, Input, Visit, nodes
from domain.contracts.customers import same_phone
from domain.texts import fold

EFFECT = "contracts/effect_duplicates.html"
MOST_SHOWN = 10
_FOUND = """query($text: String) { customers(search: $text, first: 100) {
    edges { node { id number name kana phone email address } } } }"""
_SAME: dict[str, Callable[[str, str], bool]] = {
    "phone": same_phone,
    "email": lambda stored, typed: stored.lower() == typed.lower(),
    # The search has compared the characters, and knows which kanji are one.
    "name": lambda stored, typed: len(fold(stored)) == len(fold(typed)),
}


async def likely(visit: Visit, given: Input) -> Facts:
    """Returns the customers with the same phone, email or name, and what each shares; or else nothing."""
    alike: dict[str, Input] = {}
    for detail in (one for one in _SAME if given.get(one)):
        for customer in nodes((await visit.query(_FOUND, text=given[detail]))["customers"]):
            if customer[detail] and _SAME[detail](customer[detail], given[detail]):
                alike.setdefault(customer["id"], {**customer, "shared": []})["shared"].append(detail)
    closest = sorted(alike.values(), key=lambda customer: -len(customer["shared"]))
    return {"alike": closest[:MOST_SHOWN]} if alike else {}
