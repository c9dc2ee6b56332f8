"""The package stays easy to find one's way in: no circle of imports."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter

import pytest

from tests.studies import FIXTURES, ROOT

PACKAGE = ROOT / "ucarepy"


def imports_in(path, folder, modules):
    """Wherever they stand: also in a function, or under TYPE_CHECKING."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = folder[: len(folder) - node.level + 1] if node.level else ()
            home = ".".join(filter(None, [*start, node.module]))
            for alias in node.names:
                yield f"{home}.{alias.name}" if f"{home}.{alias.name}" in modules else home


def import_circle(package):
    """The modules of one circle, each importing the next. Empty if there is none."""
    parts = {path: path.relative_to(package.parent).with_suffix("").parts for path in package.rglob("*.py")}
    modules = {".".join(parts[path]).removesuffix(".__init__"): path for path in sorted(parts)}
    graph = {name: sorted(imports_in(path, parts[path][:-1], modules)) for name, path in modules.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


def test_there_is_no_import_circle():
    assert import_circle(PACKAGE) == []


@pytest.mark.parametrize(
    "way_back",
    [
        "import toy.one",
        "from toy import one",
        "from . import one",
        "from .one import name",
        "def later():\n    from toy.one import name",
        "if TYPE_CHECKING:\n    from toy.one import name",
    ],
)
def test_a_circle_is_found(tmp_path, way_back):
    toy = tmp_path / "toy"
    toy.mkdir()
    (toy / "one.py").write_text("from toy.two import name")
    (toy / "two.py").write_text("import os")
    assert import_circle(toy) == []
    (toy / "two.py").write_text(way_back)
    assert set(import_circle(toy)) == {"toy.one", "toy.two"}


def test_reading_an_inp_file_imports_no_reader_of_tables():
    code = "import sys, ucarepy; ucarepy.read(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, FIXTURES / "histories.inp"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stdout.split()
    assert "ucarepy.formats.programs.inp" in imported
    assert "pandas" not in imported
    readers = ("tabular", "tables.delimited", "tables.workbook", "tables.r_data")
    layouts = ("layouts.wide", "layouts.long", "layouts.rmark")
    assert [name for name in (*readers, *layouts) if f"ucarepy.formats.{name}" in imported] == []
