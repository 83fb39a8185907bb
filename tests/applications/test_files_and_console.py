import csv
import io

from services.accounting.verification import verify
from tests.access.test_erasure import places_that_name_them
from tests.support.applications import PLAN, application, state, work_list
from tests.support.client import new_supply_point, nodes
from tests.support.console import signed_in, words
from tests.support.journeys import DECEMBER

HEADINGS = "受付番号,申込区分,申込経路,プラン,同意日時,需要場所住所,需要家名,"
HEADINGS += "契約容量,支払方法,希望日,供給地点特定番号\n"


def row(reference, capacity="30A", day="2024-11-20", name="見本 太郎"):
    about = f"{PLAN},2024/12/19 9:05,札幌市見本町1,{name},{capacity},振込,{day},{new_supply_point(PLAN)}"
    return f"{reference},再点,店頭,{about}\n"


async def test_a_partners_file_is_taken_row_by_row_and_results_carry_it_to_its_invoice(yakkan):
    east, west = [await yakkan.acting_as("PARTNER", partner=name) for name in ("east", "west")]
    rows = [row("A-1"), row("A-2", "35"), row("A-3", day="2024-01-10"), row("A-4", name="見本 花子")]
    follow = """query($id: ID!) { applicationImport(id: $id) {
        done problems { edges { node { row column } } } } }"""
    for _ in range(2):
        job = (await east.post("/imports/applications", (HEADINGS + "".join(rows)).encode())).json()["job"]
        await yakkan.wait()
        found = await east.query(follow, id=job)
        refused = [tuple(one.values()) for one in nodes(found["problems"])]
        assert (found["done"], refused) == (2, [(3, "capacity"), (4, "wanted_start")])
    assert (await east.query("{ applications { totalCount } }"))["totalCount"] == 2
    assert await west.query(follow, id=job) is None
    assert [(await one.get(f"/jobs/{job}/refused.csv")).status_code for one in (east, west)] == [200, 403]
    assert (await east.get("/imports/applications/template.csv")).status_code == 200
    assert (await east.post("/imports/grid-results", b"filing,result\n")).status_code == 403
    assert (await east.get("/grid-filings/open.csv")).status_code == 403
    assert (await application(east, "app_1", "consentedAt"))["consentedAt"] == "2024-12-19T00:05:00+00:00"

    for key in ("app_1", "app_2"):
        await yakkan.mutate("acceptApplication", applicationId=key)
    listed = list(
        csv.DictReader(io.StringIO((await yakkan.get("/grid-filings/open.csv")).content.decode("utf-8-sig")))
    )
    assert [(one["procedure_name"], one["last_day"]) for one in listed] == [("再点", "2024-12-21")] * 2
    filled = io.StringIO()
    writer = csv.DictWriter(filled, listed[0])
    writer.writeheader()
    writer.writerows(
        [listed[0] | {"result": "OK", "on": DECEMBER[0]}, listed[1] | {"result": "NG"}, listed[1]]
    )
    tried = await yakkan.upload("grid-results", filled.getvalue(), dry_run=True)
    assert tried["totals"]["ignored_columns"] == []
    assert await state(east, "app_1") == "ACCEPTED"
    first = await yakkan.run("confirmImport", jobId=tried["id"])
    for job, total in (
        (first, "stored"),
        (await yakkan.upload("grid-results", filled.getvalue()), "unchanged"),
    ):
        assert (job["totals"][total], [one["column"] for one in job["problems"]]) == (1, ["reason"])
    assert await work_list(yakkan, "id") == [(listed[1]["filing"],)]

    contract = (await application(east, "app_1", "contract { id }"))["contract"]["id"]
    for one in (contract, await yakkan.sign_up()):
        await yakkan.bill(one, *DECEMBER, 230)
    theirs = await yakkan.query(
        '{ invoices(filter: {partner: "east"}) { edges { node { contract { id } } } } }'
    )
    assert nodes(theirs) == [{"contract": {"id": contract}}]

    await yakkan.mutate("rejectApplication", applicationId="app_2", reason="見本")
    await yakkan.mutate("eraseApplication", applicationId="app_2")
    assert await places_that_name_them(yakkan) == set()
    assert (await verify(yakkan.runtime.database)).faults == []
    await yakkan.sql("UPDATE supply_applications SET start_on = start_on + 1")
    assert [fault.record for fault in (await verify(yakkan.runtime.database)).faults] == ["app_1"]


async def test_a_clerk_takes_an_application_to_supply_in_the_console(start):
    yakkan = await start(worker=False)
    desk = await signed_in(yakkan, "OPERATOR")
    typed = {"kind": "MOVE_IN", "channel": "DOOR", "name": "見本 花子", "plan": PLAN, "capacity": "30"}
    typed |= {"sitePostalCode": "0600042", "siteAddress": "1丁目1", "paymentMethod": "BANK_TRANSFER"}
    typed |= {"wantedStart": "2024/12/20"}
    assert "a day and a time" in words(
        await desk.submit("/applications/new", typed, consentedAt="2024-12-20")
    )
    page = await desk.submit("/applications/new", typed, consentedAt="2024/12/20 9:00")
    application = page.url.path.rpartition("/")[2]
    assert "060-0042 北海道札幌市中央区大通西1丁目1" in words(page)
    assert "Review the applications" in words(await desk.get("/"))

    await desk.submit(f"/applications/{application}/return", reason="容量をご確認ください")
    page = await desk.submit(f"/applications/{application}/amend", typed | {"capacity": "40"})
    assert "40 A" in words(page)
    await desk.submit(f"/applications/{application}/accept")
    assert "File with the grid operator 1 item" in words(await desk.get("/"))
    await desk.submit(f"/applications/{application}/accept")
    await desk.submit("/grid-filings/flg_1/result", result="DONE", supplyPoint=new_supply_point(PLAN))
    assert "Day is needed" in words(await desk.submit("/grid-filings/flg_2/result", result="DONE"))
    await desk.submit("/grid-filings/flg_2/result", result="DONE", on="2024-12-20")

    assert await state(yakkan, application) == "SUPPLYING"
    assert application in (await desk.get("/contracts/ct_1")).text
    assert "見本 花子" in words(await desk.get("/applications?search=花子&state=SUPPLYING"))
