"""The command that sets who issues a retailer's invoices."""

from db.billing import issuers
from db.notices import documents, notices
from domain.access.approvals import ApprovalMatter, account_at_stake
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.billing.issuers import BAD_DEBIT_DAY, Issuer, registration_number
from domain.ids import Id, Kind
from domain.texts import optional_text, shaped, text
from services.core.commands import command
from services.core.runtime import UnitOfWork


@api_input("SetIssuerInput")
class SetIssuer:
    """All of an issuer's details; what is left out is cleared, except `retailNumber` and `debitDay`."""

    retailer: str
    """The first part of its plans' codes."""
    name: str
    """The company's name."""
    registration_number: str
    """登録番号: T and 13 digits."""
    address: str | None = None
    """Printed on invoices and notices."""
    phone: str | None = None
    """The number for customers' questions."""
    payment_instructions: str | None = None
    """Where to send a transfer."""
    creditor: str | None = None
    """The company that the receivables are assigned to, where the terms allow that."""
    retail_number: str | None = None
    """小売電気事業者登録番号, such as A0123. An agent (取次) gives its principal's.
    An empty string clears it."""
    debit_day: int | None = None
    """The day of the month on which accounts are debited, for invoices to name. 0 clears it."""


@command(Right.ADMINISTER, "set_issuer", approval=ApprovalMatter.OWN_ACCOUNT)
async def set_issuer(work: UnitOfWork, request: SetIssuer) -> Id:
    """Sets a retailer's issuer from now on; issued invoices keep theirs."""
    work.catalog.tariff(request.retailer)
    old, number = (await issuers.current(work.conn)).get(request.retailer), request.retail_number
    if number is None and old:
        number = old.retail_number
    debit_day = old.debit_day if old and request.debit_day is None else request.debit_day
    if debit_day and not 1 <= debit_day <= 31:
        raise BAD_DEBIT_DAY(field="debit_day")
    issuer = Issuer(
        id=0,
        retailer=request.retailer,
        name=text(request.name, "name"),
        registration_number=registration_number(request.registration_number),
        address=optional_text(request.address, "address"),
        phone=optional_text(request.phone, "phone", 30),
        payment_instructions=optional_text(request.payment_instructions, "payment_instructions"),
        creditor=optional_text(request.creditor, "creditor"),
        since=work.today,
        retail_number=shaped(number.upper() if number else None, "retail_number", r"A\d{4}", "A0123"),
        debit_day=debit_day or None,
    )
    others = "name registration_number retail_number address phone debit_day"
    work.stake = account_at_stake(request.retailer, old, issuer, "payment_instructions creditor", others)
    issuer = issuer._replace(id=await issuers.ISSUERS.insert_one(work.conn, issuer))
    await notices.give_issuer(work.conn, issuer.retailer, issuer.id)
    if issuer.retail_number:
        await documents.give_issuer(work.conn, issuer.retailer, issuer.id)
    work.audit(Kind.ISSUER.id(issuer.id), old and old._asdict(), issuer._asdict())
    return Kind.ISSUER.id(issuer.id)
