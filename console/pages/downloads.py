"""The API's downloads, at the same paths under /console/download."""

from starlette.responses import Response

from console.kit import Visit, page
from resolvers.core.downloads import Fetch, as_response
from resolvers.imports import DOWNLOADS


def _offer(path: str, fetch: Fetch) -> None:
    @page(f"/download{path}")
    async def download(visit: Visit) -> Response:
        return as_response(await fetch(visit.context, visit.request.path_params["name"]))


for offered in DOWNLOADS.items():
    _offer(*offered)
