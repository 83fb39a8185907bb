"""A customer (需要家), and the details that invoices are addressed with."""

import re
from datetime import date
from typing import NamedTuple

from domain.billing.delivery import BillDelivery
from domain.contracts.addresses import Address, postal_code
from domain.texts import fold, optional_text, shaped, text

LONGEST_TERM = 24
ERASED_NAME = "（消去済み）"
_EMAIL = r"[\w.!#$%&'*+/=?^`{|}~-]{1,64}@[\w-]{1,63}(\.[\w-]{1,63}){1,8}"


def automatic_number(customer_id: int) -> str:
    """Returns the number of a customer who was given none. No number that a person gives starts with #."""
    return f"#{customer_id:08}"


def is_automatic(number: str) -> bool:
    return number.startswith("#")


def checked_email(typed: str) -> str:
    return shaped(typed, "email", _EMAIL, "mihon@example.com")


def checked_phone(typed: str) -> str:
    return shaped(typed, "phone", r"\+?[0-9][0-9() -]{7,19}", "011-000-0000")


def same_number(stored: str | None, typed: str | None) -> bool:
    """Compares customer numbers, whatever the width, case and hyphens, and with or without the #."""
    return bool(stored and typed and fold(stored).lstrip("#") == fold(typed).lstrip("#"))


def same_phone(stored: str | None, typed: str | None) -> bool:
    return bool(stored and typed and _dialled(stored) == _dialled(typed))


def phone_spellings(term: str) -> list[str]:
    """Returns a search term and, if it could start a phone number, the same with and without +81."""
    number = re.fullmatch(r"(?:\+810?|0)([0-9]+)", term)
    return [f"{start}{number[1]}" for start in ("0", "+81", "+810")] if number else [term]


def _dialled(phone: str) -> str:
    """Returns the digits that are dialled within Japan."""
    return re.sub(r"^\+810?", "0", re.sub(r"[^\d+]", "", fold(phone)))


class Details(NamedTuple):
    name: str
    kana: str | None = None
    address: str | None = None
    phone: str | None = None
    email: str | None = None
    postal_code: str | None = None

    def checked(self) -> "Details":
        return Details(
            name=text(self.name, "name"),
            kana=optional_text(self.kana, "kana"),
            address=optional_text(self.address, "address"),
            phone=checked_phone(self.phone) if self.phone else None,
            email=checked_email(self.email) if self.email else None,
            postal_code=postal_code(self.postal_code),
        )

    @property
    def mailing_address(self) -> Address:
        return Address(self.postal_code, self.address)

    def at(self, address: Address) -> "Details":
        return self._replace(postal_code=address.postal_code, address=address.text)

    @property
    def search_terms(self) -> set[str]:
        """The texts whose start a search matches: any part of the name, a kana word, the phone."""
        name, words = fold(self.name), (self.kana or "").split()
        terms = {name[start : start + LONGEST_TERM] for start in range(len(name))}
        for whole in (*("".join(words[start:]) for start in range(len(words))), self.phone or ""):
            terms.add(fold(whole)[:LONGEST_TERM])
        return terms - {""}


class DetailsVersion(NamedTuple):
    id: int
    customer_id: int
    name: str
    kana: str | None
    address: str | None
    phone: str | None
    email: str | None
    since: date
    erased_on: date | None
    postal_code: str | None = None


class Customer(NamedTuple):
    id: int
    number: str | None
    partner: str | None
    details_id: int
    name: str
    kana: str | None
    address: str | None
    phone: str | None
    email: str | None
    erased_on: date | None
    kept_until: date | None = None
    postal_code: str | None = None
    bill_delivery: BillDelivery = BillDelivery.STANDARD
    former_numbers: tuple[str, ...] = ()

    @property
    def details(self) -> Details:
        return Details(self.name, self.kana, self.address, self.phone, self.email, self.postal_code)
