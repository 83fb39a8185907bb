"""The kinds of file that can be imported, their templates, and the file of a job's refused rows."""

from collections.abc import AsyncIterator

from db.imports import problems
from domain.jobs.job import Job
from domain.problems import Cause, ErrorCode, Language
from formats.normalization import bare
from formats.tables import template, write_rows, write_table
from formats.tables.table import ADDED_HEADINGS
from services.collection.debit_failures import DEBIT_FAILURES_IMPORT
from services.collection.mandates import MANDATE_RESULTS_IMPORT
from services.collection.methods import WAYS
from services.core.runtime import Runtime
from services.imports.applications import APPLICATIONS_IMPORT, GRID_RESULTS_IMPORT
from services.imports.calendar import CALENDAR_IMPORT
from services.imports.contract_updates import CONTRACT_UPDATES
from services.imports.contracts import CONTRACTS_IMPORT
from services.imports.importer import Importer
from services.imports.market import INDEXES_IMPORT, JEPX_IMPORT
from services.imports.payments import PAYMENTS_IMPORT
from services.imports.usage import USAGE_IMPORT
from services.moving_in import arrears, check, earlier_figures, history
from services.simulations import parallel_run

IMPORTERS = {
    "contracts": CONTRACTS_IMPORT,
    "applications": APPLICATIONS_IMPORT,
    "grid-results": GRID_RESULTS_IMPORT,
    "usage": USAGE_IMPORT,
    "indexes": INDEXES_IMPORT,
    "jepx": JEPX_IMPORT,
    "calendar": CALENDAR_IMPORT,
    **{way.import_kind: way.importer() for way in WAYS.values()},
    "debit-failures": DEBIT_FAILURES_IMPORT,
    "mandate-results": MANDATE_RESULTS_IMPORT,
    "payments": PAYMENTS_IMPORT,
    "arrears": arrears.ARREARS_IMPORT,
    "past-bills": history.PAST_BILLS_IMPORT,
    "earlier-charges": earlier_figures.EARLIER_CHARGES_IMPORT,
    "reserve": earlier_figures.RESERVE_IMPORT,
    check.KIND: check.CHECK_IMPORT,
    parallel_run.KIND: parallel_run.LEGACY_BILLS_IMPORT,
}
UPDATERS = {"contracts": CONTRACT_UPDATES}
"""What takes a kind's place when an import is asked to update existing records."""

NO_UPDATE = Cause(
    "no_update",
    ErrorCode.INVALID_INPUT,
    "Only an import of contracts can be asked to update.",
    "登録済みの内容の更新を指定できるのは、契約の取込だけです。",
)
UNKNOWN_KIND = Cause(
    "unknown_kind",
    ErrorCode.NOT_FOUND,
    "There is no import kind {kind!r}; use one of {known}.",
    "「{kind}」という取込の種類はありません。{known} のいずれかを指定してください。",
)


def importer(kind: str, *, update: bool = False) -> Importer:
    if kind not in IMPORTERS:
        raise UNKNOWN_KIND(field="kind", kind=kind[:40], known=", ".join(IMPORTERS))
    if update and kind not in UPDATERS:
        raise NO_UPDATE(field="update")
    return (UPDATERS if update else IMPORTERS)[kind]


NO_TEMPLATE = Cause(
    "no_template",
    ErrorCode.NOT_FOUND,
    "{kind} has no template, since the bank makes that file. Import it unedited: debit results in the Zengin "
    "format (全銀フォーマット), and transfers in that format or as the bank's CSV.",
    "{kind} は金融機関が作成するファイルのため、ひな形はありません。振替結果は全銀フォーマット、"
    "振込入金は全銀フォーマットか CSV でダウンロードし、編集せずに取り込んでください。",
)
UNKNOWN_TEMPLATE = Cause(
    "unknown_template",
    ErrorCode.NOT_FOUND,
    "There is no template {name!r}; use one of {known}.",
    "「{name}」というひな形はありません。{known} のいずれかを指定してください。",
)

BY_KIND = {
    kind: {
        f"{kind}-{layout.name.rpartition('_')[2]}" if n else kind: layout
        for n, layout in enumerate(one.layouts)
    }
    for kind, one in IMPORTERS.items()
}
"""The layouts by template name: a kind's first takes its name, and others add a word, as usage-wide."""
TEMPLATES = {name: layout for own in BY_KIND.values() for name, layout in own.items()}


def template_of(name: str) -> bytes:
    if name in TEMPLATES:
        return template(TEMPLATES[name])
    if name in IMPORTERS:
        raise NO_TEMPLATE(field="kind", kind=name)
    raise UNKNOWN_TEMPLATE(field="kind", name=name[:40], known=", ".join(TEMPLATES))


async def refused_rows(runtime: Runtime, job: Job, language: Language) -> AsyncIterator[bytes]:
    """Streams a job's refused rows: the file's own columns, then two that an import ignores."""
    headings: list[str] = job.totals.get("headings", [])
    kept = [n for n, heading in enumerate(headings) if heading not in ADDED_HEADINGS]
    yield b"".join(write_table([*(headings[n] for n in kept), *ADDED_HEADINGS], ()))
    async with runtime.database.snapshot() as conn:
        async for found in problems.by_line(conn, job.id):
            rows = []
            for problem in found:
                own = [bare(cell) for cell in problem.cells or ()]  # writing guards them again
                cells = [*own, *[""] * len(headings)]
                # Cells beyond the headings follow the two, so that the row is refused again until it is
                # mended.
                beyond = own[len(headings) :]
                rows.append([*(cells[n] for n in kept), problem.line, problem.words.of(language), *beyond])
            yield b"".join(write_rows(rows))
