"""The commands that set the codes and the account at the head of a retailer's bank files."""

from db.collection import remitters
from domain.access.approvals import ApprovalMatter, account_at_stake
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.collection.payment_details import BankAccount
from domain.collection.remitters import NAME_THE_BANK, NO_BANK_REMITTER, NO_REMITTER, Remitter
from domain.ids import Id, Kind
from domain.texts import shaped
from formats.banks import check_account
from formats.zengin.names import bank_name
from services.core.commands import command
from services.core.runtime import UnitOfWork

_ACCOUNT = """consignor_name bank_code branch_code account_type account_number yucho_symbol consignor_code
    transfer_code own_bank_only"""


@api_input("SetRemitterInput")
class SetRemitter:
    """What a retailer's bank has given it for direct debits and transfers."""

    retailer: str
    """The first part of its plans' codes."""
    consignor_code: str
    """委託者コード for direct debits: up to ten digits."""
    transfer_code: str | None = None
    """The code for transfers out (総合振込). Left out: the same."""
    bank_account: BankAccount
    """Where debits are paid in and refunds are paid from. Its holder is the consignor's name (委託者名)."""
    own_bank_only: bool | None = None
    """True for a bank that debits only its own accounts. A retailer can have one such remitter for each bank,
    beside one for all the rest."""


@command(Right.ADMINISTER, "set_remitter", approval=ApprovalMatter.OWN_ACCOUNT)
async def set_remitter(work: UnitOfWork, request: SetRemitter) -> Id:
    """Sets what heads a retailer's bank files from now on; batches already made keep theirs."""
    work.catalog.tariff(request.retailer)
    account = request.bank_account.checked()
    old = (await remitters.by_bank(work.conn, request.retailer)).get(
        account.bank_code if request.own_bank_only else None
    )
    account = account.knowing(old.bank_account if old else None)
    check_account(account)
    shaped(str(account.account_type), "account_type", "[129]", "1, 2, 9")
    remitter = Remitter(
        id=0,
        retailer=request.retailer,
        consignor_code=_code(request.consignor_code, "consignor_code"),
        transfer_code=_code(request.transfer_code or request.consignor_code, "transfer_code"),
        consignor_name=bank_name(account.account_holder),
        bank_code=account.bank_code,
        branch_code=account.branch_code,
        account_type=account.account_type,
        account_number=account.account_number,
        since=work.today,
        yucho_symbol=account.yucho_symbol,
        own_bank_only=bool(request.own_bank_only),
    )
    work.stake = account_at_stake(request.retailer, old, remitter, _ACCOUNT)
    made = Kind.REMITTER.id(await remitters.REMITTERS.insert_one(work.conn, remitter))
    work.audit(made, old and _for_the_trail(old), _for_the_trail(remitter))
    return made


def _for_the_trail(remitter: Remitter) -> dict[str, object]:
    """Viewers read the trail, so it has only the digits of the account number that they may see."""
    names = ("retailer", "consignor_code", "transfer_code", "consignor_name", "own_bank_only")
    account = {name: getattr(remitter, name) for name in ("bank_code", "branch_code", "account_type")}
    account["account_number"] = f"****{remitter.account_number[-3:]}"
    return {"bank_account": account} | {name: getattr(remitter, name) for name in names}


@api_input("RemoveRemitterInput")
class RemoveRemitter:
    """A remitter that is no longer used."""

    retailer: str
    """The first part of its plans' codes."""
    bank_code: str | None = None
    """The bank that it is limited to. Left out: the remitter for all banks."""


@command(Right.ADMINISTER, "remove_remitter", approval=ApprovalMatter.OWN_ACCOUNT)
async def remove_remitter(work: UnitOfWork, request: RemoveRemitter) -> Id:
    """Stops using a remitter; batches already made keep it."""
    work.catalog.tariff(request.retailer)
    old = await debit_remitter(work, request.retailer, bank_code(request.bank_code))
    work.stake = account_at_stake(request.retailer, old, None, _ACCOUNT)
    removed = old._replace(removed=True, since=work.today)
    made = Kind.REMITTER.id(await remitters.REMITTERS.insert_one(work.conn, removed))
    work.audit(made, _for_the_trail(old), {})
    return made


def bank_code(given: str | None) -> str | None:
    return shaped(given or None, "bank_code", r"\d{4}", "0001")


async def debit_remitter(work: UnitOfWork, retailer: str, bank: str | None) -> Remitter:
    found = await remitters.by_bank(work.conn, retailer)
    if bank in found:
        return found[bank]
    if bank:
        raise NO_BANK_REMITTER(field="bank_code", retailer=retailer, bank=bank)
    if found:
        raise NAME_THE_BANK(field="bank_code", banks=", ".join(sorted(filter(None, found))))
    raise NO_REMITTER(field="retailer", retailer=retailer)


async def remitter_of(work: UnitOfWork, retailer: str) -> Remitter:
    """Returns the remitter for refunds: that for all banks, or else that with the lowest bank code."""
    found = await remitters.by_bank(work.conn, retailer)
    if not found:
        raise NO_REMITTER(field="retailer", retailer=retailer)
    return found[min(found, key=lambda bank: bank or "")]


def _code(value: str, field: str) -> str:
    return shaped(value, field, r"\d{1,10}", "1234567890").zfill(10)
