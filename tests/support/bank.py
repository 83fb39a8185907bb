"""Stands in for a bank, by the columns of the format rather than by the code that reads it."""

from tests.support.client import nodes

ACCOUNT = {
    "bankCode": "0001",
    "branchCode": "001",
    "accountNumber": "1234567",
    "accountHolder": "みほん しょうこ",
}
BY_DEBIT = {"paymentMethod": "DIRECT_DEBIT", "bankAccount": ACCOUNT}


def answer(request, codes=()):
    """The result of a debit request: these codes for its first rows, and the rest paid."""
    header, *rows, trailer, end = request.splitlines()
    codes = [*codes, *[0] * len(rows)]
    rows = [b"%s%d%s" % (row[:111], code, row[112:]) for row, code in zip(rows, codes, strict=False)]
    paid = [int(row[80:90]) for row in rows if row[111:112] == b"0"]
    failed = [int(row[80:90]) for row in rows if row[111:112] != b"0"]
    sums = b"%06d%012d%06d%012d" % (len(paid), sum(paid), len(failed), sum(failed))
    return b"".join(line + b"\r\n" for line in (header, *rows, trailer[:19] + sums + trailer[55:], end))


async def collect(yakkan, day, retailer="haluene", method="DIRECT_DEBIT", **more):
    """Gives the finished job, with its batch's id and request file."""
    given = {"retailer": retailer, "method": method, "collectOn": day, **more}
    started = await yakkan.mutate("startCollection", "job { id params }", **given)
    job, batch = await yakkan.wait(started["id"]), started["params"]["batch"]
    assert job["status"] == "SUCCEEDED", job["problems"]
    reply = await yakkan.get(f"/collections/{batch}/request")
    return job | {"batch": batch, "file": reply.content if reply.is_success else None}


async def batch_of(yakkan, made, fields):
    return await yakkan.query(
        f"query($id: ID!) {{ collectionBatch(id: $id) {{ {fields} }} }}", id=made["batch"]
    )


async def outcomes(yakkan, made):
    found = await batch_of(yakkan, made, "items(first: 100) { edges { node { state } } }")
    return [item["state"] for item in nodes(found["items"])]


async def flags(yakkan):
    groups = await yakkan.query("{ exceptionGroups { kind cause count } }")
    return {group["cause"]: group["count"] for group in groups if group["kind"] == "FLAG"}


def causes(job):
    return [problem["cause"] for problem in job["problems"]]
