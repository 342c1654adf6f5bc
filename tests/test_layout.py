"""A folder imports only from the rows below it, and nothing slow loads before it is needed."""

import ast
import graphlib
import pkgutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
ROWS = [
    ["problems"],
    ["formulations", "reductions", "certificates", "formats", "data"],
    ["solvers"],
    ["runner"],
    ["api"],
]
ROW = {folder: height for height, row in enumerate(ROWS) for folder in row}
SLOW = {"pyomo", "ortools", "highspy", "numba", "scipy", "networkx", "matplotlib", "dask", "distributed"}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path}: use absolute imports"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", ROW)
def test_import_order(folder):
    files = list((ROOT / folder).rglob("*.py"))
    assert files
    for path in files:
        for module in imported_modules(path):
            package, other, *_ = [*module.split("."), "api"]
            if package == "snowbound" and other != folder:
                assert ROW.get(other, ROW["api"]) < ROW[folder], f"{path} imports {module}"
            if folder == "problems":
                assert package not in ("pyomo", "ortools", "highspy"), f"{path} imports a solver"


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["snowbound", *(part for part in parts if part not in ("api", "__init__"))])


def imports_by_module():
    """Those inside functions and under TYPE_CHECKING count too."""
    paths = {module_name(path): path for folder in ROW for path in (ROOT / folder).rglob("*.py")}
    return {
        name: {m if m in paths else m.rpartition(".")[0] for m in imported_modules(path)} & set(paths)
        for name, path in paths.items()
    }


def test_no_files_import_one_another():
    imports = imports_by_module()
    assert "snowbound.runner.execution" in imports["snowbound.runner.solving"]
    graphlib.TopologicalSorter(imports).prepare()  # its error lists the cycle


def test_solving_knows_nothing_of_presenting():
    rooms = tuple(f"snowbound.runner.{path.parent.name}" for path in ROOT.glob("runner/*/__init__.py"))
    imports = imports_by_module()
    for name in map(module_name, ROOT.glob("runner/*.py")):
        assert not [module for module in imports[name] if module.startswith(rooms)], name


def test_released_import_paths():
    for name in (
        "snowbound.problems.distances:Distances",
        "snowbound.problems.non_adaptive:evaluate_order",
        "snowbound.solvers.ctp.backtrack:backtrack_family",
        "snowbound.runner.cli:main",
    ):
        assert callable(pkgutil.resolve_name(name))


def test_every_package_is_shipped():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        path.parent.relative_to(ROOT).parts for folder in ROW for path in (ROOT / folder).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted(".".join(["snowbound", *parts]).removesuffix(".api") for parts in found)


def loaded_by(*commands, folder):
    runs = "".join(f"assert cli.run({command.split()}) == 0\n" for command in commands)
    script = f"import sys\nfrom snowbound.runner import cli\n{runs}print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True, cwd=folder
    )
    return set(done.stdout.splitlines()[-1].split())


def test_help_and_a_small_solve_load_nothing_slow(tmp_path):
    assert not loaded_by("--help", "solve --help", "solve rescue", "solve trails", folder=tmp_path) & SLOW


def test_small_examples_wait_for_no_compiler(tmp_path):
    commands = [
        f"compare {name}" for name in ("rescue", "rounds", "trails", "six-villages", "snowstorm", "forecast")
    ]
    assert "numba" not in loaded_by(*commands, folder=tmp_path)
