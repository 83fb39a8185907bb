"""The building blocks of the console's pages."""

from console.kit import fields
from console.kit.actions import Action, Facts, Input
from console.kit.routes import page
from console.kit.visit import Refused, Visit
from domain.problems import Words
from resolvers.core.pagination import nodes

__all__ = ["Action", "Facts", "Input", "Refused", "Visit", "Words", "fields", "nodes", "page"]
