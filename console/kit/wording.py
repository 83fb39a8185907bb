"""Puts the API's messages into the words of the pages.

The API names plans, states, fields and mutations by their codes, since that is what a program sends. A page
shows the names that its reader sees elsewhere. Quoted text is someone's input, and is left as it is.
"""

import re
from collections.abc import Mapping
from functools import cache, lru_cache

from console.kit.fields import FormState
from console.kit.labels import sections
from domain.problems import Language, Words
from domain.tariffs.catalog import Catalog

_ENUMS = """Role PaymentMethod FactKind ConcernKind OneOffKind TerminationReason Qualification NoticeKind
    IndexName TransferState FilingState FilingResult CollectionBatchState CollectionResult WebhookState
    ExceptionState JobStatus ApplicationState GridProcedure EarlierUse UsageBasis AgreementMethod
    SkippedReadingWay ArrangementKind LedgerAccount TaxCategory LineKind"""
"""The enums whose values messages name. Of two that share a value, the first gives its name."""
_PLAIN_ENGLISH = frozenset({"spot", "levy", "subsidy", "wheeling", "adjustment", "coal"})
_KEPT = frozenset({"to", "version"})
"""Fields whose names mean something else in the messages that have them."""
_CODE = r"[A-Za-z][\w-]*(?:/[a-z][\w-]*)*"
_PARTS = re.compile(
    rf"(?P<quoted>「.*?」|“.*?”|`.*?`|(?<!\w)'.*?'(?!\w)|(?:列|[Cc]olumn) \w+|[!-~]+(?:@|://)[!-~]+)"
    rf"|(?P<before> ?)(?<![\w.$-])(?P<codes>{_CODE}(?:, {_CODE})*)(?![\w@-]|\.\w|://)(?P<after> ?)",
    re.ASCII,
)


@cache
def _values() -> dict[str, Words]:
    found = {key: one.words for name in _ENUMS.split()[::-1] for key, one in sections()[name].items()}
    indexes = {key.lower(): one.words for key, one in sections()["IndexName"].items()}
    return found | indexes


@lru_cache(maxsize=4)
def _of_tariffs(catalog: Catalog) -> dict[str, str]:
    retailers = {code: catalog.tariff(code).heading.name for code in catalog.retailers}
    return retailers | {plan.code: plan.name for plan in catalog.plans()}


class Wording:
    def __init__(self, language: Language, catalog: Catalog, titles: Mapping[str, Words]) -> None:
        """`titles` are those of the site's forms, by mutation."""
        self._language, self._catalog, self._titles = language, catalog, titles

    def plain(self, message: str, *, of_file: bool = False) -> str:
        """Replaces the codes in a message. One about a file keeps what must be typed there: the names of
        its columns, and a list of values to choose from."""

        def named(found: re.Match[str]) -> str:
            codes = (found["codes"] or "").split(", ")
            listed = len(codes) > 1
            names = [self._name(code, fields=not (of_file or listed)) for code in codes]
            if not all(names) or names == codes or (of_file and listed):
                return found[0]
            if self._language == "ja":
                return "".join(f"「{name}」" for name in names)
            return found["before"] + ", ".join(f"“{name}”" for name in names) + found["after"]

        return _PARTS.sub(named, message)

    def _name(self, code: str, *, fields: bool) -> str | None:
        japanese = self._language == "ja"
        if name := _of_tariffs(self._catalog).get(code):
            return name
        words = self._titles.get(code) or _values().get(code)
        if words and (japanese or code not in _PLAIN_ENGLISH):
            return words.of(self._language)
        if not fields or code in _KEPT or not (japanese or "_" in code):
            return None
        known = (sections()[name].get(code) for name in ("AuditField", "Figure", "Area"))
        return next((one.words.of(self._language) for one in known if one), None)

    def reword(self, shown: object) -> None:
        """Rewords, in place, each `message` and each form's errors among the values that a page shows."""
        if isinstance(shown, FormState):
            shown.errors.update({name: self.plain(said) for name, said in shown.errors.items()})
        elif isinstance(shown, dict):
            if isinstance(message := shown.get("message"), str):
                shown["message"] = self.plain(message, of_file=bool(shown.get("row")))
            self.reword(list(shown.values()))
        elif isinstance(shown, list):
            for one in shown:
                if one and not isinstance(one, str):
                    self.reword(one)
