"""Whatever a page may say, it says in its reader's words."""

import importlib
import pkgutil
import re
from pathlib import Path
from string import Formatter

import console.app  # noqa: F401  registers the forms' titles
from console.kit.labels import sections
from console.kit.sites import CONSOLE
from console.kit.wording import Wording
from domain.problems import Cause, ErrorCode
from domain.tariffs.catalog import shipped

ENGLISH, JAPANESE = (Wording(language, shipped(), CONSOLE.titles) for language in ("en", "ja"))
NAMES = """Yakkan Stripe Webhook Excel JEPX ID URL CSV PDF XML DTD PNG JPEG API JIS EAN NUL MB kW kWh UTF-8
    UTF-16 Shift_JIS Deflate zip xls xlsx http https W51220 W41120 X"""
"""The words that Japanese too writes in Latin letters."""
TYPED = """
    bad_character bad_date bad_email bad_reference bad_stripe_signature bad_webhook_url cannot_prorate
    empty_range forbidden_webhook_target mail_paused mail_server_away no_area_prices no_examples
    only_by_sign_in plan_in_use prefix_taken same_unit_twice
    spot_link_ignored stripe_not_set_up subsidy_unstated taxed_twice unconfirmed_email version_taken
    which_contract_to_pay bad_backup_recipient locked_backup no_key_file
"""
"""The causes that tell their reader what to type into a file, a setting or an API call."""


def modules():
    for package in ("domain", "formats", "services", "workers", "console"):
        for found in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
            yield importlib.import_module(found.name)


def causes(module):
    return {name: one for name, one in vars(module).items() if isinstance(one, Cause)}


def test_codes_become_names_but_not_in_what_someone_typed_or_must_type():
    plan = shipped().plan("airwater/example-b").name
    said = "The role CUSTOMER may not; crude and fuel_unit (haluene/tokyo) lack a spot price for 'crude'."
    assert ENGLISH.plain(said) == (
        "The role “Customer” may not; “Crude oil” and “Published fuel adjustment” (haluene/tokyo) "
        "lack a spot price for 'crude'."
    )
    said = "プラン airwater/example-b は DIRECT_DEBIT, CARD のみ（「CARD」、card@example.com、ct_1）。"
    plain = JAPANESE.plain(said)
    assert (
        plain
        == f"プラン「{plan}」は「口座振替」「クレジットカード」のみ（「CARD」、card@example.com、ct_1）。"
    )
    assert JAPANESE.plain(plain) == plain
    for_a_file = "kwh が空欄です。crude, lng のいずれかを指定してください。"
    assert JAPANESE.plain(for_a_file, of_file=True) == for_a_file


def test_no_japanese_message_keeps_a_code_or_an_english_word():
    left = {}
    for cause in {one for module in modules() for one in causes(module).values()}:
        template = "〇".join(text for text, *_ in Formatter().parse(cause.ja))
        plain = re.sub("「.*?」|`.*?`", "", JAPANESE.plain(template))
        if latin := set(re.findall(r"[A-Za-z][\w-]*", plain, re.ASCII)) - set(NAMES.split()):
            left[cause.key] = latin
    assert {key: latin for key, latin in left.items() if key not in TYPED.split()} == {}
    assert set(TYPED.split()) <= set(left)


def test_every_cause_that_is_flagged_or_held_has_a_title_and_a_refused_row_s_has_its_code_s():
    queued = r"(?:flag|NewExceptionItem|unmatched_item|failed)\((?:[^()]|\([^()]*\))*?"
    queued += r"\b([A-Z][A-Z_]+)(?:\.problem|[,)])"
    found = {
        causes(module)[name].key
        for module in modules()
        for name in re.findall(queued, Path(module.__file__).read_text(encoding="utf-8"))
        if name in causes(module)
    }
    assert {"top_up", "transfer_reopened", "charged_back"} <= found
    assert found - set(sections()["ExceptionCause"]) == set()
    assert set(sections()["ErrorCode"]) == set(ErrorCode)
