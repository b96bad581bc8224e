"""Imports point down the layers of docs/architecture.md, and start-up stays light."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import polydc

LAYERS = [
    {"__main__"},
    {"cli"},
    {"batch", "reproduce", "cvxpy"},
    {"plot", "formats"},
    {"location", "models"},
    {"solvers"},
    {"proofs"},
    {"formulas"},
    {"functions"},
    {"polyhedra"},
    {"molp"},
    {"cone", "lp"},
    {"numerics"},
]
"""Everything else is shared vocabulary, below them all."""
OF_LIBRARIES = {"_cache", "_get_source", "_getframe", "_replace", "_asdict", "_fields", "_exit"}
OF_LIBRARIES |= {"_pass_builder", "_data_layout", "_tm"}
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


def test_no_modules_import_each_other():
    """Imports inside functions and for type checkers count too."""
    paths = {path.relative_to(PACKAGE.parent).with_suffix("").parts: path for path, _ in modules()}
    paths = {name[: -1 if name[-1] == "__init__" else None]: path for name, path in paths.items()}
    graph = {
        own: {tuple(name if tuple(name) in paths else name[:-1]) for name in imports(path)} - {own}
        for own, path in paths.items()
    }
    order = list(TopologicalSorter(graph).static_order())
    assert order.index(("polydc", "solvers", "search")) < order.index(("polydc", "cli", "solve"))


def test_private_names_stay_in_their_module():
    strangers = set()
    for path, _ in modules():
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {node.id for node in nodes if isinstance(node, ast.Name)}
        used = [node for node in nodes if isinstance(node, ast.Attribute)]
        own |= {node.attr for node in used if ast.unparse(node.value) in ("self", "super()")}
        strangers |= {
            node.attr for node in used if re.match("_[a-zA-Z]", node.attr) and node.attr not in own
        }
    assert strangers <= OF_LIBRARIES | {"_applied"}  # By that, a function recognises a formula.


def test_tolerances_have_names():
    """What is left are defaults in signatures, and the digits of published figures."""
    literals = {
        f"{path.relative_to(PACKAGE)}:{node.lineno}"
        for path, own in modules()
        for function in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if own != "numerics" and isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Constant) and type(node.value) is float and 0 < node.value <= 1e-3
    }
    assert len(literals) <= 20, sorted(literals)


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
