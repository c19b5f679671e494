"""The shape of the source: imports point down, and never in a circle."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import xsolve

ROOT = Path(xsolve.__file__).parent
#: From the top down. A package may import those of its own layer, but not in a circle.
LAYERS = [
    {"__main__", "cli"},
    {"api", "bench", "report"},
    {"explain", "queries", "display"},
    {"run"},
    {"portfolio", "proof"},
    {"presolve", "search", "local", "relaxation"},
    {"posting", "structure"},
    {"flatten", "checker"},
    {"propagators", "simplex"},
    {"engine"},
    {"xcsp3", "flat"},
    {"model", "options", "parameters"},
    {"util"},
    {"errors", "version"},
]
DEPTH = {package: depth for depth, layer in enumerate(LAYERS) for package in layer}


def imports(node, at_start=False):
    """The modules of xsolve that a module imports when it runs, or only as it starts."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.ImportFrom):
            name = child.module.removeprefix("cython.cimports.")
            if name.startswith("xsolve."):
                inner = [f"{name}.{alias.name}" for alias in child.names]
                yield from {each if each in MODULES else name for each in inner}
        elif isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING":
            continue
        elif not (at_start and isinstance(child, ast.FunctionDef)):
            yield from imports(child, at_start)


MODULES = {
    ".".join(["xsolve", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__"): (
        ast.parse(path.read_text(encoding="utf-8"))
    )
    for path in ROOT.rglob("*.py")
    if path != ROOT / "__init__.py"
}


def package_of(module):
    return module.split(".")[1]


def test_imports_point_down():
    upward = [
        (module, imported)
        for module, tree in MODULES.items()
        for imported in imports(tree)
        if DEPTH[package_of(imported)] < DEPTH[package_of(module)]
        and imported in MODULES  # a .pxd file alone, such as the engine's types, is no module
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {
        module: set(imports(tree, at_start=True)) - {module} for module, tree in MODULES.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) >= len(MODULES)


def test_only_the_declarations_lie_loose():
    loose = {path.stem for path in ROOT.glob("*.py")} - {"__init__", "__main__"}
    assert loose == {"errors", "options", "parameters", "version"}


def test_the_architecture_lists_each_package_in_its_layer():
    page = (Path(__file__).parents[1] / "docs/architecture.md").read_text(encoding="utf-8")
    table = page.split("| Layer | Package |")[1].split("\n\n")[0]
    listed = []
    for row in table.splitlines()[2:]:
        _, layer, packages, *_ = row.split("|")
        if layer.strip():
            listed.append(set())
        listed[-1].update(re.findall(r"`(\w+)", packages))
    assert listed == LAYERS
