"""How `yakkan --help` arranges the commands."""

from typing import Any

from typer.core import TyperArgument, TyperGroup

PANELS = {
    "Running": "demo up serve worker migrate",
    "Setting up": "issuer remitter policy staff token approval",
    "Plans and tariffs": "plans quote best-plan tariff assumption parallel-run what-if",
    "Billing a month": "template import index bill exception invoice month report export",
    "Collecting and refunding": "collect transfer statement refund commission",
    "Customers": "application grid charge concern document notice customer",
    "Safekeeping": "job verify backup restore key",
    "Developing": "graphql schema clock",
}


class PanelGroup(TyperGroup):
    """Lists the commands as `PANELS` does, and any other after them."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        placed: dict[str, Any] = {}
        for panel, names in PANELS.items():
            for name in names.split():
                placed[name] = self.commands[name]
                placed[name].rich_help_panel = panel
        self.commands = placed | dict(self.commands)
        _name_arguments(self)


def _name_arguments(command: Any) -> None:
    """Writes the names of arguments in capitals, as the manual does."""
    for param in command.params:
        if isinstance(param, TyperArgument):
            param.metavar = param.metavar or str(param.name).upper()
    for inner in getattr(command, "commands", {}).values():
        _name_arguments(inner)
