"""The fields of forms. They read what the imports do: full-width digits, 1,230 and 令和6年11月8日."""

import re
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from starlette.datastructures import ImmutableMultiDict
from strawberry.utils.str_converters import to_snake_case

from console.kit.labels import sections
from domain import areas
from domain.contracts import addresses, customers
from domain.problems import Cause, ErrorCode, Language, Refusal, Words
from formats import dates, values

Options = Sequence[tuple[str, Words | str]]

_NAME = re.compile(r" ?(?<![\w/'「-])([A-Za-z][\w-]+)(?![\w/'」@-]) ?", re.ASCII)
"""Matches an API name in a message, unless it is quoted or is part of a plan's code or an address."""

NEEDED = Cause("needed", ErrorCode.INVALID_INPUT, "This is needed.", "入力してください。")
NOT_OFFERED = Cause(
    "not_offered", ErrorCode.INVALID_INPUT, "Choose one of these.", "選択肢から選んでください。"
)
NOT_THE_SAME = Cause(
    "not_the_same",
    ErrorCode.INVALID_INPUT,
    "The two differ. Type both again.",
    "2回の入力が一致しません。両方とも入力し直してください。",
)


class Group(NamedTuple):
    """Some of a drop-down's options, under a heading."""

    label: Words
    options: Options
    prefixes: Sequence[str]
    """The group is offered when a field in `narrowed_by` starts with one of these."""


@dataclass(frozen=True)
class Field:
    name: str
    """The input's name in the schema. A dot nests it, as in `bankAccount.bankCode` or `periods.0.kwh`."""
    label: Words
    required: bool = True
    hint: Words | None = None
    unit: Words | str | None = None
    heading: Words | None = None
    """Starts a new group of fields."""
    control: str = "text"
    parse: Callable[[str], object] = str
    options: Options = ()
    groups: Sequence[Group] = ()
    narrowed_by: Sequence[str] = ()
    """The fields that decide which `groups` are offered. The first that fits any group counts."""
    example: str = ""
    rare: bool = False
    """Whether the field is folded away under the others until it has a value or an error."""
    autocomplete: str = "off"
    """What a browser may fill in, such as `postal-code`."""
    keyboard: str = ""
    """The keys that a phone shows, such as `numeric`."""
    repeats: str | None = None
    """The field that this one must equal. Its own value is no part of the input."""


text = Field
paragraphs = partial(Field, control="textarea")
password = partial(Field, control="password", autocomplete="current-password")
hidden = partial(Field, label=Words("", ""), control="hidden")
REASON = text("reason", Words("Reason", "理由"))
DRY_RUN = hidden("dryRunId", required=False)
"""The hidden field of a form that a dry run's button posts to."""
code = partial(Field, parse=values.code)
words = partial(Field, parse=lambda typed: list(values.words(typed)))
number = partial(Field, control="number", parse=values.number)
integer = partial(Field, control="number", parse=values.integer)
yen = partial(Field, control="number", parse=lambda typed: str(values.yen(typed)), unit=Words("yen", "円"))
day = partial(Field, control="day", parse=dates.day, example="YYYY-MM-DD")
month = partial(Field, control="day", parse=lambda typed: str(dates.month(typed)), example="YYYY-MM")
phone = partial(Field, parse=customers.checked_phone, keyboard="tel")
email = partial(Field, parse=customers.checked_email, keyboard="email")
postal_code = partial(Field, parse=addresses.postal_code, keyboard="numeric")
supply_point = partial(Field, parse=areas.supply_point, keyboard="numeric")
flag = partial(Field, control="checkbox", parse=bool, required=False)


def new_password(label: Words, *, required: bool = True) -> tuple[Field, Field]:
    """Makes the input `password`, which is typed twice since it cannot be seen."""
    new = partial(password, required=required, autocomplete="new-password")
    again = Words(f"{label.en}, again", f"{label.ja}（確認）")
    return (
        new("password", label, hint=Words("12 characters or more", "12文字以上")),
        new("passwordAgain", again, repeats="password"),
    )


def choice(name: str, label: Words, among: str | Options, only: Sequence[str] = (), **more: Any) -> Field:
    """Makes a drop-down. `among` is a section of the labels, or the options themselves."""
    options = (
        [(key, one.words) for key, one in sections()[among].items() if not only or key in only]
        if isinstance(among, str)
        else among
    )

    def parse(typed: str) -> str:
        if typed not in dict(options):
            raise NOT_OFFERED()
        return typed

    return Field(name, label, control="select", parse=parse, options=options, **more)


