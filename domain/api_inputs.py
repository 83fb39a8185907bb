"""Marks the dataclasses that the API takes as inputs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, dataclass_transform

T = TypeVar("T")

INPUT_NAMES: dict[type, str] = {}


@dataclass_transform(kw_only_default=True)
def api_input(name: str, *, secret: bool = False) -> Callable[[type[T]], type[T]]:
    """Makes a keyword-only dataclass that GraphQL knows by this name. A `secret` one has no repr.

    Clients use the name, so it never changes, whatever the class is called.
    """

    def declare(cls: type[T]) -> type[T]:
        INPUT_NAMES[cls] = name
        return dataclass(cls, kw_only=True, repr=not secret)

    return declare
