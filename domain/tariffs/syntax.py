"""A tariff file as TOML: its limits, and the line of each key, which `tomllib` does not give."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

from domain.problems import Words
from domain.tariffs.file_problems import Path, TariffProblem

Tree = dict[str, Any]

MAX_BYTES = 128 * 1024
MAX_DEPTH = 12
LONGEST_WORD = 64

TOO_LARGE = Words(
    f"a tariff file is at most {MAX_BYTES // 1024} kB", f"料金表ファイルは {MAX_BYTES // 1024} kB までです"
)
_TOO_DEEP = Words(f"this is nested over {MAX_DEPTH} deep", f"入れ子は{MAX_DEPTH}段までです")
_TOO_LONG = Words("this key or number is too long", "キーまたは数値が長すぎます")

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# An unclosed string runs to the end of its line or of the file, so that nothing is scanned twice.
_TOKEN = re.compile(
    r"""(?P<comment>\#.*)
    | (?P<text>"{3}(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5} | '{3}(?:[^']|'(?!''))*+'{0,5}
        | "(?:[^"\\\n]|\\.)*+"? | '[^'\n]*+'?)
    | (?P<space>(?:[^\S\n]|[\u200b\ufeff])+)
    | (?P<mark>[][{}=,.\n])
    | (?P<word>[^][{}=,.\s\#"'\u200b\ufeff]+)""",
    re.VERBOSE,
)
_HUGE_EXPONENT = re.compile(r"[-+]?[\d_]+[eE][-+]?[\d_]{2,}")


def tidied(source: str) -> str:
    """Normalises the text however it was saved: no BOM, plain line ends, and plain spaces."""
    if len(source) > 2 * MAX_BYTES:
        raise TariffProblem((), TOO_LARGE)
    source = re.sub(r"\r\n?", "\n", source.lstrip("\ufeff").removesuffix("\x1a"))
    if found := _UNPRINTABLE.search(source):
        code = f"U+{ord(found[0]):04X}"
        reason = Words(f"remove the control character {code}", f"制御文字 {code} を削除してください")
        raise TariffProblem((), reason, source.count("\n", 0, found.start()) + 1)
    if len(source.encode()) > MAX_BYTES:
        raise TariffProblem((), TOO_LARGE)
    return _TOKEN.sub(lambda token: re.sub(r"[^\t]", " ", token[0]) if token["space"] else token[0], source)


def read(source: str) -> Tree:
    _check_words(source)
    try:
        file = tomllib.loads(source, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        said, line = (found[1], int(found[2])) if found else (str(error), source.rstrip().count("\n") + 1)
        said = said[:200]
        raise TariffProblem(
            (), Words(f"this is not TOML: {said}", f"TOML の書式の誤りです: {said}"), line
        ) from None
    for path in _huge_in_quotes(file, ()):
        raise TariffProblem(path, _TOO_LONG, Lines(source).of(path))
    return file


def _huge_in_quotes(value: object, path: Path) -> Iterator[Path]:
    """Finds huge figures given as text: "0e-99999999" is a valid price with that many decimals."""
    if isinstance(value, str):
        with suppress(InvalidOperation):
            if abs(Decimal(value).adjusted()) > LONGEST_WORD:
                yield path
    elif isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _huge_in_quotes(key, (*path, key))
            yield from _huge_in_quotes(inner, (*path, key))


def _tokens(source: str) -> Iterator[tuple[str, str, int]]:
    line = 1
    for token in _TOKEN.finditer(source):
        if token.lastgroup not in ("comment", "space"):
            yield token.lastgroup or "", token[0], line
        line += token[0].count("\n")


def _check_words(source: str) -> None:
    """Refuses what `tomllib` would choke on, or name no cause for."""
    depth = dots = 0
    for kind, token, line in _tokens(source):
        if kind == "mark":
            depth = max(0, depth + (token in "[{") - (token in "]}"))
            dots = dots + 1 if token == "." else 0
        if max(depth, dots) > MAX_DEPTH:
            raise TariffProblem((), _TOO_DEEP, line)
        if kind != "word":
            continue
        if len(token) > LONGEST_WORD or _HUGE_EXPONENT.fullmatch(token):
            raise TariffProblem((), _TOO_LONG, line)
        if wide := next((c for c in token if not c.isascii()), None):
            raise TariffProblem((), _outside_quotes(wide), line)


def _outside_quotes(wide: str) -> Words:
    narrow = '"' if wide in "“”" else unicodedata.normalize("NFKC", wide.replace("−", "-"))
    if narrow.isascii():
        return Words(
            f"write the full-width {wide} as {narrow}", f"全角の {wide} は半角の {narrow} にしてください"
        )
    return Words(
        f'{wide!r} stands outside quotes; put text in " ", and give numbers no unit',
        f'{wide!r} が引用符の外にあります。文字列は " " で囲み、数値には単位を付けないでください',
    )


class Lines:
    """Where each key and list item of a valid file was first written."""

    def __init__(self, source: str) -> None:
        self._lines: dict[Path, int] = {}
        self._rest = list(_tokens(source + "\n"))[::-1]
        table: Path = ()
        lengths: dict[Path, int] = {}
        while self._rest:
            if self._takes("["):
                table = self._heading(lengths)
            elif not self._takes("\n"):
                self._pair(table)

    def __contains__(self, path: Path) -> bool:
        return path in self._lines

    def of(self, path: Path) -> int | None:
        """Returns the key's line or, for a key that is not there, that of the nearest table."""
        return next((self._lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self._lines), None)

    def _takes(self, mark: str) -> bool:
        return self._rest[-1][1] == mark and bool(self._rest.pop())

    def _step(self, path: Path) -> Path:
        kind, token, line = self._rest.pop()
        path = (*path, tomllib.loads(f"key = {token}")["key"] if kind == "text" else token)
        self._lines.setdefault(path, line)
        return path

    def _heading(self, lengths: dict[Path, int]) -> Path:
        repeats, line = self._takes("["), self._rest[-1][2]
        path = self._step(())
        while self._takes("."):
            path = self._step((*path, lengths[path] - 1) if path in lengths else path)
        if repeats:
            lengths[path] = lengths.get(path, 0) + 1
            path = (*path, lengths[path] - 1)
        self._lines[path] = line
        while self._takes("]"):
            pass
        return path

    def _pair(self, table: Path) -> None:
        path = self._step(table)
        while self._takes("."):
            path = self._step(path)
        self._takes("=")
        self._value(path)

    def _value(self, path: Path) -> None:
        if self._takes("{"):
            while not self._takes("}"):
                if not (self._takes(",") or self._takes("\n")):
                    self._pair(path)
        elif self._takes("["):
            count = 0
            while not self._takes("]"):
                if not (self._takes(",") or self._takes("\n")):
                    self._lines[*path, count] = self._rest[-1][2]
                    self._value((*path, count))
                    count += 1
        else:
            while self._rest[-1][1] not in (",", "]", "}", "\n"):
                self._rest.pop()
