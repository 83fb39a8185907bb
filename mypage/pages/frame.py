"""What surrounds every page: the retailer's colour and logo, the language, and files to download."""

import base64

from starlette.responses import Response

from console.kit import Visit, cookies
from console.kit.routes import safe_path
from console.kit.sites import ANY_PATH
from console.kit.visit import NO_SUCH_PAGE
from domain.problems import language_of
from mypage.kit import ANYONE, CUSTOMERS, GUESTS, SIGNED_IN, keep, page
from resolvers.core.downloads import as_response
from resolvers.imports import DOWNLOADS

YEAR_SECONDS = 366 * 86_400
_CACHED = {"Cache-Control": "max-age=86400"}
"""The addresses of the colour and the logo change whenever they do."""
_FILES = {
    "/plans/{name}.pdf": ANYONE,
    "/documents/{name}.pdf": SIGNED_IN,
    "/invoices/{name}.pdf": CUSTOMERS,
    "/slips/{name}.pdf": CUSTOMERS,
    "/receipts/{name}.pdf": CUSTOMERS,
    "/year-statements/{name}.pdf": CUSTOMERS,
    "/usage/{name}.csv": CUSTOMERS,
}


@page("/colour.css", GUESTS)
async def colour(visit: Visit) -> Response:
    found = await visit.query("{ myPage { colour } }")
    return Response(
        f":root {{ --brand: {found['myPage']['colour']}; }}", headers=_CACHED, media_type="text/css"
    )


@page("/logo", GUESTS)
async def logo(visit: Visit) -> Response:
    if not (url := (await visit.query("{ myPage { logo } }"))["myPage"]["logo"]):
        raise NO_SUCH_PAGE()
    kind, _, image = url.removeprefix("data:").partition(";base64,")
    return Response(base64.b64decode(image), headers=_CACHED, media_type=kind)


@page("/language/{id}", GUESTS)
async def choose_language(visit: Visit) -> Response:
    back = visit.redirect(safe_path(visit.param("next")))
    return keep(visit, back, cookies.LANGUAGE, language_of(visit.id), YEAR_SECONDS)


def _offer(path: str) -> None:
    @page(f"/download{path}", _FILES[path])
    async def download(visit: Visit) -> Response:
        return as_response(await DOWNLOADS[path](visit.context, visit.request.path_params["name"]))


for offered in _FILES:
    _offer(offered)


@page(ANY_PATH, ANYONE)
async def no_such_page(_: Visit) -> Response:
    raise NO_SUCH_PAGE()
