import asyncpg
import pytest

from domain.access.rights import Caller, Role
from services.access.staff import ChangePassword, change_password
from tests.support.bank import ACCOUNT
from tests.support.client import nodes
from tests.support.journeys import haluene_customer, refusal

ENTRY = "at actor action subject before after changes { edges { node { record before after } } }"


async def trail(yakkan, **wanted):
    document = f"query($f: AuditFilter) {{ audit(filter: $f) {{ edges {{ node {{ {ENTRY} }} }} }} }}"
    return nodes(await yakkan.query(document, f=wanted))


async def test_an_entry_says_who_changed_what_from_which_value_and_cannot_be_edited(yakkan):
    contract = await haluene_customer(yakkan)
    operator = await yakkan.acting_as("OPERATOR")
    await refusal(operator.pay(contract, -1))
    await operator.mutate("terminateContract", contractId=contract, on="2025-02-08", reason="SWITCH")

    (entry,) = await trail(yakkan, actor="tok_1")  # the refused payment left none

    assert (entry["actor"], entry["action"], entry["subject"]) == (
        "tok_1 (見本)",
        "terminate_contract",
        contract,
    )
    change = next(one for one in nodes(entry["changes"]) if one["record"] == contract)
    assert (change["before"]["supply_end"], change["after"]["supply_end"]) == (None, "2025-02-08")
    actions = [one["action"] for one in await trail(yakkan, contractId=contract)]
    assert actions == ["terminate_contract", "create_contract"]
    for title in ("売掛金A", "売掛金B"):
        await yakkan.mutate("nameAccount", account="RECEIVABLE", title=title)
    (renamed,) = nodes((await trail(yakkan, action="name_account"))[0]["changes"])
    assert (renamed["before"]["name"], renamed["after"]["name"]) == ("売掛金A", "売掛金B")
    for statement in (
        "UPDATE audit SET actor = 'someone else'",
        "UPDATE audit SET after = '{}', remarks = '\"（消去済み）\"'",
        'UPDATE audit SET remarks = \'{"note": "rewritten"}\'',
        "UPDATE audit_changes SET before = NULL",
        *(f"{verb} {table}" for verb in ("DELETE FROM", "TRUNCATE") for table in ("audit", "audit_changes")),
    ):
        with pytest.raises(asyncpg.RestrictViolationError):
            await yakkan.sql(statement)


async def test_the_trail_holds_no_personal_detail_account_or_password(start):
    yakkan = await start(market=False, worker=False)
    customer = await yakkan.mutate("createCustomer", "customer { id }", name="見本 花子", phone="0300001111")
    contract = await haluene_customer(yakkan, customerId=customer["id"])
    await yakkan.mutate("updateCustomer", customerId=customer["id"], email="hanako@example.com")
    await yakkan.mutate("setPaymentDetails", contractId=contract, bankAccount=ACCOUNT, cardToken="tok_mihon")
    first, second = "first sample words", "second sample words"
    await yakkan.mutate("createStaff", key="k", login="mihon", name="見本", role="VIEWER", password=first)
    request = ChangePassword(current_password=first, password=second)
    await change_password(yakkan.runtime, Caller("stf_1", "見本", Role.VIEWER), request)
    await yakkan.mutate("createWebhook", url="http://127.0.0.1/receivers-key")

    whole = str(await trail(yakkan))

    private = ("花子", "0300001111", "hanako", "1234567", "しょうこ", "tok_mihon", first, second)
    assert [value for value in (*private, "receivers-key") if value in whole] == []
    (update,) = await trail(yakkan, action="update_customer")
    assert (update["before"], update["after"]["details"]) == ({"details": "det_1"}, "det_2")


RECORDED_TEXT = """SELECT relname, string_agg(attname, ' ' ORDER BY attname) FROM pg_trigger t
    JOIN pg_class c ON c.oid = tgrelid JOIN pg_attribute ON attrelid = c.oid AND attnum > 0
    WHERE tgname = 'audit_changed' AND atttypid = ANY('{text,text[],json,jsonb,bytea}'::regtype[])
        AND NOT attname = ANY(split_part(encode(tgargs, 'escape'), '\\000', 3)::name[]) GROUP BY 1"""


async def test_no_column_of_text_enters_the_trail_unless_it_is_known_to_hold_nothing_personal(yakkan):
    """The trail cannot be erased. Leave a new column out in its trigger, or add it here if it is harmless."""
    assert dict(map(tuple, await yakkan.sql(RECORDED_TEXT))) == {
        "account_names": "account name",
        "announcements": "detail plans",
        "batch_items": "result state",
        "card_returns": "kind state",
        "batches": "bank_code method retailer state",
        "arrangements": "kind retailer state stored_instalments",
        "slip_agents": "company_code maker_code retailer",
        "collection_agents": "name retailer routes",
        "return_invoices": "prefix",
        "ladders": "retailer stored_steps",
        "charge_types": "clause code label retailer tax_class",
        "contract_changes": "plan",
        "contract_documents": "delivered_by kind plan retailer",
        "contract_facts": "figures kind",
        "contracts": "end_reason first_plan partner payment_method plan qualifications reading_group "
        "retailer supply_point",
        "customer_notes": "kind state written_by",
        "customers": "bill_delivery partner",
        "deposits": "source",
        "endings": "reason",
        "exceptions": "cause clause closed_by code key kind state",
        "grid_filings": "procedure state",
        "index_values": "decided_by entered_by name scope state",
        "meter_periods": "basis",
        "my_page": "colour name url",
        "old_arrears": "debit",
        "opening_reserves": "area retailer",
        "one_off_charges": "kind",
        "payments": "kind",
        "reading_days": "reading_group",
        "refund_batches": "state",
        "statement_layouts": "balance day description money_in money_out name payer payer_code",
        "supply_applications": "bill_delivery channel earlier_use kind partner payment_method plan "
        "qualifications reading_group state terms_version",
        "tokens": "partner role",
        "transfers": "likeness reference source state",
    }
