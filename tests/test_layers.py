"""Imports point down the layers of docs/architecture.md, and start-up stays light."""

import ast
import subprocess
import sys
from pathlib import Path

import polydc

LAYERS = [
    {"__main__"},
    {"cli"},
    {"batch", "reproduce"},
    {"plot", "formats"},
    {"location", "models"},
    {"solvers"},
    {"formulas"},
    {"functions"},
    {"polyhedra"},
    {"molp"},
    {"cone", "lp"},
    {"numerics"},
]
"""Everything else is shared vocabulary, below them all."""
PACKAGE = Path(polydc.__file__).parent


def depth(name):
    return next((i for i, layer in enumerate(LAYERS) if name in layer), len(LAYERS))


def imports(path):
    """The absolute names that a module imports, at any depth of its code."""
    package = ["polydc", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            base += node.module.split(".") if node.module else []
            yield from ([*base, alias.name] for alias in node.names)


def modules():
    return [
        (path, path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
        for path in PACKAGE.rglob("*.py")
    ]


def test_no_import_points_up():
    upward = {
        f"{path.relative_to(PACKAGE)} imports {name[1]}"
        for path, own in modules()
        for name in imports(path)
        if name[0] == "polydc" and depth(name[1]) < depth(own)
    }
    assert not upward


def test_only_the_lp_layer_imports_highs():
    users = {own for path, own in modules() for name in imports(path) if name[0] == "highspy"}
    assert users == {"lp"}


def loaded_by(*arguments):
    code = (
        "import sys\nfrom polydc.cli import main\n"
        "try:\n    main(sys.argv[1:])\nexcept SystemExit:\n    pass\nprint(*sys.modules)"
    )
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def test_help_loads_no_numerical_package():
    assert not loaded_by("--help") & {"numpy", "scipy", "numba", "highspy"}


def test_the_first_command_loads_no_optional_package(data):
    loaded = loaded_by("locate", data / "thuringia.csv", "--gauge", "l1")
    assert "optimal:" in loaded and not loaded & {"matplotlib", "shapely", "pyproj", "pandas"}
