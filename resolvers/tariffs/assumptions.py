"""Assumed settings, whether they are confirmed, and whether any contract's plan has them."""

from typing import NamedTuple

from db.tariffs import indexes
from domain.months import Month
from domain.tariffs.confirmations import AssumedSetting
from resolvers.core.context import Info


class Listed(NamedTuple):
    setting: AssumedSetting
    in_use: bool

    @property
    def confirmed(self) -> bool:
        return self.setting.confirmation is not None

    @property
    def plans(self) -> list[str]:
        return list(dict.fromkeys(plan.code for plan in self.setting.unconfirmed_plans or self.setting.plans))


async def assumed_settings(
    info: Info, retailer: str | None = None, confirmed: bool | None = None, in_use: bool | None = None
) -> list[Listed]:
    catalog, month = info.context.moment.catalog, Month.of(info.context.moment.today)
    if retailer is not None:
        catalog.tariff(retailer)
    used = catalog.settings_in_use(await info.context.read(indexes.plans_in_use), month)
    listed = (
        Listed(one, one in used) for one in catalog.assumed_settings if retailer in (None, one.retailer)
    )
    return [one for one in listed if confirmed in (None, one.confirmed) and in_use in (None, one.in_use)]
