"""Tampers with the kept database, past its triggers, as only a database's administrator could.

inv_4 is ct_3's bill of 9,491 yen for mp_3, which pay_3 overpaid. inv_9 cancels inv_3.
"""

import asyncio

import orjson
from typer.testing import CliRunner

from db.core.connection import rolled_back
from domain.accounting.verification import problems
from services.accounting import verification
from tests.releases.sample import opened
from tests.support.client import sums
from tests.support.databases import empty_database
from tests.support.journeys import DECEMBER, JANUARY, haluene_customer
from tests.support.slips import barcode, load, row
from tests.support.transfers import Sent, advice
from yakkan.cli import app

UNGUARDED = "SET LOCAL session_replication_role = replica;"


def edit(table, column, old, new, rows="true", kind="json"):
    return f"UPDATE {table} SET {column} = replace({column}::text, '{old}', '{new}')::{kind} WHERE {rows}"


OF_THE_FIRST_RELEASE = ("refunded_in_debt", "deposit_counted_twice", "left_open", "short_last_period")
TAMPERING = {
    "DELETE FROM ledger WHERE subject = 'inv_4'": "inv_4 postings, ct_3 balance, 2024-12 closed_month",
    "UPDATE ledger SET credit = 'UNTAXED_INCOME' WHERE subject = 'inv_11'": "inv_11 postings",
    "UPDATE payments SET amount = 12001 WHERE id = 3": "pay_3 postings, pay_3 open_credit",
    "UPDATE ledger SET debit = 'SALES' WHERE id = 1": "pst_1 stray_posting",
    "UPDATE ledger SET amount = 600 WHERE movement = 'REFUND' AND credit = 'BANK'": (
        "ct_3 movements, ct_3 over_refunded"
    ),
    "UPDATE held_deposits SET amount = 9999": "ct_1 deposits",
    "UPDATE transfers SET unmatched = 1999": "trn_1 suspense",
    "UPDATE transfers SET paid_on = paid_on - 1": "trn_1 transfer",
    "UPDATE open_items SET unpaid = 1 WHERE invoice_id = 2": "inv_2 open_item, ct_1 balance, unpaid tally",
    "UPDATE open_items SET contract_id = 99 WHERE invoice_id = 2": "ct_99 balance",
    "UPDATE open_credits SET contract_id = 1 WHERE payment_id = 3": "pay_3 open_credit, ct_1 unspent_credit",
    "DELETE FROM invoices WHERE id = 2": "AW-00000001 number_gap, mp_1 live_invoices, inv_2 postings",
    "UPDATE invoice_series SET last_serial = 3 WHERE prefix = 'AW'": "AW-00000003 number_gap",
    "UPDATE invoice_series SET last_serial = 1 WHERE prefix = 'AW'": "AW-00000002 counter_behind",
    "DELETE FROM invoices WHERE id = 9": "mp_2 live_invoices",
    "UPDATE invoices SET tax = 861 WHERE id = 4": "inv_4 totals, 2024-12 closed_month",
    edit("invoices", "lines", '"3300"', '"3200"', "id = 8"): "inv_8 totals",
    edit("invoices", "lines", '"-874.80"', '"-874.00"', "id = 9"): "inv_9 credit_note",
    edit("invoices", "lines", '"35.35"', '"35.36"', "id = 4"): "inv_4 rerating",
    edit("invoices", "inputs", '"230"', '"231"', "id = 4"): "inv_4 rerating",
    "UPDATE invoices SET total = 9490, charge = 9490 WHERE id = 4": "inv_4 rerating",
    edit("rating_bases", "indexes", '"3.49"', '"3.5"'): "inv_4 rerating",
    edit("tariff_versions", "source", "35.35", "35.36", kind="text"): "inv_4 rerating, trf_1 tariff_text",
    "UPDATE invoices SET lines = '[1]' WHERE id = 4": "inv_4 unreadable",
    edit("invoices", "lines", "CONSTRUCTION", "SURCHARGE"): "inv_8 surcharges, ct_4 charges",
    edit("invoices", "lines", "CONSTRUCTION", "INITIAL_FEE"): "inv_8 fee",
    "UPDATE one_off_charges SET cancelled_on = entered_on": "ct_4 charges",
    "UPDATE deposits SET amount = 9999": "ct_1 movements, ct_1 account",
    "INSERT INTO commission_statements VALUES (1, 'm', '2024-11-01', '2024-12-01', 5)": "com_1 commission",
    "DELETE FROM earmarks": "ct_6 unreadable",
    "DELETE FROM month_figures": "2024-12 closed_month",
}


