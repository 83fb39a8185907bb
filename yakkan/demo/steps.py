"""The steps that build the sample: importing a file, and stopping if a job goes wrong."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any

from domain.problems import Cause, ErrorCode
from resolvers import imports
from yakkan.cli.session import Session

STEP_FAILED = Cause(
    "demo_step_failed",
    ErrorCode.INTERNAL,
    "The sample could not be built: {reason}",
    "見本データを作成できませんでした: {reason}",
)


async def load(session: Session, kind: str, name: str, content: bytes, *, problems: int = 0) -> None:
    job = await imports.upload(await session.context(), kind, io.BytesIO(content), name=name, dry_run=False)
    check(await session.follow(job or "", name), problems)


def check(job: Mapping[str, Any], problems: int = 0) -> None:
    """Refuses unless a job has exactly as many problems as the sample put there on purpose."""
    if len(job["problems"]) != problems:
        found = " ".join(dict.fromkeys(problem["message"] for problem in job["problems"]))
        raise STEP_FAILED(reason=found or job["id"])


async def contracts(session: Session, fields: str = "") -> dict[str, dict[str, Any]]:
    """Returns every contract, by supply point."""
    document = f"""query($after: String) {{ contracts(first: 100, after: $after) {{
        edges {{ node {{ id supplyPoint {fields} }} }} pageInfo {{ hasNextPage endCursor }} }} }}"""
    return {contract["supplyPoint"]: contract for contract in await session.all_nodes(document)}


def table(rows: Sequence[Mapping[str, object]]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(column for row in rows for column in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()
