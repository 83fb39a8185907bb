"""Follows docs/guides/own-tariffs.md as a new user would, with the page's own files and commands."""

import re

from domain.tariffs.example_and_range_checks import worked_examples
from domain.tariffs.parser import parse_tariff
from tests.support.client import nodes
from tests.support.commands import commands
from tests.support.manual import ROOT

PAGE = (ROOT / "docs/guides/own-tariffs.md").read_text("utf-8")
FILES = dict(re.findall(r"^`([\w.-]+)`:\n\n```\w+\n(.*?)```", PAGE, re.S | re.M))
STEPS = re.findall(r"^\$ yakkan (.*)\n((?:[^$`].*\n)*)", PAGE, re.M)


async def test_a_new_retailer_gets_from_its_terms_to_a_bill_and_finds_a_yen_of_rounding(
    start, tmp_path, monkeypatch
):
    yakkan = await start("2025-06-10", market=False)
    command_line = commands(yakkan, tmp_path, monkeypatch)

    async def run(command, shown, code):
        said = await command_line(command, code)
        for line in shown.splitlines():
            assert " ".join(line.split()) in said

    for name, text in FILES.items():
        (tmp_path / name).write_text(text, "utf-8")
    tariff = tmp_path / "aozora.toml"
    tariff.write_text(FILES[tariff.name].replace("36.40", "34.60"), "utf-8")
    await run(*STEPS[0], 1)

    tariff.write_text(FILES[tariff.name], "utf-8")
    for command, shown in STEPS[1:]:
        await run(command, shown, 3 if command == "parallel-run old-bills.csv" else 0)

    bills = nodes(await yakkan.query("{ invoices { edges { node { number total } } } }"))
    assert sorted((bill["number"][:3], bill["total"]) for bill in bills) == [
        ("AOZ", "10485"),
        ("AOZ", "12734"),
    ]


def test_the_extension_passes_its_example():
    source = re.search(r"```toml\n(extends.*?)```", PAGE, re.S)[1]
    assert [one.problems for one in worked_examples(parse_tariff(source))] == [[]]
