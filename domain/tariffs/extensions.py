"""Lays a tariff file over the shipped one that it extends."""

from collections.abc import Iterator, Sequence
from functools import cache
from importlib.resources import files

from domain.problems import Words
from domain.tariffs.file_problems import Path, TariffProblem, shown
from domain.tariffs.layers import SECTIONS, Layer, leaves, merge
from domain.tariffs.syntax import Lines, Tree

_NEVER_INHERITED = ("version", "in_force", "examples")


@cache
def shipped_sources() -> dict[str, str]:
    """Returns the text of each file that comes with Yakkan, by its name."""
    paths = sorted((files("domain.tariffs") / "data").iterdir(), key=lambda path: path.name)
    return {p.name.removesuffix(".toml"): p.read_text("utf-8") for p in paths if p.name.endswith(".toml")}


def shipped_source(name: object) -> str:
    if not isinstance(name, str) or name not in shipped_sources():
        said, known = shown(name), ", ".join(shipped_sources())
        reason = Words(
            f"no tariff {said!r} is shipped; use one of {known}",
            f"「{said}」という同梱の料金表はありません。{known} のいずれかを指定してください",
        )
        raise TariffProblem(("extends",), reason)
    return shipped_sources()[name]


def laid_over(base: Tree, own: Tree) -> Tree:
    """Merges a file over the one it extends. Another retailer takes only the rules; closed stays closed."""
    if own.get("retailer", base["retailer"]) != base["retailer"]:
        return merge({key: base[key] for key in ("format", *SECTIONS) if key in base}, own)
    kept = {key: value for key, value in base.items() if key not in _NEVER_INHERITED}
    if closed := base["in_force"].get("closed_after"):
        kept["in_force"] = {"closed_after": closed}
    return merge(kept, own)


def without_effect(lines: Lines, plans: Sequence[Sequence[Layer]]) -> Iterator[TariffProblem]:
    """Yields a problem for each setting that the shipped file overrules wherever it would apply."""
    overruled: dict[Path, Path] = {}
    used: set[Path] = set()
    for layers in plans:
        written = [(inner, (*layer.path, *inner)) for layer in layers for inner in leaves(layer.settings)]
        winners = dict(written)
        for inner, path in written:
            if winners[inner] in lines:
                used.add(path)
            elif path in lines:
                overruled[path] = winners[inner]
    for path, winner in overruled.items():
        if path not in used:
            at = shown(".".join(map(str, winner)), 200)
            reason = Words(
                f"the shipped file overrules this in every plan; set {at} instead",
                f"すべてのプランで同梱ファイルの設定が優先されます。{at} を設定してください",
            )
            yield TariffProblem(path, reason)