@dataclass
class FormState:
    """A form as it is shown: what was typed, what that reads as, and what is wrong with it."""

    fields: Sequence[Field]
    typed: dict[str, str]
    values: dict[str, Any]
    errors: dict[str, str]
    """The messages by field name. The key "" holds those that concern no field."""

    @classmethod
    def blank(cls, fields: Sequence[Field], initial: Mapping[str, object]) -> "FormState":
        typed = {f.name: str(v) for f in fields if (v := initial.get(f.name)) is not None and v is not False}
        return cls(fields, typed, {}, {})

    @classmethod
    def read(
        cls, fields: Sequence[Field], sent: ImmutableMultiDict[str, Any], language: Language
    ) -> "FormState":
        filled = cls(fields, {}, {}, {})
        for one in fields:
            typed = filled.typed[one.name] = str(sent.get(one.name, ""))
            try:
                if one.repeats:
                    if typed != filled.typed[one.repeats]:
                        raise NOT_THE_SAME()
                elif typed.strip() or one.control == "checkbox":
                    value = one.parse(typed if one.control == "password" else typed.strip())
                    _put(filled.values, one.name.split("."), value)
                elif one.required:
                    raise NEEDED()
            except Refusal as refusal:
                said, name = refusal.problem.message(language), refusal.problem.field
                filled.errors[one.name] = (
                    _relabelled(said, name, one.label.of(language), language) if name else said
                )
        filled.values = _listed(filled.values)
        return filled

    @property
    def uses_rare(self) -> bool:
        return any(one.rare and (self.typed.get(one.name) or one.name in self.errors) for one in self.fields)

    def without_mistakes(self, stand_ins: Mapping[str, object]) -> dict[str, Any] | None:
        """Returns the values less those at fault, so that the rest can be checked. It is None if a needed
        one has no stand-in; any text will do for plain text."""
        at_fault = self._inputs_at_fault()
        rest = {name: value for name, value in deepcopy(self.values).items() if name not in at_fault}
        rest |= {name: value for name, value in stand_ins.items() if name in at_fault}
        for one in self.fields:
            if one.required and one.name.partition(".")[0] not in rest:
                if one.control != "text" or one.parse is not str or "." in one.name:
                    return None
                rest[one.name] = "-"
        return rest

    def is_news(self, error: Mapping[str, Any]) -> bool:
        """Returns whether an error of the API is about a field that has not been found at fault. A blank
        field is not blamed while an optional value is left out, since that may be all that is missing."""
        name = self._field_of(error)
        left_out = any(not one.required and one.name in self.errors for one in self.fields)
        if left_out and not self.typed.get(name):
            return False
        return bool(name) and name.partition(".")[0] not in self._inputs_at_fault()

    def _inputs_at_fault(self) -> set[str]:
        return {name.partition(".")[0] for name in self.errors}

    def _field_of(self, error: Mapping[str, Any]) -> str:
        """Returns the field that an error names. The API does not say which row of a list it means, so
        where several are filled in, the error concerns no field."""
        shown = (one.name for one in self.fields if one.control != "hidden")
        named = [name for name in shown if error["field"] in (name, *name.split("."))]
        filled = {_row_of(name) for name, typed in self.typed.items() if typed.strip()}
        named = [name for name in named if _row_of(name) in filled] or named[:1]
        return named[0] if len(set(map(_row_of, named))) == 1 else ""

    def refuse(self, errors: Sequence[Mapping[str, Any]], language: Language) -> None:
        """Puts each of the API's errors beside the field that it names."""
        shown = {one.name: one.label.of(language) for one in self.fields}
        for error in errors:
            name = self._field_of(error)
            clause = error.get("clause")
            said = error["message"]
            if clause and clause not in said:
                said += Words(f" ({clause})", f"（{clause}）").of(language)
            if name:
                said = _relabelled(said, to_snake_case(error["field"]), shown[name], language)
            said = _with_labels(said, self._names(), language)
            if said not in self.errors.get(name, ""):
                self.errors[name] = f"{self.errors.get(name, '')} {said}".lstrip()

    def _names(self) -> dict[str, Words | str]:
        """Returns the form's labels for the API's inputs and enum values."""
        called: dict[str, Words | str] = {key: one.words for key, one in sections()["FactKind"].items()}
        for one in self.fields:
            if one.control != "hidden":
                called |= {**dict(one.options), to_snake_case(one.name.rpartition(".")[2]): one.label}
        return called


def _row_of(name: str) -> str:
    """Returns `meters.1` for `meters.1.current`, and "" for a field that is in no list."""
    found = re.match(r".+\.\d+(?=\.)", name)
    return found[0] if found else ""


def _with_labels(message: str, called: Mapping[str, Words | str], language: Language) -> str:
    """Replaces API names in a message with labels. In English, a one-word name is left as it is."""

    def labelled(found: re.Match[str]) -> str:
        name, words = found[1], called.get(found[1])
        if not isinstance(words, Words):
            return found[0]
        if language == "ja":
            return f"「{words.ja}」"
        return found[0].replace(name, f"“{words.en}”") if name.isupper() or not name.isalpha() else found[0]

    return _NAME.sub(labelled, message)


def _relabelled(message: str, name: str, label: str, language: Language) -> str:
    """Replaces the API's name for the refused field with its label, without quotes."""
    name = re.escape(name)
    if language == "ja":
        return re.sub(rf"(?:^| ){name} ", lambda _: label, message, count=1)
    return re.sub(rf"^{name}\b", lambda _: label, message, count=1)


def _put(into: dict[str, Any], path: list[str], value: object) -> None:
    for step in path[:-1]:
        into = into.setdefault(step, {})
    into[path[-1]] = value


def _listed(value: Any) -> Any:
    """Turns what was nested under numbers into lists."""
    if not isinstance(value, dict):
        return value
    inner = {key: _listed(one) for key, one in value.items()}
    return list(inner.values()) if inner and all(key.isdecimal() for key in inner) else inner
