"""A short list as a CSV file, with its filter in the query string."""

from collections.abc import Mapping

from domain.access.rights import Right
from domain.problems import Cause, ErrorCode
from domain.texts import shaped
from resolvers.core.context import Context
from resolvers.core.downloads import Download, Fetch
from services.exports.exports import written
from services.exports.filter_text import filter_values, read_filter
from services.exports.listings import LISTINGS, ExportedList

MOST_AT_ONCE = 5_000
_BY_SLUG = {one.slug: one for one in ExportedList}

LONG_LIST = Cause(
    "long_list",
    ErrorCode.LIMIT_EXCEEDED,
    "More than {limit:,} records match. Narrow the filter, or have an operator export them with exportList.",
    "該当が{limit:,}件を超えます。条件を絞り込むか、オペレーターが exportList で出力してください。",
)


def _named(slug: str) -> ExportedList:
    return _BY_SLUG[shaped(slug, "list", "|".join(_BY_SLUG), ", ".join(_BY_SLUG))]


def job_input(slug: str, parameters: Mapping[str, str]) -> dict[str, object]:
    """Returns the input of `exportList` that gives the same file as the route would."""
    which = _named(slug)
    listing = LISTINGS[which]
    return {"list": which, listing.filtered_by: filter_values(read_filter(listing.filter, parameters))}


async def list_file(context: Context, slug: str) -> Download:
    """Reads the whole file before sending any, so that a slow reader holds no connection."""
    context.caller.require(Right.READ_BACK_OFFICE)
    listing, today = LISTINGS[_named(slug)], context.moment.today
    condition = read_filter(listing.filter, context.parameters).condition(today)
    if await context.read(listing.records.has_more_than, context.scope, condition, MOST_AT_ONCE):
        raise LONG_LIST(limit=MOST_AT_ONCE)
    pieces = [piece async for piece, _ in written(context.runtime.database, listing, condition, today)]
    return Download(f"{slug}-{today}.csv", b"".join(pieces))


DOWNLOADS: dict[str, Fetch] = {"/exports/{name}.csv": list_file}
