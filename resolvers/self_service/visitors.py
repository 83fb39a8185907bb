"""What is read before anyone has signed in: My Page's look, the offers, and a front end's exact match."""

import base64

from db.self_service import my_page as stored
from domain.ids import Id
from domain.self_service.my_page import MyPage, logo_type
from resolvers.core.context import Info
from services.self_service import identification
from services.self_service import offers as service


async def my_page(info: Info) -> MyPage:
    return await info.context.read(stored.settings)


async def logo(info: Info) -> str | None:
    image = await info.context.read(stored.logo)
    return f"data:{logo_type(image)};base64,{base64.b64encode(image).decode()}" if image else None


def can_mail(info: Info) -> bool:
    return bool(info.context.runtime.mail)


async def offers(info: Info, input: service.Home) -> service.Offers:
    return await info.context.read(service.offers, info.context.moment, input)


async def identify_customer(info: Info, input: identification.Identity) -> Id | None:
    return await info.context.read(identification.identify, input)
