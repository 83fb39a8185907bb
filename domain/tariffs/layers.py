"""Builds each plan from its layers: the shipped file that is extended, defaults, templates, plan, variant."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from domain.problems import Words
from domain.tariffs.file_problems import NOT_A_TABLE, Path, TariffProblem, shown
from domain.tariffs.syntax import Lines, Tree

SECTIONS = ("defaults", "templates", "plans")
MAX_PLANS = 500
MAX_LAYERS = 30
MAX_VALUES = 2_000

_STRUCTURE = ("like", "variants")
_MANY_PLANS = Words(f"a file holds at most {MAX_PLANS} plans", f"プランは1ファイルに{MAX_PLANS}件までです")
_MANY_LAYERS = Words(
    f"a plan is built from at most {MAX_LAYERS} templates", f"テンプレートは1プランに{MAX_LAYERS}個までです"
)
_MANY_VALUES = Words(
    f"a plan's layers hold at most {MAX_VALUES:,} values", f"設定値は1プランに{MAX_VALUES:,}個までです"
)


class Layer(NamedTuple):
    path: Path
    table: Tree

    @property
    def settings(self) -> Tree:
        return {key: value for key, value in self.table.items() if key not in _STRUCTURE}


def plan_layers(file: Tree) -> Iterator[tuple[str, list[Layer]]]:
    """Yields each plan's code within the retailer, and its layers, of which later ones win."""
    sizes: dict[Path, int] = {}
    for count, (code, layers) in enumerate(_plans(file), 1):
        if count > MAX_PLANS:
            raise TariffProblem(layers[-1].path, _MANY_PLANS)
        sizes |= {layer.path: _size(layer.settings) for layer in layers if layer.path not in sizes}
        if sum(sizes[layer.path] for layer in layers) > MAX_VALUES:
            raise TariffProblem(layers[-1].path, _MANY_VALUES)
        yield code, layers


def flatten(layers: Sequence[Layer]) -> Tree:
    merged: Tree = {}
    for layer in layers:
        merged = merge(merged, layer.settings)
    return merged


def merge(under: Mapping[str, Any], over: Mapping[str, Any]) -> Tree:
    """Merges tables key by key. Anything else, even a list, is replaced."""
    merged = dict(under)
    for key, value in over.items():
        below = merged.get(key)
        merged[key] = merge(below, value) if isinstance(below, dict) and isinstance(value, dict) else value
    return merged


def origins(layers: Sequence[Layer], inner: Path) -> list[Path]:
    """Returns where a merged plan's key, or else its nearest table, was written. The last place wins."""

    def depth(layer: Layer) -> int:
        node: Any = layer.table
        for reached, key in enumerate(inner):
            if not (isinstance(node, dict) and key in node):
                return reached
            node = node[key]
        return len(inner)

    deepest = max(map(depth, layers))
    return [(*layer.path, *inner) for layer in layers if depth(layer) == deepest]


def leaves(table: Tree, path: Path = ()) -> Iterator[Path]:
    for key, value in table.items():
        yield from leaves(value, (*path, key)) if isinstance(value, dict) else [(*path, key)]


def _plans(file: Tree) -> Iterator[tuple[str, list[Layer]]]:
    defaults = Layer(("defaults",), _table(file.get("defaults", {}), ("defaults",)))
    templates = _table(file.get("templates", {}), ("templates",))
    for code, plan in _table(file.get("plans", {}), ("plans",)).items():
        if plan is False:
            continue
        path: Path = ("plans", code)
        base = [defaults, *_with_templates(Layer(path, _table(plan, path)), templates, ())]
        variants = _table(plan.get("variants", {}), (*path, "variants"))
        if not variants:
            yield code, base
        for key, variant in variants.items():
            if variant is not False:
                inner = (*path, "variants", key)
                own = _with_templates(Layer(inner, _table(variant, inner)), templates, ())
                yield f"{code}-{key}", [*base, *own]


def _with_templates(layer: Layer, templates: Tree, within: tuple[str, ...]) -> list[Layer]:
    names, at = layer.table.get("like", []), (*layer.path, "like")
    layers: list[Layer] = []
    for name in names if isinstance(names, list) else [names]:
        said = shown(name)
        if not isinstance(name, str) or name not in templates:
            raise TariffProblem(
                at, Words(f"there is no template {said!r}", f"テンプレート「{said}」はありません")
            )
        if name in within:
            raise TariffProblem(
                at, Words(f"the template {said!r} is like itself", f"「{said}」の like が循環しています")
            )
        if len(layers) + len(within) > MAX_LAYERS:
            raise TariffProblem(at, _MANY_LAYERS)
        path = ("templates", name)
        layers += _with_templates(Layer(path, _table(templates[name], path)), templates, (*within, name))
    return [*layers, layer]


def _table(value: object, path: Path) -> Tree:
    if not isinstance(value, dict):
        raise TariffProblem(path, NOT_A_TABLE)
    return value


def _size(value: object) -> int:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return 1 + sum(map(_size, inner))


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


def merge_extension(base: Tree, own: Tree) -> Tree:
    """Merges a file over the one it extends. Another retailer takes only the rules; closed stays closed."""
    if own.get("retailer", base["retailer"]) != base["retailer"]:
        return merge({key: base[key] for key in ("format", *SECTIONS) if key in base}, own)
    kept = {key: value for key, value in base.items() if key not in _NEVER_INHERITED}
    if closed := base["in_force"].get("closed_after"):
        kept["in_force"] = {"closed_after": closed}
    return merge(kept, own)


def overruled_settings(lines: Lines, plans: Sequence[Sequence[Layer]]) -> Iterator[TariffProblem]:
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
