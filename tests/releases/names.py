"""Lists the names that this version stores or offers, which every later one must keep."""

import gc
from dataclasses import fields
from importlib import import_module
from importlib.metadata import version
from inspect import get_annotations, isclass, isfunction, signature
from pathlib import Path
from typing import get_type_hints

import orjson

from db.core.connection import kept_json
from domain.billing.stored_inputs import stored_inputs
from services.core.commands import Command
from tests.releases.test_names import full_input
from workers.steps import STEPS

HERE = Path(__file__).parent


def public_names():
    """Those in a package's `__all__`."""
    packages = (
        path.parent.relative_to(HERE.parents[1]) for path in HERE.parents[1].glob("[a-z]*/*/__init__.py")
    )
    modules = [import_module(".".join(path.parts)) for path in sorted(packages)]
    return {module.__name__: module.__all__ for module in modules if hasattr(module, "__all__")}


def listed():
    commands = [one for one in gc.get_objects() if type(one) is Command]
    public = public_names()
    found = {
        f"{module}:{n}": getattr(import_module(module), n) for module, names in public.items() for n in names
    }
    return {
        "commands": {
            one.name: " ".join(field.name for field in fields(get_type_hints(one.apply)["request"]))
            for one in commands
            if "request" in get_type_hints(one.apply)
        },
        "steps": " ".join(sorted(STEPS)),
        "importable": {module: " ".join(names) for module, names in public.items()},
        "invoice_inputs": kept_json(stored_inputs(full_input())).decode(),
        "members": {
            path: " ".join(sorted(name for name in {*vars(one), *get_annotations(one)} if name[0] != "_"))
            for path, one in found.items()
            if isclass(one)
        },
        "parameters": {
            path: " ".join(signature(one).parameters) for path, one in found.items() if isfunction(one)
        },
    }


if __name__ == "__main__":
    options = orjson.OPT_INDENT_2 | orjson.OPT_SORT_KEYS | orjson.OPT_APPEND_NEWLINE
    (HERE / f"names-{version('yakkan')}.json").write_bytes(orjson.dumps(listed(), option=options))
