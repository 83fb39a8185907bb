"""The names of enum values, from `console/labels/*.toml`: VALUE = [English, Japanese, tone?]."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from domain.collection.payment_methods import METHODS
from domain.problems import Words
from domain.rating import LineKind


class Label(NamedTuple):
    words: Words
    tone: str = "plain"
    """The colour of its badge: good, warn, bad, busy or plain."""


@cache
def sections() -> dict[str, dict[str, Label]]:
    found = {"PaymentMethod": {method.value: Label(facts.words) for method, facts in METHODS.items()}}
    found["LineKind"] = {kind.value: Label(kind.facts.name) for kind in LineKind}
    for path in (files("console") / "labels").iterdir():
        for section, values in tomllib.loads(path.read_text(encoding="utf-8")).items():
            found[section] = {key: Label(Words(en, ja), *tone) for key, (en, ja, *tone) in values.items()}
    return found


def label(value: str, section: str) -> Label:
    return sections()[section].get(value) or Label(Words(value, value))
