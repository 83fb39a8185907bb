"""The ten grid areas, and the supply point numbers (供給地点特定番号) that lie in them."""

import re
import unicodedata
from enum import StrEnum

from domain.problems import Cause, ErrorCode


class Area(StrEnum):
    """In the order of their codes, 01 to 10."""

    HOKKAIDO = "hokkaido"
    TOHOKU = "tohoku"
    TOKYO = "tokyo"
    CHUBU = "chubu"
    HOKURIKU = "hokuriku"
    KANSAI = "kansai"
    CHUGOKU = "chugoku"
    SHIKOKU = "shikoku"
    KYUSHU = "kyushu"
    OKINAWA = "okinawa"

    @property
    def code(self) -> str:
        """The first two digits of the area's supply point numbers."""
        return _CODES[self]

    @property
    def japanese(self) -> str:
        return _NAMES[self]

    @property
    def prefectures(self) -> list[str]:
        """Those that it serves, wholly or in part."""
        return f"{_PREFECTURES[self]} {_PARTS_OF_PREFECTURES.get(self, '')}".split()


JEPX_AREAS: tuple[Area, ...] = tuple(area for area in Area if area is not Area.OKINAWA)
"""The areas that have a spot price. Okinawa's grid is not joined to the others."""

_CODES = {area: f"{n:02}" for n, area in enumerate(Area, 1)}
_NAMES = dict(
    zip(Area, ("北海道", "東北", "東京", "中部", "北陸", "関西", "中国", "四国", "九州", "沖縄"), strict=True)
)
_PREFECTURES = {
    Area.HOKKAIDO: "北海道",
    Area.TOHOKU: "青森県 岩手県 宮城県 秋田県 山形県 福島県 新潟県",
    Area.TOKYO: "茨城県 栃木県 群馬県 埼玉県 千葉県 東京都 神奈川県 山梨県",
    Area.CHUBU: "長野県 岐阜県 静岡県 愛知県 三重県",
    Area.HOKURIKU: "富山県 石川県 福井県",
    Area.KANSAI: "滋賀県 京都府 大阪府 兵庫県 奈良県 和歌山県",
    Area.CHUGOKU: "鳥取県 島根県 岡山県 広島県 山口県",
    Area.SHIKOKU: "徳島県 香川県 愛媛県 高知県",
    Area.KYUSHU: "福岡県 佐賀県 長崎県 熊本県 大分県 宮崎県 鹿児島県",
    Area.OKINAWA: "沖縄県",
}
_PARTS_OF_PREFECTURES = {
    Area.TOKYO: "静岡県",
    Area.HOKURIKU: "岐阜県",
    Area.KANSAI: "福井県 岐阜県 三重県",
    Area.CHUGOKU: "兵庫県 香川県 愛媛県",
}
_SEPARATORS = re.compile(r"[\s\-‐-―−ー]")

BAD_SUPPLY_POINT = Cause(
    "bad_supply_point",
    ErrorCode.INVALID_INPUT,
    "A supply point number has 22 digits; {value!r} does not.",
    "供給地点特定番号は22桁の数字です。「{value}」を確認してください。",
)


def areas_of_prefecture(prefecture: str) -> list[Area]:
    """Returns the area that serves most of a prefecture, and then those that serve a part of it."""
    tables = (_PREFECTURES, _PARTS_OF_PREFECTURES)
    return [area for table in tables for area, names in table.items() if prefecture in names.split()]


def supply_point(text: str) -> str:
    """The 22 digits of a number that may be printed with hyphens, spaces or full-width digits."""
    digits = _SEPARATORS.sub("", unicodedata.normalize("NFKC", text))
    if len(digits) != 22 or not (digits.isascii() and digits.isdigit()):
        raise BAD_SUPPLY_POINT(field="supply_point", value=text[:40])
    return digits
