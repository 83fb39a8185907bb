"""Commented files to start a tariff from."""

import re
from importlib.resources import files
from string import Template

from domain.tariffs.catalog import shipped
from domain.texts import shaped


def starting_file(retailer: str) -> str:
    """For a shipped retailer, an extension of its tariff; for another, a whole file."""
    retailer = shaped(retailer, "retailer", r"[a-z][a-z0-9-]{0,39}", "aozora")
    name = "extension" if retailer in shipped().retailers else "whole"
    text = (files("domain.tariffs") / "starters" / f"{name}.toml").read_text("utf-8")
    return Template(text).substitute(retailer=retailer, prefix=re.sub("[^A-Z]", "", retailer.upper())[:3])
