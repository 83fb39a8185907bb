"""Keeps a form that edits a record from putting old values over newer ones.

The form carries a digest of each value that it opened with. A field whose stored value has changed since
then is shown again with the new value, and the other fields keep what was typed.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

from console.kit.fields import Field, Filled
from domain.problems import Language, Words

CHANGED = Words(
    "Someone changed this after you opened the form, so nothing was saved. It now shows the new value; "
    "check it, and send the form again.",
    "この画面を開いた後に変更されたため、保存していません。最新の値を表示しています。"
    "確認のうえ、もう一度送信してください。",
)


def fingerprint(fields: Sequence[Field], stored: Mapping[str, object]) -> str:
    """What the form carries: one digest for each field, in order."""
    typed = Filled.blank(fields, stored).typed
    return ".".join(hashlib.sha256(ascii(typed.get(one.name)).encode()).hexdigest()[:12] for one in fields)


def brought_up_to_date(
    form: Filled, stored: Mapping[str, object], opened_with: str, language: Language
) -> Filled | None:
    """The form to show again, or None if sending it would overwrite nothing newer."""
    now, marks = Filled.blank(form.fields, stored).typed, fingerprint(form.fields, stored).split(".")
    changed = {
        one.name: now.get(one.name, "")
        for one, before, after in zip(form.fields, opened_with.split("."), marks, strict=False)
        if before != after and _reading(one, form.typed[one.name]) != _reading(one, now.get(one.name, ""))
    }
    if not changed:
        return None
    return replace(form, typed=form.typed | changed, faults=dict.fromkeys(changed, CHANGED.of(language)))


def _reading(field: Field, typed: str) -> object:
    return bool(typed) if field.control == "checkbox" else typed.split()
