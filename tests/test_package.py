import ast
import re
import subprocess
import sys

from support import ROOT

from sysidlib import limits

HOUSE = [
    [
        "data",
        "files",
        "models",
        "fit",
        "errors",
        "limits",
        "table",
        "_checks",
        "_compiled",
        "_moved",
        "_pandas_labels",
        "_time_steps",
    ],
    ["numerics"],
    ["estimators", "evidence", "validation", "simulation", "examples"],
    ["workflow"],
    ["display"],
    ["cli", "__main__", "__init__"],
]
FLOORS = {room: floor for floor, rooms in enumerate(HOUSE) for room in rooms}


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, sysidlib\n"
        "print({'numba', 'pandas', 'matplotlib', 'IPython', 'ipywidgets'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def rooms_imported(node):
    if isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
    elif isinstance(node, ast.ImportFrom):
        names = [f"{node.module}.{alias.name}" for alias in node.names]
    else:
        names = []
    for name in names:
        package, room, *_ = f"{name}.__init__".split(".")
        if package == "sysidlib":
            yield room if room in FLOORS else "__init__"


def test_no_floor_imports_from_above_except_to_plot():
    upward = []
    for path in (ROOT / "sysidlib").rglob("*.py"):
        floor = FLOORS[path.relative_to(ROOT / "sysidlib").parts[0].removesuffix(".py")]
        tree = ast.parse(path.read_text(encoding="utf-8"))
        plots = [n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef) and n.name == "plot"]
        allowed = {node for plot in plots for node in ast.walk(plot)}
        for node in set(ast.walk(tree)) - allowed:
            upward += [(path.name, room) for room in rooms_imported(node) if FLOORS[room] > floor]
    assert not upward


def test_the_limits_are_those_on_their_page():
    page = (ROOT / "book/reference/limits.md").read_text(encoding="utf-8")
    figures = re.findall(r"^\|.*\| ([\d,]+)(⁹| MiB)?(?: samples)? \|$", page, re.MULTILINE)
    as_written = {"": lambda n: n, "⁹": lambda n: n**9, " MiB": lambda n: n * 2**20}
    stated = [as_written[mark](int(digits.replace(",", ""))) for digits, mark in figures]
    assert sorted(stated) == sorted(v for name, v in vars(limits).items() if name.startswith("MAX"))
