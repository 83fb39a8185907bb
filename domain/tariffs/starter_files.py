"""Commented files to start a tariff from."""

import re
from importlib.resources import files
from string import Template

from domain.tariffs.catalog import shipped
from domain.texts import shaped


def starting_file(retailer: str) -> str:
    """Returns a commented file to start from: an extension for a shipped retailer, else a whole one."""
    retailer = shaped(retailer, "retailer", r"[a-z][a-z0-9-]{0,39}", "aozora")
    name = "extension" if retailer in shipped().retailers else "whole"
    text = (files("domain.tariffs") / "starters" / f"{name}.toml").read_text("utf-8")
    return Template(text).substitute(retailer=retailer, prefix=re.sub("[^A-Z]", "", retailer.upper())[:3])
