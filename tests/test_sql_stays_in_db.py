"""Ruff bans `where` outside db/. This holds what it cannot see: methods, and classes that are types too."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TAKE_SQL = {"Order", "Owners", "Repository", "Where", "also", "given"}
SQL = re.compile(r"\bt\.[a-z_]+ (=|<|>|IS |IN )|\b(SELECT .*FROM|INSERT .*INTO|DELETE FROM|UPDATE \w+ SET)\b")


def lines_with_sql(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call):
            called = ast.unparse(node.func)
            if called.split(".")[-1] in TAKE_SQL or re.search(r"conn\.(fetch|execute|copy)\w*$", called):
                yield node.lineno
        elif isinstance(node, ast.Constant) and SQL.search(str(node.value)):
            yield node.lineno


@pytest.mark.parametrize("layer", ["console", "resolvers", "schema", "services", "workers", "yakkan"])
def test_no_layer_above_db_holds_sql(layer):
    paths = list((ROOT / layer).rglob("*.py"))

    assert paths
    assert [f"{path}:{line}" for path in paths for line in lines_with_sql(path.read_text())] == []


@pytest.mark.parametrize(
    "source", ["ALL.also(x)", "ALL.given(x, 1)", "Order(x)", "work.conn.fetchval(x)", "x = 't.id = ?'"]
)
def test_each_way_of_writing_sql_is_noticed(source):
    assert list(lines_with_sql(source)) == [1]
