"""A confirmation holds only for what was shown, and a form never puts old values over newer ones."""

import re

from tests.support.client import nodes
from tests.support.console import CONFIRM, add_staff, hidden_fields, signed_in, words
from tests.support.journeys import DECEMBER, refusal, set_index


def confirming(page, **typed):
    return hidden_fields(page) | typed | {"confirm": re.search(CONFIRM, page.text)[1]}


async def test_a_confirmation_lapses_when_its_effect_changes_and_a_second_click_acts_once(yakkan):
    contract, desk = await yakkan.sign_up(), await signed_in(yakkan)
    await yakkan.bill(contract, *DECEMBER, 230)
    path, typed = f"/contracts/{contract}/waive", {"reason": "見本"}
    shown = await desk.submit(path, typed, confirm=False)
    assert "-¥9,491" in words(shown)
    await yakkan.pay(contract, 1_000)

    again = await desk.post(path, confirming(shown, **typed))
    assert "This has changed since you last saw it" in words(again)
    assert (await yakkan.contract(contract))["balance"] == "8491"
    assert "It is waived" in words(await desk.post(path, confirming(again, **typed)))
    assert "nothing was done this time" in words(await desk.post(path, confirming(again, **typed)))

    path, typed = f"/contracts/{contract}/payment", {"amount": "500", "paidOn": str(await yakkan.today())}
    sent = confirming(await desk.submit(path, typed, confirm=False), **typed)
    await desk.post(path, sent)
    assert "nothing was done this time" in words(await desk.post(path, sent))
    assert (await yakkan.contract(contract))["balance"] == "-500"


async def test_an_effect_names_the_money_that_a_deposit_takes_and_the_bad_debt_that_it_leaves(yakkan):
    contract, desk = await yakkan.sign_up(), await signed_in(yakkan)
    await yakkan.bill(contract, *DECEMBER, 230)
    payment, path = await yakkan.pay(contract, 5_000), f"/contracts/{contract}/deposit"

    assert "is booked as new money" in words(await desk.submit(path, amount="5000", confirm=False))
    shown = await desk.submit(path, amount="5000", source=payment, confirm=False)
    assert "is taken out of the ¥5,000 received on 2024-12-20" in words(shown)
    await desk.post(path, confirming(shown, amount="5000", source=payment))

    shown = await desk.submit(f"/contracts/{contract}/write-off", reason="所在不明", confirm=False)
    assert "Bad debt +¥4,491" in words(shown)


async def test_a_form_opened_earlier_does_not_undo_what_was_changed_since(yakkan):
    desk, member = await signed_in(yakkan), await add_staff(yakkan, "OPERATOR")

    def now():
        return yakkan.query("query($id: ID!) { staffMember(id: $id) { name disabled version } }", id=member)

    path, before = f"/staff/{member}/edit", await now()
    typed = hidden_fields(await desk.get(path)) | {"name": "見本 花子", "role": "OPERATOR"}
    await yakkan.mutate("updateStaff", staffId=member, disabled=True)

    stopped = await desk.post(path, typed)
    assert "Someone changed this after you opened the form" in words(stopped)
    assert re.search(r'name="disabled"[^>]*checked', stopped.text)
    assert "見本 花子" in stopped.text
    stale = yakkan.mutate("updateStaff", staffId=member, disabled=False, expectedVersion=before["version"])
    assert (await refusal(stale)).cause == "staff_changed"
    assert (await now())["disabled"]
    await desk.post(path, typed | hidden_fields(stopped) | {"disabled": "on"})
    assert (await now()).items() >= {"name": "見本 花子", "disabled": True}.items()

    typed = hidden_fields(await desk.get("/settings/policy")) | {"unusualFactor": "5"}
    await yakkan.mutate("setPolicy", indexApproval=True)
    assert "Someone changed this" in words(await desk.post("/settings/policy", typed))
    assert (await yakkan.query("{ policy { indexApproval } }"))["indexApproval"]


async def test_a_dry_run_is_carried_out_once_and_says_so_afterwards(yakkan):
    contract, desk = await yakkan.sign_up(), await signed_in(yakkan)
    await yakkan.record(contract, *DECEMBER, 230)
    tried = (await yakkan.run("startBillRun", billMonth="2024-12", dryRun=True))["id"]
    other = yakkan.mutate("startBillRun", billMonth="2024-11", dryRunId=tried)
    assert (await refusal(other)).cause == "other_dry_run"
    button = hidden_fields(await desk.get(f"/jobs/{tried}"))
    await desk.post("/months/2024-12/bill", button)
    await yakkan.wait()
    await yakkan.record(contract, *DECEMBER, 250)

    assert "nothing was done this time" in words(await desk.post("/months/2024-12/bill", button))
    page = words(await desk.get(f"/jobs/{tried}"))
    assert "has been carried out" in page
    assert "Issue the invoices" not in page
    used = yakkan.mutate("startBillRun", billMonth="2024-12", dryRunId=tried)
    assert (await refusal(used)).cause == "dry_run_used"
    assert len(await yakkan.invoices(contract)) == 1


async def test_an_overtaken_index_value_cannot_be_approved_and_a_wrong_one_can_be_withdrawn(yakkan):
    async def entries():
        wanted = '{name: LEVY, fromMonth: "2024-12", toMonth: "2024-12"}'
        found = f"{{ indexValues(filter: {wanted}) {{ edges {{ node {{ id value isCurrent }} }} }} }}"
        return {one["value"]: one for one in nodes(await yakkan.query(found))}

    await set_index(yakkan, "LEVY", "2024-12", "3.5")
    await yakkan.mutate("setPolicy", indexApproval=True)
    for value in ("4.1", "4.2"):
        await set_index(yakkan, "LEVY", "2024-12", value)
    second, known = await yakkan.acting_as("OPERATOR"), await entries()
    earlier, later = known["4.1"]["id"], known["4.2"]["id"]
    await second.mutate("decideIndexValues", ids=[later], approve=True)

    approving = second.mutate("decideIndexValues", ids=[earlier], approve=True)
    assert (await refusal(approving)).cause == "index_overtaken"
    desk = await signed_in(yakkan)
    assert "Overtaken by a later entry" in words(await desk.get("/indexes/waiting"))
    await second.mutate("decideIndexValues", ids=[earlier], approve=False)

    alone = second.mutate("withdrawIndexValues", ids=[later], reason="月の誤り")
    assert (await refusal(alone)).code == "FORBIDDEN"
    path = f"/indexes/{later}/withdraw?name=LEVY&month=2024-12"
    assert "In use afterwards 3.5" in words(await desk.submit(path, reason="月の誤り", confirm=False))
    await desk.submit(path, reason="月の誤り")
    assert [value for value, one in (await entries()).items() if one["isCurrent"]] == ["3.5"]
