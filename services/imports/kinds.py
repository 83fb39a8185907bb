"""The kinds of file that can be imported."""

from domain.problems import Cause, ErrorCode
from services.collection.methods import WAYS
from services.imports.calendar import CALENDAR_IMPORT
from services.imports.contracts import CONTRACTS_IMPORT
from services.imports.importer import Importer
from services.imports.market import INDEXES_IMPORT, JEPX_IMPORT
from services.imports.usage import USAGE_IMPORT
from services.simulations import parallel_run

IMPORTERS = {
    "contracts": CONTRACTS_IMPORT,
    "usage": USAGE_IMPORT,
    "indexes": INDEXES_IMPORT,
    "jepx": JEPX_IMPORT,
    "calendar": CALENDAR_IMPORT,
    **{way.import_kind: way.importer() for way in WAYS.values()},
    parallel_run.KIND: parallel_run.LEGACY_BILLS_IMPORT,
}

UNKNOWN_KIND = Cause(
    "unknown_kind",
    ErrorCode.NOT_FOUND,
    "There is no import kind {kind!r}; use one of {known}.",
    "「{kind}」という取込の種類はありません。{known} のいずれかを指定してください。",
)


def importer(kind: str) -> Importer:
    if kind not in IMPORTERS:
        raise UNKNOWN_KIND(field="kind", kind=kind[:40], known=", ".join(IMPORTERS))
    return IMPORTERS[kind]
