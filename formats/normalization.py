"""Differences in how a cell is written that make no difference to what it means."""

import re
import unicodedata
from functools import lru_cache

# Not NFKC, which would read 10² as 102 and ① as 1.
_HALF_WIDTH = {point: point - 0xFEE0 for point in range(0xFF01, 0xFF5F)} | str.maketrans(
    "\u3000\u00a0\u202f−‐‑–", "   ----"
)
_PADDING = " \t\r\n\u3000\u00a0\u202f\u200b\ufeff"
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_INSIGNIFICANT = re.compile(r"[\s_\-・*※()\[\]【】〔〕\u200b\ufeff]")

FORMULA_STARTS = "=+-@＝＋－＠"


def narrow(text: str) -> str:
    """Returns the text without padding, and with full-width letters, digits and signs as ASCII."""
    return (text if text.isascii() else text.translate(_HALF_WIDTH)).strip(_PADDING)


def bare(cell: str) -> str:
    """Returns a cell without padding, or the `="0123"` or `'0123` that keeps Excel from interpreting it."""
    cell = cell.strip(_PADDING)
    if not cell or cell[0] not in "='":
        return cell
    if found := _TEXT_FORMULA.fullmatch(cell):
        return found[1].strip(_PADDING)
    if cell[0] == "'" and cell[1:2] in f"{FORMULA_STARTS}'0123456789":
        return cell[1:]
    return cell


@lru_cache(maxsize=256)
def folded(name: str) -> str:
    """Returns a heading or keyword without its case, width, spaces and punctuation."""
    return _INSIGNIFICANT.sub("", unicodedata.normalize("NFKC", name).casefold())
