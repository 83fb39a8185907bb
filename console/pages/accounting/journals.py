"""A month's journal for the accountant, and the names that an accounting system expects."""

from collections.abc import Sequence

from starlette.responses import Response

from console.kit import Action, Facts, Visit, Words, fields, page
from console.kit.fields import Field
from console.kit.labels import label
from console.kit.templates import joined
from console.kit.visit import NO_SUCH_PAGE
from console.pages.accounting.month_overview import month_of
from domain.accounting.journal_names import CATEGORIES_OF

_SAVED = Words("The name is saved.", "保存しました。")


@page("/months/{month}/journal")
async def journal(visit: Visit) -> Response:
    found = await visit.query(
        """query($month: Month!) { closedThrough totals: taxTotals(month: $month) {
            account category taxRate amount tax } }""",
        month=month_of(visit),
    )
    return visit.render("accounting/journal.html", month=month_of(visit), **found)


async def _names(visit: Visit) -> Facts:
    """Loads a row for each account and for each of its categories, and the names of the categories."""
    found = await visit.query(
        """{ accountNames { account title } journalAccounts { account category title subAccount }
            taxCategoryNames { format category taxRate title } }"""
    )
    own = {(one["account"], one["category"]): one for one in found["journalAccounts"]}
    accounts = [
        {
            "account": named["account"],
            "category": category,
            "usual": named["title"],
            "title": None,
            "subAccount": None,
        }
        | own.get((named["account"], category), {})
        for named in found["accountNames"]
        for category in (None, *(one.value for one in CATEGORIES_OF.get(named["account"], ())))
    ]
    return {"accounts": accounts, "categories": found["taxCategoryNames"]}


@page("/settings/journal")
async def names(visit: Visit) -> Response:
    return visit.render("accounting/journal_names.html", **await _names(visit))


def _row(visit: Visit, rows: Sequence[Facts], *keys: str) -> Facts:
    """Finds the row whose keys the query gives, and pins them."""
    for row in rows:
        if all(str(row[key] or "") == (visit.param(key) or "") for key in keys):
            return {"initial": row, "pinned": {key: row[key] for key in keys}}
    raise NO_SUCH_PAGE()


async def _account(visit: Visit) -> Facts:
    facts = _row(visit, (await _names(visit))["accounts"], "account", "category")
    account, category = facts["pinned"].values()
    within = [label(category, "TaxCategory").words] if category else []
    return {**facts, "subject": joined(label(account, "LedgerAccount").words, *within)}


def _account_fields(facts: Facts) -> Sequence[Field]:
    hint = Words("Blank: the same as the rest of the account.", "空欄は科目全体と同じ。")
    title = [fields.text("title", Words("Account", "勘定科目"), False, hint=hint)]
    return (
        *(title if facts["pinned"]["category"] else ()),
        fields.text("subAccount", Words("Sub-account", "補助科目"), False),
    )


async def _category(visit: Visit) -> Facts:
    facts = _row(visit, (await _names(visit))["categories"], "format", "category", "taxRate")
    system, category, _ = facts["pinned"].values()
    return {
        **facts,
        "subject": joined(label(system, "JournalFormat").words, label(category, "TaxCategory").words),
    }


Action(
    path="/settings/journal/account",
    mutation="setJournalAccount",
    title=Words("Set the sub-account", "補助科目を設定"),
    done=_SAVED,
    back="/settings/journal",
    load=_account,
    fields=_account_fields,
)
Action(
    path="/settings/journal/category",
    mutation="nameTaxCategory",
    title=Words("Rename the tax category", "税区分名を変更"),
    done=_SAVED,
    back="/settings/journal",
    load=_category,
    fields=(
        fields.text(
            "title",
            Words("Name in the journal", "仕訳の税区分名"),
            False,
            hint=Words("Blank: the usual name.", "空欄は標準の名前。"),
        ),
    ),
)
