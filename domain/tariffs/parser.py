"""Reads a tariff file, and reports as many of its problems at once as it can."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from domain.areas import Area
from domain.problems import Words
from domain.tariffs import syntax
from domain.tariffs.examples import Examples
from domain.tariffs.file_problems import MAX_PROBLEMS, Path, TariffProblem, reasons, refusal, shown
from domain.tariffs.layers import (
    SECTIONS,
    Layer,
    flatten,
    merge_extension,
    origins,
    overruled_settings,
    plan_layers,
    shipped_source,
)
from domain.tariffs.rule import LONGEST_TEXT
from domain.tariffs.syntax import Lines, Tree
from domain.tariffs.tariff import Heading, Plan, PlanRules, Tariff

T = TypeVar("T", bound=BaseModel)

_BAD_CODE = Words(
    "a plan's code is unique, and made of a-z, 0-9 and hyphens",
    "プランのコードは a-z、0-9、ハイフンで、重複しないように付けてください",
)
_NO_PLAN = Words("there is no plan", "プランがありません")


def parse_tariff(source: str, extended: str | None = None) -> Tariff:
    """Parses a file. `extended` is the text that a stored file extended; a new one takes today's."""
    try:
        parser = _Parser(syntax.tidied(source))
    except TariffProblem as problem:
        raise refusal([problem]) from None
    try:
        if tariff := parser.tariff(extended):
            return tariff
    except TariffProblem as problem:
        parser.problems.append(problem)
    raise refusal(TariffProblem(one.path, one.reason, parser.lines.of(one.path)) for one in parser.problems)


@lru_cache(maxsize=64)
def stored_tariff(source: str, extended: str | None) -> Tariff:
    """Parses a stored version once. Rating caches by Plan, so one version should be one object."""
    return parse_tariff(source, extended)


class _Parser:
    def __init__(self, source: str) -> None:
        self.source, self.file = source, syntax.read(source)
        self.problems: list[TariffProblem] = []

    @cached_property
    def lines(self) -> Lines:
        return Lines(self.source)

    def tariff(self, extended: str | None) -> Tariff | None:
        file = self.file
        if "extends" in file:
            extended = extended or shipped_source(file["extends"])
            file = merge_extension(syntax.read(extended), file)
        top = [Layer((), file)]
        own = {key: value for key, value in file.items() if key not in (*SECTIONS, "examples")}
        heading = self._valid(Heading, _fill(own, {}), top)
        listed = self._valid(Examples, {"examples": file.get("examples", ())}, top)
        layered = list(plan_layers(file))
        rules = self._rules(layered)
        if extended:
            self.problems += overruled_settings(self.lines, [layers for _, layers in layered])
        for number, example in enumerate(listed.examples if listed else ()):
            if example.plan not in dict(layered):
                said = shown(example.plan)
                reason = Words(
                    f"the file has no plan {said!r}", f"プラン「{said}」はこのファイルにありません"
                )
                self.problems.append(TariffProblem(("examples", number, "plan"), reason))
        if self.problems or not heading or not listed:
            return None
        digest = hashlib.sha256(f"{extended or ''}{self.source}".encode()).hexdigest()
        plans: dict[str, Plan] = {}
        tariff = Tariff(heading, self.source, extended, digest, plans, listed.examples)
        for key, merged in rules.items():
            plans[f"{heading.retailer}/{key}"] = Plan(f"{heading.retailer}/{key}", merged, tariff)
        return tariff

    def _rules(self, layered: Sequence[tuple[str, list[Layer]]]) -> dict[str, PlanRules]:
        if not layered:
            raise TariffProblem(("plans",), _NO_PLAN)
        rules: dict[str, PlanRules] = {}
        for tried, (key, layers) in enumerate(layered):
            if not re.fullmatch(r"[a-z0-9][a-z0-9-]{0,59}", key) or key in rules:
                self.problems.append(TariffProblem(layers[-1].path, _BAD_CODE))
            elif merged := self._valid(PlanRules, _finish(flatten(layers)), layers):
                rules[key] = merged
            if tried - len(rules) > MAX_PROBLEMS:
                break
        return rules

    def _valid(self, model: type[T], table: Tree, layers: Sequence[Layer]) -> T | None:
        try:
            return model.model_validate(table)
        except ValidationError as error:
            found = reasons(model, error.errors()[: 2 * MAX_PROBLEMS])
            self.problems += [
                TariffProblem(self._written(origins(layers, path)), reason) for path, reason in found
            ]
            return None

    def _written(self, places: Sequence[Path]) -> Path:
        """Returns the last place that is in this file, rather than in the one that it extends."""
        return max(reversed(places), key=lambda path: (path in self.lines, path[:-1] in self.lines))


def _finish(plan: Tree) -> Any:
    words = {
        key: plan[key][:LONGEST_TEXT] for key in ("section", "variant") if isinstance(plan.get(key), str)
    }
    if plan.get("area") in list(Area):
        words["area"] = Area(plan["area"]).japanese
    return _fill(plan, words)


def _fill(value: Any, words: Mapping[str, str]) -> Any:
    """Puts the plan's words into its texts, and drops what a later layer set to `false`."""
    if isinstance(value, dict):
        return {key: _fill(inner, words) for key, inner in value.items() if inner is not False}
    if isinstance(value, list):
        return [_fill(inner, words) for inner in value]
    if isinstance(value, str) and len(value) <= LONGEST_TEXT:
        return re.sub(r"\{(\w+)\}", lambda found: words.get(found[1], found[0]), value)
    return value