async def after(conn, statement):
    async with rolled_back(conn):
        await conn.execute(UNGUARDED + statement)
        return await verification.check(conn)


def named(findings):
    return {f"{record} {problem.cause.key}" for record, problem, _ in findings.faults}


async def test_each_kind_of_tampering_is_found_and_names_its_record(sample_url):
    causes = set()
    async with opened(sample_url) as database, database.connection() as conn:
        for statement, expected in TAMPERING.items():
            findings = await after(conn, statement)

            assert named(findings) >= set(expected.split(", ")), statement
            assert all(p.message("en") != p.message("ja") for _, p, _ in findings.faults)
            causes |= {problem.cause for _, problem, _ in findings.faults}

    every = {cause for cause in vars(problems).values() if isinstance(cause, problems.Cause)}
    in_other_tests = {"interest", "adjustments", "true_up", "surcharge", "penalty", *OF_THE_FIRST_RELEASE}
    in_other_tests |= {"application", "card_charge", "customer_number", "shared_mandate", "slip_payment"}
    in_other_tests |= {"arrangement", "confirmation", "ladder_step", "particulars"}
    in_other_tests |= {"accrual", "agent_postings", "return_invoice"}
    assert {cause.key for cause in every - causes} == in_other_tests


async def test_other_charges_are_checked_against_what_they_arose_from(yakkan):
    """inv_1 is paid late, inv_2 is 違約金, and inv_3 has that interest and a cancellation fee."""
    contract = await haluene_customer(yakkan)
    bill = await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.mutate("terminateContract", contractId=contract, on=JANUARY[1], reason="SWITCH")
    await yakkan.advance("2025-03-03")
    await yakkan.mutate(
        "reversePayment", paymentId=await yakkan.pay(contract, 8956, "2025-02-20"), reason="誤り"
    )
    await yakkan.pay(contract, bill["total"])
    await yakkan.run("assessPenalty", contractId=contract, periods=[{"billMonth": "2024-12", "kwh": "400"}])
    assert {"LATE_INTEREST", "CANCELLATION_FEE"} <= sums(await yakkan.bill(contract, *JANUARY, 300)).keys()

    replayed = "inv_1 interest, ct_1 account"

    async with yakkan.runtime.database.connection() as conn:
        for statement, expected in {
            "SELECT": "",
            "UPDATE interest_charges SET amount = amount + 1 WHERE id = 3": f"{replayed}, ct_1 charges",
            "UPDATE payments SET paid_on = paid_on - 5 WHERE id = 3": replayed,
            "UPDATE invoices SET interest_base = 8956 WHERE id = 1": replayed,
            "DELETE FROM interest_charges": f"{replayed}, ct_1 charges",
            edit("invoices", "lines", '"9471"', '"9470"', "id = 2"): "inv_2 totals, ct_1 charges",
            edit("invoices", "lines", "PENALTY", "CANCELLATION_FEE"): "inv_2 fee, ct_1 charges",
            edit("invoices", "lines", '"9800"', '"9900"'): "inv_3 totals, inv_3 fee",
            edit("invoices", "inputs", "SWITCH", "REBUILD"): "inv_3 fee",
        }.items():
            assert named(await after(conn, statement)) == set(filter(None, expected.split(", "))), statement


