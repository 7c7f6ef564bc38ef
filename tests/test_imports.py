"""The layers of docs/architecture.md, and the public names."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import bigjump

PACKAGE = Path(bigjump.__file__).parent
BELOW = {
    "levy": set(),
    "storage": set(),
    "cluster": set(),
    "applications": {"levy"},
    "compiling": set(),
    "tasks": {"levy", "compiling"},
    "estimators": {"levy", "compiling", "tasks"},
    "spec": {"levy", "applications", "tasks", "estimators", "storage"},
    "analysis": {"levy", "applications", "tasks", "estimators", "storage", "spec"},
    "archive": {"levy", "tasks", "estimators", "storage", "spec", "analysis"},
    "pipeline": {
        "levy",
        "applications",
        "tasks",
        "estimators",
        "storage",
        "spec",
        "analysis",
        "archive",
        "cluster",
    },
    "report": {"levy", "applications", "tasks", "estimators", "storage", "spec", "analysis"},
    "fitting": {"levy", "report"},
    "sensitivities": {"levy", "applications", "storage", "spec", "analysis", "pipeline", "solving"},
    "solving": {
        "levy",
        "applications",
        "tasks",
        "estimators",
        "storage",
        "spec",
        "analysis",
        "pipeline",
        "report",
    },
}


def imports(folder):
    for source in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(source.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


@pytest.mark.parametrize(
    "layer", [p.parent.name for p in sorted(PACKAGE.glob("*/__init__.py")) if p.parent.name != "cli"]
)
def test_a_layer_imports_only_those_below_it(layer):
    used = {name.split(".")[1] for name in imports(PACKAGE / layer) if name.startswith("bigjump.")}
    assert (
        used - {layer, "arrays", "replicates", "disk", "encoding", "errors", "_version", "__version__"}
        <= BELOW[layer]
    )


def test_the_format_knows_nothing_of_reading_or_writing_a_store():
    own = [name for name in imports(PACKAGE / "storage/format") if name.startswith("bigjump.storage")]
    assert {name.split(".")[2] for name in own} <= {"format"}


@pytest.mark.parametrize(
    ("module", "absent"),
    [
        ("bigjump.cli", ["numpy", "pydantic"]),
        ("bigjump.analysis.summary", ["numba", "matplotlib"]),
        ("bigjump.estimators.paper.kernel", ["dask", "zarr", "xarray"]),
    ],
)
def test_heavy_libraries_load_only_where_needed(module, absent):
    code = f"import sys, {module}; print([name for name in {absent} if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


def test_each_public_function_loads_and_is_known_to_type_checkers():
    tree = ast.parse((PACKAGE / "__init__.py").read_text("utf-8"))
    typed = {
        alias.name for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) for alias in node.names
    }
    assert set(bigjump.__all__) <= typed
    assert all(callable(getattr(bigjump, name)) for name in bigjump.__all__ if name != "__version__")
    assert (PACKAGE / "py.typed").exists()
