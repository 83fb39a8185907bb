"""What can be wrong with a tariff file, in words that its author can act on."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from domain.problems import Cause, ErrorCode, Refusal, Words

Path = tuple[str | int, ...]

MAX_PROBLEMS = 20

BAD_TARIFF = Cause(
    "bad_tariff",
    ErrorCode.INVALID_INPUT,
    "The tariff file is wrong:\n{faults}",
    "料金表ファイルに誤りがあります。\n{faults}",
)

NOT_A_TABLE = Words("must be a table", "テーブルにしてください")
_UNKNOWN = Words("there is no such setting", "この設定項目はありません")
_NUMBER = Words("must be a number, without commas or units", "桁区切りや単位のない数値にしてください")
_REASONS = {
    "missing": Words("this setting is needed", "この設定項目は必須です"),
    "greater_than": Words("must be more than {gt}", "{gt}より大きい値にしてください"),
    "greater_than_equal": Words("must be at least {ge}", "{ge}以上にしてください"),
    "less_than": Words("must be less than {lt}", "{lt}未満にしてください"),
    "less_than_equal": Words("must be at most {le}", "{le}以下にしてください"),
    "literal_error": Words("must be {expected}", "{expected} を指定してください"),
    "enum": Words("must be {expected}", "{expected} を指定してください"),
    "finite_number": _NUMBER,
    "decimal_max_places": Words(
        "may have at most {decimal_places} decimals", "小数点以下は{decimal_places}桁までです"
    ),
    "too_short": Words("needs at least {min_length} value(s)", "値が{min_length}個以上必要です"),
    "too_long": Words("takes at most {max_length} values", "値は{max_length}個までです"),
    "string_too_short": Words("must not be empty", "空にはできません"),
    "string_too_long": Words("may have at most {max_length} characters", "{max_length}文字までです"),
    "string_pattern_mismatch": Words("must have the form {pattern}", "{pattern} の形式にしてください"),
    # The rest go by the first word of pydantic's name for the error.
    "decimal": _NUMBER,
    "int": Words("must be a whole number", "整数にしてください"),
    "bool": Words("must be true or false", "true か false にしてください"),
    "string": Words("must be text in quotes", "引用符で囲んだ文字列にしてください"),
    "date": Words(
        "must be a date such as 2025-04-01, unquoted", "引用符なしで 2025-04-01 のように書いてください"
    ),
    "tuple": Words("must be a list in [ ]", "[ ] で囲んだリストにしてください"),
    "model": NOT_A_TABLE,
    "dict": NOT_A_TABLE,
}
_ONE_LINE = Words("must be one line of printable text", "改行や制御文字は使えません")


class BadRule(ValueError):
    """The error that a table's own validator raises. Pydantic adds where in the file it is."""

    def __init__(self, en: str, ja: str) -> None:
        super().__init__(en)
        self.reason = Words(en, ja)


class TariffProblem(Exception):
    """Something wrong at a key of the file, or on a line that has none."""

    def __init__(self, path: Path, reason: Words, line: int | None = None) -> None:
        super().__init__(reason.en)
        self.path, self.reason, self.line = path, reason, line

    @property
    def words(self) -> Words:
        """The message, with its line and key. The items of a list are counted from 1."""
        key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{shown(step)}" for step in self.path)
        at = f"{key[1:]}: " if key else ""
        en, ja = (f"line {self.line}: ", f"{self.line}行目: ") if self.line else ("", "")
        return Words(f"{en}{at}{self.reason.en}", f"{ja}{at}{self.reason.ja}")


def shown(written: object, limit: int = 60) -> str:
    """Returns text from the file, shortened and escaped so that it is safe to print."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(written)[:limit])


def refusal(problems: Iterable[TariffProblem]) -> Refusal:
    """Lists each problem once, in the file's order, even if many plans share the layer that has it."""
    said = list(dict.fromkeys(one.words for one in sorted(problems, key=lambda one: one.line or 0)))
    if len(said) > MAX_PROBLEMS:
        said[MAX_PROBLEMS:] = [Words("and more", "ほかにもあります")]
    return BAD_TARIFF(field="source", faults=Words(*map("\n".join, zip(*said, strict=True))))


def reasons(model: type[BaseModel], errors: Sequence[ErrorDetails]) -> list[tuple[Path, Words]]:
    """Puts pydantic's errors into words, without those that follow from a misspelt key or a bad item."""
    meant = {e["loc"]: _meant(model, e["loc"]) for e in errors if e["type"] == "extra_forbidden"}
    explained = {(*path[:-1], key) for path, key in meant.items()} | {e["loc"][:-1] for e in errors}
    found = []
    for error in errors:
        path = tuple(step for step in error["loc"] if step != "[key]")
        if error["loc"] in meant:
            key = meant[error["loc"]]
            hint = Words(f"; is it {key}?", f"（{key} の誤りではありませんか）") if key else Words("", "")
            found.append((path, Words(_UNKNOWN.en + hint.en, _UNKNOWN.ja + hint.ja)))
        elif not (error["type"] in ("missing", "too_short") and path in explained):
            found.append((path, _reason(error)))
    return found


def _reason(error: ErrorDetails) -> Words:
    kind, figures = error["type"], error.get("ctx", {})
    if isinstance(rule_error := figures.get("error"), BadRule):
        return rule_error.reason
    if figures.get("pattern", "").startswith("^[^"):
        return _ONE_LINE
    if words := _REASONS.get(kind) or _REASONS.get(kind.split("_")[0]):
        return Words(words.en.format(**figures), words.ja.format(**figures))
    said = shown(error["msg"].removeprefix("Value error, "), 300)
    return Words(said, said)


def _meant(model: type[BaseModel], path: Path) -> str | None:
    """Returns the known key that is closest to the misspelt one at the end of the path."""
    for step in path[:-1]:
        field = model.model_fields.get(str(step))
        model = next(iter(_tables(field.annotation)), model) if field else model
    return next(iter(get_close_matches(str(path[-1])[:60], model.model_fields, 1, 0.7)), None)


def _tables(hint: Any) -> list[type[BaseModel]]:
    inner = [table for arg in get_args(hint) for table in _tables(arg)]
    return inner or ([hint] if isinstance(hint, type) and issubclass(hint, BaseModel) else [])