async def test_what_surrounds_the_money_is_checked_against_its_witnesses(yakkan):
    """inv_1 is 9,491 yen. It is reminded, a transfer pays 1,000 yen, and a plan is agreed for the rest."""
    contract = await yakkan.sign_up(paymentMethod="CONVENIENCE_STORE", payerCode="0000000007")
    await yakkan.mutate("confirmAssumptions", retailer="airwater")
    first = await yakkan.bill(contract, *DECEMBER, 230)
    await yakkan.advance("2025-01-25")
    await yakkan.bill(contract, *JANUARY, 230)
    code = await barcode(yakkan, first)
    await yakkan.upload("transfers", advice(Sent(1, 1000, code=7)))
    plan = [{"dueOn": "2025-02-10", "amount": "4000"}, {"dueOn": "2025-03-10", "amount": "4491"}]
    await yakkan.mutate("agreeInstalments", customerId="cu_1", retailer="airwater", instalments=plan)
    await load(yakkan, row("02", code))
    ((rule,),) = await yakkan.sql("SELECT rule FROM assumption_decisions WHERE id = 1")
    step_again = "SELECT 9, customer_id, retailer, taken_on + 1, days, action, amount FROM steps_taken"

    async with yakkan.runtime.database.connection() as conn:
        for statement, expected in {
            "SELECT": None,
            "DELETE FROM steps_taken": "cu_1 ladder_step",
            "UPDATE steps_taken SET action = 'WARNING'": "cu_1 ladder_step",
            f"INSERT INTO steps_taken {step_again}": "cu_1 ladder_step",
            "DELETE FROM arrangements": "arr_1 arrangement",
            "UPDATE arrangements SET state = 'KEPT', ended_on = made_on": "arr_1 arrangement",
            edit("arrangements", "stored_instalments", "4491", "491"): "arr_1 arrangement",
            "UPDATE invoice_particulars SET unpaid = 0 WHERE id = 1": "inv_1 particulars",
            "DELETE FROM invoice_particulars WHERE id = 2": "inv_2 particulars",
            "UPDATE assumption_decisions SET confirmed = false WHERE id = 1": f"{rule} confirmation",
            "DELETE FROM assumption_decisions WHERE id = 1": f"{rule} confirmation",
            "UPDATE transfers SET amount = 999": "trn_1 transfer",
            "DELETE FROM transfer_payments": "trn_1 transfer",
            "UPDATE transfers SET state = 'CANCELLED'": "trn_1 transfer",
            "UPDATE slip_payments SET paid_on = paid_on - 1": "ct_1 slip_payment",
        }.items():
            findings = await after(conn, statement)

            assert named(findings) == {expected} - {None}, statement
            assert all(p.message("en") != p.message("ja") for _, p, _ in findings.faults)


async def test_other_wording_is_no_fault_and_one_lost_basis_spoils_only_its_own_bill(sample_url):
    reworded = edit("invoices", "lines", "電力量料金", "従量料金")
    lost = "DELETE FROM rating_bases WHERE id = (SELECT basis_id FROM invoices WHERE id = 5)"
    async with opened(sample_url) as database, database.connection() as conn:
        assert named(await after(conn, f"{reworded}; {lost}")) == {"inv_5 unreadable"}


async def test_it_sees_one_moment_though_the_books_change_between_its_batches(
    test_servers, sample_url, monkeypatch
):
    monkeypatch.setattr(verification, "AT_ONCE", 2)
    real = verification._check_invoices
    async with empty_database(test_servers, "sample") as url, opened(url) as database:

        async def meddling(*given):
            async with database.transaction() as other:
                await other.execute("DELETE FROM open_items WHERE contract_id = 5")
            await real(*given)

        monkeypatch.setattr(verification, "_check_invoices", meddling)
        findings = await verification.verify(database)
        assert (findings.contracts, findings.invoices, findings.rerated, findings.faults) == (6, 11, 8, [])

        monkeypatch.undo()
        monkeypatch.setattr(problems, "MAX_LISTED", 1)
        command = CliRunner().invoke
        done = await asyncio.to_thread(command, app, ["verify", "--json"], env={"YAKKAN_DATABASE_URL": url})

    report = orjson.loads(done.stdout)
    assert (done.exit_code, report["ok"], report["faultCount"]) == (1, False, 3)
    assert [(fault["record"], fault["cause"]) for fault in report["faults"]] == [("ct_5", "balance")]
